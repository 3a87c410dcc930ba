import { snakeCase } from "../../hdl/lang/index.js";
import type { FieldDescription, RegisterDescription } from "../../hdl/lib/register-description.js";
import type { PortDescription } from "../../hdl/rsc/ports.js";
import { REASONS } from "../../hdl/rsc/reasons.js";
import { REGISTER_ADDRESS_BITS } from "../../hdl/rsc/registers.js";
import { hex, markdownTable } from "./text.js";

// The datasheet and docs/interface.md share these tables.

const code = (name: string): string => `\`${name}\``;
/** Keeps Markdown from reading a wildcard as emphasis. */
const prose = (doc: string): string => doc.replaceAll("*", "\\*");

export function portTable(ports: readonly PortDescription[]): string {
  const rows = ports.map(({ name, direction, width, doc }) => [code(name), direction, width, prose(doc)]);
  return markdownTable(["Port", "Direction", "Bits", "Meaning"], rows);
}

function fieldRow({ name, lsb, width, reset, doc }: FieldDescription): string[] {
  const bits = width === 1 ? String(lsb) : `${lsb + width - 1}:${lsb}`;
  return ["", "", "", code(snakeCase(name)), bits, name === "magic" ? hex(reset, width) : String(reset), doc];
}

export function registerTable(registers: readonly RegisterDescription[]): string {
  const rows = registers.flatMap((register) => {
    const { offset, name, kind, doc } = register;
    const start = [
      hex(offset, REGISTER_ADDRESS_BITS),
      code(snakeCase(name)),
      kind === "setting" ? "RW" : "RO",
    ];
    if (register.kind === "counter") return [[...start, "", "63:0", "0", doc]];
    return [[...start, "", "", "", doc], ...register.fields.map(fieldRow)];
  });
  return markdownTable(["Offset", "Register", "Access", "Field", "Bits", "After reset", "Meaning"], rows);
}

export function reasonTable(): string {
  const rows = Object.entries(REASONS).map(([name, info]) => [
    info.code,
    code(name),
    info.rule,
    info.meaning,
  ]);
  return markdownTable(["Code", "Name", "Rule", "Cause"], rows);
}
