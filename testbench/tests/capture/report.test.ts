// @module-tag slow
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { encodePcap, resolveConfig, simulateCapture } from "../../../gen/index.js";
import { hostAddress, Sender, TCP_FLAGS } from "../../packets/index.js";
import { scratchFolder } from "../support/programs.js";
import { openPage } from "./browser.js";

const sum = (values: unknown[]) => (values as number[]).reduce((total, value) => total + value, 0);
const heights = (points: unknown[]) => sum((points as { y: number }[]).map(({ y }) => y));

test("the report shows a run of the Verilog, offline, and a file's name stays text", async () => {
  const out = scratchFolder();
  const name = `<img src=x onerror=alert(1)> "&amp;' <script>$&.pcap`;
  const senders = [1, 2, 3].map((sourcePort) => new Sender({ sourcePort }));
  const frames = Array.from({ length: 20 }, () =>
    senders.flatMap((sender, at) => sender.burst(5 * (at + 1), 20)),
  ).flat();
  writeFileSync(join(out, name), encodePcap(frames.map((bytes) => ({ bytes }))));
  const config = resolveConfig({ flows: 1, bufferKib: 32 });
  const { summary } = await simulateCapture(config, join(out, name), { out });

  const { page, problems, chartData, rows, blankCanvases } = await openPage(join(out, "report.html"));
  expect(await page.innerText("h1")).toBe(`Coalescing ${name}`);
  const headline = await page.innerText("#headline");
  expect(headline).toMatch(new RegExp(`Frames in\\s+600\\s.*Frames out\\s+${summary.framesOut}\\s`, "s"));
  expect(headline).toMatch(/Best that the rules allow\s+200\.00\s.*Median delay.*99th percentile.*maximum/s);
  const [commonest] = await rows("reasons");
  expect(commonest[0]).toBe("The flow table was full");
  expect((await rows("advice"))[0][0]).toMatch(/^--flows 4 /);
  expect((await rows("host"))[0]).toEqual(["Frames", "600", `${summary.framesOut}`]);
  expect(await page.innerText("#command")).toBe("npx rscgen generate --flows 1 --buffer-kib 32");
  await page.setViewportSize({ width: 360, height: 740 });
  await expect.poll(() => page.evaluate("document.documentElement.scrollWidth")).toBe(360);
  expect((await rows("connections")).map((row) => row.slice(0, 2))).toEqual([
    ["192.0.2.1:3 > 192.0.2.2:5001", "300"],
    ["192.0.2.1:2 > 192.0.2.2:5001", "200"],
    ["192.0.2.1:1 > 192.0.2.2:5001", "100"],
  ]);
  for (const id of ["segments", "bytes"]) expect(sum((await chartData(id))[0])).toBe(summary.framesOut);
  expect((await chartData("overview")).map(heights)).toEqual([summary.framesOut, 600]);
  expect((await chartData("delay"))[0].at(-1)).toMatchObject({
    x: expect.closeTo(summary.latency?.maxUs ?? 0),
  });

  const [firstStretch] = await chartData("timeline");
  const lanesDrawn = `new Set(Chart.getChart("timeline").getDatasetMeta(0).data.map((dot) => dot.y)).size`;
  expect(await page.evaluate(lanesDrawn)).toBe(3);
  await page.selectOption("select", { index: 1 });
  const [secondStretch] = await chartData("timeline");
  expect(firstStretch.length + secondStretch.length).toBe(summary.framesOut);
  expect(await blankCanvases()).toEqual([]);
  expect(problems).toEqual([]);
});

test("the report of a million frames on 100,000 connections is small, and still adds up", async () => {
  const busy = new Sender({ sourceIp: hostAddress(77) });
  async function* capture() {
    yield encodePcap([]);
    for (let index = 0; index < 100_000; index++) {
      const sender = new Sender({ sourcePort: index % 50_000, destinationPort: index < 50_000 ? 80 : 443 });
      const frames = [...sender.burst(8, 6), sender.ack({ flags: TCP_FLAGS.fin }), busy.data(6)];
      yield encodePcap(frames.map((bytes) => ({ bytes }))).subarray(24);
    }
  }
  const out = scratchFolder();
  const { summary } = await simulateCapture(resolveConfig(), capture(), { engine: "model", out });
  expect(summary).toMatchObject({
    framesIn: 1e6,
    framesOut: 200_010,
    best: { framesOut: 200_010, isExact: true },
  });
  expect(statSync(join(out, "report.html")).size).toBeLessThan(2e6);

  const { page, problems, chartData, rows } = await openPage(join(out, "report.html"));
  expect((await chartData("overview")).map(heights)).toEqual([200_010, 1e6]);
  expect((await rows("connections"))[0].slice(0, 2)).toEqual([
    "192.0.2.77:40000 > 192.0.2.2:5001",
    "100,000",
  ]);
  expect(await page.locator("option").last().innerText()).toMatch(/frames 9\d\d,\d\d\d to/);
  expect(problems).toEqual([]);
});

test("lost frames lead the report", async () => {
  const out = scratchFolder();
  const frames = [100, 12_000].map((length) => ({ bytes: new Sender().data(length) }));
  await simulateCapture(resolveConfig(), encodePcap(frames), { engine: "model", out });
  const { page } = await openPage(join(out, "report.html"));
  expect(await page.innerText("h1 + #loss")).toMatch(/^The core lost 1 of 2 frames .* over max-frame/);
});

test("the report of an empty capture says so", async () => {
  const out = scratchFolder();
  await simulateCapture(resolveConfig(), encodePcap([]), { engine: "model", out });
  const { page, problems } = await openPage(join(out, "report.html"));
  expect(await page.innerText("#warnings")).toBe("The capture holds no frames.");
  expect(await page.innerText("main")).not.toMatch(/NaN|undefined|Infinity/);
  expect(problems).toEqual([]);
});
