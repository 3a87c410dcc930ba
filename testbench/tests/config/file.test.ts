import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { configJsonSchema, parseConfigFile, readConfigFile } from "../../../gen/config/index.js";
import { UsageError, withTempFolder } from "../../../tools/index.js";

const YAML = "# Für die Karte\npreset: 25g\nname: My_Core\nflows: 8 # few\nclock-mhz: 322.5\nipv6: false\n";
const JSON_TEXT =
  '{\n\t"preset": "25g",\n\t"name": "My_Core",\n\t"flows": 8,\n\t"clock-mhz": 322.5,\n\t"ipv6": false\n}';
const OPTIONS = { preset: "25g", name: "My_Core", flows: 8, clockMhz: 322.5, ipv6: false };

const parse = (content) => parseConfigFile(Buffer.from(content), "core.cfg");

const SAVED_AS = {
  "UTF-8": (text) => text,
  "UTF-8 with a BOM": (text) => `\ufeff${text}`,
  "UTF-16LE": (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  "UTF-16BE": (text) => Buffer.from(`\ufeff${text}`, "utf16le").swap16(),
  "UTF-16LE with no BOM": (text) => Buffer.from(text, "utf16le"),
  "UTF-16BE with no BOM": (text) => Buffer.from(text, "utf16le").swap16(),
  "Latin-1": (text) => Buffer.from(text, "latin1"),
  "a Markdown block": (text) => `\`\`\`yaml\n${text}\n\`\`\`\n`,
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "text with no-break spaces": (text) => text.replaceAll(" ", "\u00a0"),
};

test.each(Object.keys(SAVED_AS))("YAML and JSON saved as %s", (form) => {
  expect(parse(SAVED_AS[form](YAML))).toEqual(OPTIONS);
  expect(parse(SAVED_AS[form](JSON_TEXT))).toEqual(OPTIONS);
});

test.each([
  '// ours\n{ /* a */ "preset": "25G", "name": "My_Core", // b\n "flows": "8", "clockMhz": "322.5", "ipv6": "No", }',
  "---\nPRESET: 25G\nName: 'My_Core'\nflows: \" 8 \"\nclock_mhz: 3.225e2\nIPv6: OFF\n...\n",
  "{preset: 25g, name: My_Core, flows: 0x8, clock-mhz: 322.5, no-ipv6: yes}",
  '{"$schema": "https://example.org//a.json", "preset":"25g","name":"My_Core","flows":8.0,"clock-mhz":322.5,"ipv6":0}',
])("other spellings: %j", (text) => expect(parse(text)).toEqual(OPTIONS));

test("YAML's own readings of a value do not apply", () => {
  expect(parse("name: no\nflows: 010")).toEqual({ name: "no", flows: 10 });
});

test.each(["\n", "# nothing yet\n", "---\n", "{}"])("%j sets nothing", (text) => {
  expect(parse(text)).toEqual({});
});

test.each([
  ["flows: 4\nbufer-kib: 64", 'core.cfg:2: Unknown option "bufer-kib". Did you mean "buffer-kib"?'],
  ["width: 64", 'Did you mean "data-width"?'],
  ["colour: red", "--help lists the options"],
  ['{"__proto__": {"flows": 1}}', "Unknown option"],
  ["flows: 4\n\nFlows: 8", "core.cfg:3: flows is set twice"],
  ["ipv6: true\nno-ipv6: true", "ipv6 is set twice"],
  ["", "is empty"],
  ["flows:\n", 'flows must be a whole number from 1 to 256, or one of 512, 1024, 2048, 4096; got ""'],
  ["flows: [1, 2]", "got a list"],
  ["flows:\n  count: 2", "got a mapping"],
  ["max-age-us: 1,000", 'got "1,000"'],
  ["max-age-us: 1.000", 'got "1.000"'],
  ['{"name": null}', "name must be"],
  ['{"flows": 4', "core.cfg:1: Not valid YAML or JSON"],
  ["flows = 4", 'with lines such as "flows: 32"'],
  ["- flows: 4", "Expected YAML or JSON"],
])("%j is refused", (text, message) => expect(() => parse(text)).toThrow(message));

test("any damage gives options or a one-line UsageError", () => {
  const damage = fc.array(
    fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from("{}[]:,&*!?|>'\"\n-")))),
    { maxLength: 6 },
  );
  const property = fc.property(fc.constantFrom(YAML, JSON_TEXT), damage, (text, changes) => {
    const bytes = Buffer.from(text);
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    try {
      parse(bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(UsageError);
      expect(error.message).toMatch(/^core\.cfg:\d+: [^\n]+$/);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
  expect(() => parse("[".repeat(60_000))).toThrow(UsageError);
});

test("a missing file, a folder and a huge file are refused", () =>
  withTempFolder(async (folder) => {
    await writeFile(join(folder, "huge"), "#".repeat(64 * 1024 + 1));
    await expect(readConfigFile(join(folder, "none"))).rejects.toThrow(/Cannot read .*none \(ENOENT\)/);
    await expect(readConfigFile(folder)).rejects.toThrow(/EISDIR/);
    await expect(readConfigFile(join(folder, "huge"))).rejects.toThrow(/over 64 KiB/);
  }));

test("the shipped JSON Schema is the options' own (vitest -u renews it)", async () => {
  const text = `${JSON.stringify(configJsonSchema(), undefined, 2)}\n`;
  await expect(text).toMatchFileSnapshot("../../../gen/config/rscgen.schema.json");
});
