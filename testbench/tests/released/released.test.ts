// The folders beside this file hold what earlier releases read and wrote. Never write those files anew.
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { cosimulate, generate, readConfigFile, resolveConfig, simulateCapture } from "../../../gen/index.js";
import { filesListedIn } from "../../../gen/emit/manifest.js";
import { encodeCase, readCase } from "../../cosim/saved-case.js";
import { failureOf } from "../../cosim/shrink.js";
import { scratchFolder } from "../support/programs.js";

const [FIRST, VIRTIO] = ["0.1.0", "0.1.0-virtio"];
const pathOf = (...parts: string[]) => join(import.meta.dirname, ...parts);
const textOf = (path: string) => readFileSync(path, "utf8");
const jsonOf = (path: string) => JSON.parse(textOf(path));
const unitsIn = (folder: string) => JSON.parse(`[${textOf(join(folder, "units.jsonl")).trim().split("\n")}]`);
const configOf = async (...parts: string[]) => resolveConfig(await readConfigFile(pathOf(...parts)));

/** The same keys at every depth, with any values of the same types. */
function shapeOf(value: unknown) {
  if (Array.isArray(value)) return expect.any(Array);
  if (value === null) return null;
  if (typeof value !== "object") return expect.any(value.constructor);
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, shapeOf(inner)]));
}

test.each([
  [
    `${FIRST}/config.json`,
    { dataWidth: 512, flows: 64, bufferKib: 256, ipv6: false, resetSettings: { dupAcks: "count" } },
  ],
  [
    `${VIRTIO}/cosim-config.json`,
    { delivery: "virtio", transport: "pci", queueSize: 256, hashSeed: 7, udp: true },
  ],
  [
    `${VIRTIO}/overlays.yaml`,
    { hostMtu: 9000, interfaces: 2, destWidth: 6, resetSettings: { vxlanPort: 8472, genevePort: 6082 } },
  ],
])("%s keeps its spellings", async (path, config) => {
  expect(await configOf(path)).toMatchObject(config);
});

test.each([FIRST, VIRTIO])(
  "%s/config.yaml gives the same options, ports, registers and reason codes, over the old manifest",
  async (release) => {
    const out = scratchFolder();
    const path = pathOf(release, "manifest.json");
    const old = jsonOf(path);
    expect(filesListedIn(textOf(path), "manifest.json")).toEqual(new Map(Object.entries(old.files)));
    copyFileSync(path, join(out, "manifest.json"));
    expect(await generate(await configOf(release, "config.yaml"), out)).toMatchObject({ kept: [] });

    const now = jsonOf(join(out, "manifest.json"));
    const ports = (manifest, kind: string) =>
      manifest.ports.filter(({ direction }) => direction === kind).map(({ name, width }) => [name, width]);
    const registers = (manifest) => manifest.registers.map(({ name, offset }) => [name, offset]);
    expect(now).toMatchObject({ formatVersion: 1, top: old.top, configuration: old.configuration });
    expect(ports(old, "input")).not.toEqual([]);
    expect(ports(now, "input")).toEqual(ports(old, "input"));
    expect(ports(now, "output")).toEqual(expect.arrayContaining(ports(old, "output")));
    expect(registers(now)).toEqual(expect.arrayContaining(registers(old)));
    for (const name of Object.keys(old.reasons)) expect(now.reasons[name].code).toBe(old.reasons[name].code);
  },
);

const CASES = [
  `${FIRST}/case.json`,
  ...["overlays", "virtio-mmio", "virtio-pci"].map((name) => `${VIRTIO}/${name}.case.json`),
];

test.each(CASES)("%s is read whole", async (name) => {
  const old = jsonOf(pathOf(name));
  const saved = await readCase(pathOf(name), resolveConfig);
  const renamed = JSON.parse(JSON.stringify(old).replaceAll("chainedReceiveBuffer", "receiveChainLoops"));
  expect(JSON.parse(encodeCase(saved, old.failure))).toMatchObject({ ...renamed, version: 2 });
});

test("what the first virtio device refused, and today's takes, is read as something that it still refuses", async () => {
  const old = jsonOf(pathOf(VIRTIO, "virtio-mmio.case.json"));
  const steps = [
    { kind: "restartDriver", mistake: "indirectTransmitBuffer" },
    ...["06000100000001000000", "05000202000000000000", "050002"].map((bytes) => ({
      kind: "command",
      bytes,
    })),
  ];
  const path = join(scratchFolder(), "case.json");
  writeFileSync(path, JSON.stringify({ ...old, steps }));
  expect(JSON.parse(encodeCase(await readCase(path, resolveConfig), "")).steps).toEqual([
    { kind: "restartDriver", mistake: "transmitTableInTable" },
    ...["86000100000001000000", "86000202000000000000", "050002"].map((bytes) => ({
      kind: "command",
      bytes,
    })),
  ]);
});

test.each(CASES)("%s replays", { tags: "slow" }, async (name) => {
  const saved = await readCase(pathOf(name), resolveConfig);
  expect(await failureOf(saved.config, saved, {})).toBeUndefined();
});

test("sim's summary.json and units.jsonl keep every field, with its value", async () => {
  const out = scratchFolder();
  const options = { engine: "model", name: "capture.pcap", out } as const;
  await simulateCapture(resolveConfig(), pathOf(FIRST, "capture.pcap"), options);
  expect(jsonOf(join(out, "summary.json"))).toMatchObject(jsonOf(pathOf(FIRST, "summary.json")));
  expect(unitsIn(out)).toMatchObject(unitsIn(pathOf(FIRST)));
});

test("with virtio they do too, but for the cycles", { tags: "slow" }, async () => {
  const out = scratchFolder();
  const { cycles, latency, ...old } = jsonOf(pathOf(VIRTIO, "summary.json"));
  const config = await configOf(VIRTIO, "config.yaml");
  await simulateCapture(config, pathOf(FIRST, "capture.pcap"), { name: old.capture.name, out });
  expect(jsonOf(join(out, "summary.json"))).toMatchObject({ ...old, ...shapeOf({ cycles, latency }) });
  expect(unitsIn(out)).toMatchObject(unitsIn(pathOf(VIRTIO)));
});

test("cosim's summary.json keeps every key", { tags: "slow" }, async () => {
  const out = scratchFolder();
  const old = jsonOf(pathOf(VIRTIO, "cosim-summary.json"));
  await cosimulate(await configOf(VIRTIO, "cosim-config.json"), { only: ["offload-changes"], out });
  const now = jsonOf(join(out, "summary.json"));
  expect(now).toMatchObject({ version: 1, config: old.config, passed: true });
  expect(Object.keys(now)).toEqual(expect.arrayContaining(Object.keys(old)));
  expect(now.results[0]).toMatchObject(shapeOf({ ...old.results[0], hits: {} }));
});
