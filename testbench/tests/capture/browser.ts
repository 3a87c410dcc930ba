import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { onTestFinished } from "vitest";
import { findTool } from "../../../tools/index.js";

const STAY_OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  "--disable-quic",
];

/** Opens a file in headless Chromium. `problems` collects errors, dialogs, and requests for anything else. */
export async function openPage(path: string) {
  const { command } = await findTool({ command: "chromium", debian: ["chromium"], brew: "--cask chromium" });
  const browser = await chromium.launch({
    executablePath: command,
    args: [...STAY_OFFLINE, "--disable-gpu"],
    // Chromium cannot start its sandbox as root.
    chromiumSandbox: process.getuid?.() !== 0,
  });
  onTestFinished(() => browser.close());
  const page = await browser.newPage({ offline: true });
  page.setDefaultTimeout(120_000);
  const url = pathToFileURL(path).href;
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("dialog", (dialog) => problems.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => request.url() !== url && problems.push(request.url()));
  await page.goto(url);

  return {
    page,
    problems,
    /** The values in each data set of the chart that the library has drawn on this canvas. */
    chartData: (id: string) =>
      page.evaluate<unknown[][]>(`Chart.getChart("${id}").data.datasets.map((set) => [...set.data])`),
    rows: (id: string) =>
      page.evaluate<string[][]>(
        `[...document.querySelectorAll("#${id} tbody tr")].map((row) => [...row.cells].map((cell) => cell.innerText))`,
      ),
    blankCanvases: () =>
      page.evaluate<string[]>(`[...document.querySelectorAll("canvas")]
        .filter((c) => !c.getContext("2d").getImageData(0, 0, c.width, c.height).data.some(Boolean))
        .map((c) => c.id)`),
  };
}
