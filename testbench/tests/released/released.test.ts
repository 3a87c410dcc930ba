// The folder beside this file holds what version 0.1.0 read and wrote. Never write those files anew.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { generate, readConfigFile, resolveConfig, simulateCapture } from "../../../gen/index.js";
import { filesListedIn } from "../../../gen/emit/manifest.js";
import { packageFile } from "../../../tools/index.js";
import { encodeCase, readCase } from "../../cosim/saved-case.js";
import { failureOf } from "../../cosim/shrink.js";
import { scratchFolder } from "../support/programs.js";

const RELEASED = packageFile("testbench/tests/released/0.1.0");
const textOf = (name: string, folder = RELEASED) => readFileSync(join(folder, name), "utf8");
const jsonOf = (name: string, folder?: string) => JSON.parse(textOf(name, folder));
const configOf = async (name: string) => resolveConfig(await readConfigFile(join(RELEASED, name)));

test("a config file keeps its spellings", async () => {
  expect(await configOf("config.json")).toMatchObject({
    dataWidth: 512,
    flows: 64,
    bufferKib: 256,
    ipv6: false,
    resetSettings: { dupAcks: "count" },
  });
});

test("a config file gives the same options, ports, registers and reason codes, over the old manifest", async () => {
  const out = scratchFolder();
  const old = jsonOf("manifest.json");
  expect(filesListedIn(textOf("manifest.json"), "manifest.json")).toEqual(new Map(Object.entries(old.files)));
  copyFileSync(join(RELEASED, "manifest.json"), join(out, "manifest.json"));
  expect(await generate(await configOf("config.yaml"), out)).toMatchObject({ kept: [] });

  const now = jsonOf("manifest.json", out);
  const only = (rows: Record<string, unknown>[], ...keys: string[]) =>
    rows.map((row) => keys.map((key) => row[key]));
  expect(now).toMatchObject({ formatVersion: 1, top: old.top, configuration: old.configuration });
  expect(only(now.ports, "name", "direction", "width")).toEqual(
    only(old.ports, "name", "direction", "width"),
  );
  expect(only(now.registers, "name", "offset")).toEqual(
    expect.arrayContaining(only(old.registers, "name", "offset")),
  );
  for (const name of Object.keys(old.reasons)) expect(now.reasons[name].code).toBe(old.reasons[name].code);
});

test("a saved case is read whole, and replays", async () => {
  const saved = await readCase(join(RELEASED, "case.json"), resolveConfig);
  const old = jsonOf("case.json");
  expect(JSON.parse(encodeCase(saved, old.failure))).toMatchObject(old);
  expect(await failureOf(saved.config, saved, {})).toBeUndefined();
});

test("summary.json and units.jsonl keep every field, with its value", async () => {
  const out = scratchFolder();
  const options = { engine: "model", name: "capture.pcap", out } as const;
  await simulateCapture(resolveConfig(), join(RELEASED, "capture.pcap"), options);
  const units = (folder?: string) => JSON.parse(`[${textOf("units.jsonl", folder).trim().split("\n")}]`);
  expect(jsonOf("summary.json", out)).toMatchObject(jsonOf("summary.json"));
  expect(units(out)).toMatchObject(units());
});
