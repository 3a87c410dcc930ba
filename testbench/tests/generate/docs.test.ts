import { readFile } from "node:fs/promises";
import { expect, test } from "vitest";
import { valuesOf } from "../../../gen/config/flags.js";
import { resolveConfig } from "../../../gen/config/index.js";
import { flagOf, isSwitch, jsonSchemaOf, OPTION_NAMES } from "../../../gen/config/schema.js";
import { portTable, reasonTable, registerTable } from "../../../gen/emit/tables.js";
import { markdownTable } from "../../../gen/emit/text.js";
import { packageFile } from "../../../tools/index.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { portsOf } from "../../../hdl/rsc/ports.js";
import { registerMap } from "../../../hdl/rsc/registers.js";

/** Each table must stand between `<!-- name -->` and `<!-- end -->`. Running with --update puts it there. */
async function expectTables(page, tables) {
  let text = await readFile(packageFile(page), "utf8");
  for (const [name, table] of Object.entries(tables)) {
    const place = new RegExp(`<!-- ${name} -->\n.*?<!-- end -->`, "s");
    expect(text).toMatch(place);
    text = text.replace(place, () => `<!-- ${name} -->\n${table}\n<!-- end -->`);
  }
  await expect(text).toMatchFileSnapshot(packageFile(page));
}

const code = (text) => `\`${text}\``;

function optionTable(names) {
  const rows = names.map((name) => [
    code(`--${flagOf(name)}`),
    isSwitch(name) ? "switch" : valuesOf(name),
    jsonSchemaOf(name).description,
  ]);
  return markdownTable(["Option", "Values", "Meaning"], rows);
}

test("docs/interface.md shows the ports, registers and reason codes as they are", () => {
  const config = resolveConfig({ idWidth: 8, tunnels: true, udp: true });
  const virtio = resolveConfig({ preset: "nic-10g", transport: "pci", resetPort: true });
  const added = (listOf) =>
    listOf(virtio).filter(({ name }) => !listOf(config).some((old) => old.name === name));
  return expectTables("docs/interface.md", {
    "virtio ports": portTable(added(portsOf).filter(({ name }) => !name.startsWith("s_axil"))),
    "virtio registers": registerTable(added(registerMap)),
    ports: portTable(portsOf(config)),
    registers: registerTable(registerMap(config)),
    reasons: reasonTable(),
  });
});

test("docs/configuration.md shows the presets and options as they are", () => {
  const columns = ["dataWidth", "clockMhz", "linkGbps", "flows", "bufferKib"];
  const presets = Object.entries(PRESETS).map(([name, preset]) => [
    code(name),
    ...columns.map((key) => (key === "bufferKib" && preset.delivery ? "" : preset[key])),
  ]);
  const cards = Object.entries(PRESETS).flatMap(([name, preset]) => {
    const added = Object.entries(preset).filter(
      ([key, value]) => !columns.includes(key) && value !== PRESETS["10g"][key],
    );
    const flags = added.map(([key, value]) => `--${flagOf(key)}${value === true ? "" : ` ${value}`}`);
    return flags.length > 0 ? [[code(name), code(flags.join(" "))]] : [];
  });
  const firstSetting = OPTION_NAMES.indexOf("enableAtReset");
  return expectTables("docs/configuration.md", {
    presets: markdownTable(["Preset", ...columns.map((key) => code(flagOf(key)))], presets),
    cards: markdownTable(["Preset", "Adds"], cards),
    hardware: optionTable(OPTION_NAMES.slice(0, firstSetting)),
    settings: optionTable(OPTION_NAMES.slice(firstSetting)),
  });
});
