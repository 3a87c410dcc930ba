import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { packageFile } from "../../tools/files.js";
import { html, Markup, type Content } from "./html.js";

/** A Chart.js configuration that survives JSON. A point's `note` becomes its tooltip, and its `tag` a label. */
export interface ChartConfig {
  readonly type: "bar" | "line" | "scatter";
  readonly data: { readonly labels?: readonly string[]; readonly datasets: readonly object[] };
  readonly options: object;
}

export interface ChartView {
  /** Names the view in the menu, when a chart has several. */
  readonly name?: string;
  readonly config: ChartConfig;
  readonly height?: number;
}

/** The Okabe-Ito colours, which stay distinct to colour-blind readers. */
export const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"] as const;

export const axis = (title: string, more: object = {}): object => ({
  title: { display: true, text: title },
  ...more,
});

/** A chart, with a menu if it has several views. page-script.js draws it. */
export function chart(id: string, description: string, views: readonly ChartView[]): Markup {
  const options = views.map(({ name }) => html`<option>${name}</option>`);
  return html`<figure data-views="${JSON.stringify(views)}">
    ${
      views[0].name !== undefined &&
      html`<select aria-label="${description}">
        ${options}
      </select>`
    }
    <div><canvas id="${id}" role="img" aria-label="${description}"></canvas></div>
  </figure>`;
}

function chartLibrary(): string {
  // The package exports its entry point only, and the browser bundle lies beside that.
  const folder = dirname(createRequire(import.meta.url).resolve("chart.js"));
  return readFileSync(join(folder, "chart.umd.js"), "utf8").replace(/^\/\/# sourceMappingURL=.*/m, "");
}

/** A whole page that needs no other file. Its policy lets it load nothing, and run no script but its own. */
export function page(title: string, body: Content): string {
  const asset = (name: string): string => readFileSync(packageFile(`testbench/report/${name}`), "utf8");
  // Browsers hash a script after they have turned its line ends into line feeds.
  const script = `${chartLibrary()}\n${asset("page-script.js")}`.replace(/\r\n?/g, "\n");
  const hash = createHash("sha256").update(script).digest("base64");
  const policy = `default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-${hash}'`;
  return html`<!doctype html>
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <link rel="icon" href="data:," />
        <title>${title}</title>
        ${new Markup(`<style>${asset("page.css")}</style>`)}
      </head>
      <body>
        <main>
          <h1>${title}</h1>
          ${body}
        </main>
        ${new Markup(`<script>${script}</script>`)}
      </body>
    </html>`.text;
}
