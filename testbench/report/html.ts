import type { RunFindings } from "./summary.js";

/** Text that is known to be HTML. Any other text that goes into a page is escaped. */
export class Markup {
  constructor(readonly text: string) {}
}

export type Content = string | Markup | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (typeof content === "string") return content.replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
  return content ? content.map(render).join("") : "";
}

/** A template whose values stay text. */
export function html(parts: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(parts.map((part, index) => part + render(values[index])).join(""));
}

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => Content;
  /** Aligned left. Numbers, the default, are aligned right. */
  readonly isText?: boolean;
}

export function table<Row>(id: string, columns: readonly Column<Row>[], rows: readonly Row[]): Markup {
  const kind = (column: Column<Row>): string => (column.isText ? "text" : "number");
  const head = columns.map((column) => html`<th scope="col" class="${kind(column)}">${column.title}</th>`);
  const cells = (row: Row): Content =>
    columns.map((column) => html`<td class="${kind(column)}">${column.cell(row)}</td>`);
  return html`<div class="scrolls">
    <table id="${id}">
      <thead>
        <tr>
          ${head}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (row) =>
            html`<tr>
              ${cells(row)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

export const section = (title: string, ...content: readonly Content[]): Markup =>
  html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;

export const note = (text: string): Markup => html`<p class="note">${text}</p>`;

/** A line may break before a flag, but not inside it or before its value. */
export const flagsWhole = (command: string): Content =>
  command.split(/ (?=--)/).map((part, index) => [index > 0 && " ", html`<code>${part}</code>`]);

export const textBox = (id: string, caption: string, text: Content): Markup =>
  html`${note(caption)}
    <pre id="${id}">${text}</pre>`;

/** Lost frames stand apart from the other warnings, and ahead of them. */
export function warningList({
  warnings,
  warningCodes,
}: Pick<RunFindings, "warnings" | "warningCodes">): Content {
  const loss = warnings[warningCodes.indexOf("dropped")];
  const others = warnings.filter((warning) => warning !== loss);
  return [
    loss !== undefined && html`<p id="loss" role="alert">${loss}</p>`,
    others.length > 0 &&
      html`<ul id="warnings">
        ${others.map((warning) => html`<li>${warning}</li>`)}
      </ul>`,
  ];
}
