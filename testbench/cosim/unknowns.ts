import { basename, join } from "node:path";
import {
  causeOf,
  CheckFailure,
  findIcarus,
  packageFile,
  run,
  runChecked,
  withTempFolder,
  writeFileAtomic,
  type Tool,
} from "../../tools/index.js";
import { coreVerilog } from "../../hdl/rsc/core.js";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { CoreParams, Hardware } from "../../hdl/rsc/params.js";
import { portsOf } from "../../hdl/rsc/ports.js";
import type { FrameStep } from "../sim/frames.js";
import type { BuildOptions, Step } from "../sim/index.js";
import { SettingsShadow, startingSettings } from "../sim/settings.js";
import { patienceOf } from "../sim/simulate.js";
import { Connection, connections } from "../traffic/connection.js";
import { mergingLayouts } from "../traffic/layouts.js";
import { ALL_DISTURBANCES } from "../traffic/disturbances.js";
import { Random } from "../traffic/random.js";
import { entriesInReach, makeRivals } from "../traffic/rivals.js";
import { configure, FLUSH, PATIENT, racingUnits, wait } from "./scenarios/scenario.js";

interface Icarus {
  readonly compiler: Tool;
  readonly simulator: Tool;
}

const BENCH = packageFile("testbench/cosim/unknowns_bench.v");
const MOST_CYCLES = 200_000;
const MOST_FILLING_BEATS = 3000;
/** A frame that every core takes, and that fills its pages. */
const HOARDED_BYTES = 1408;
const TIMEOUT_MS = 20 * 60 * 1000;

export async function findIcarusTools(): Promise<Icarus> {
  return {
    compiler: await findIcarus(),
    simulator: await findIcarus("vvp"),
  };
}

/** Entries get their first units while the scan looks for one to evict. Only a small buffer fills in time. */
function* shortOfBuffer(random: Random, hardware: Hardware): Generator<Step> {
  const { openPageLimit, pageBytes, beatBytes } = geometryOf(hardware);
  const [plainest] = mergingLayouts(hardware);
  const hoarders = Math.ceil((openPageLimit * pageBytes + 1) / HOARDED_BYTES);
  const units = racingUnits(hardware);
  if (hoarders >= units || (hoarders * HOARDED_BYTES) / beatBytes > MOST_FILLING_BEATS) return;
  for (let flow = 0; flow < units; flow++) {
    const connection = new Connection(random, hardware, plainest);
    yield* [connection.send(flow < hoarders ? HOARDED_BYTES - connection.headerBytes : 1), wait(1)];
  }
  yield* [wait(units), FLUSH];
}

/** Icarus is slow, so this is short. It takes each path while most of the memories have never been written. */
function* shortTour(random: Random, hardware: Hardware): Generator<Step> {
  yield new Connection(random, hardware).send(10);
  yield configure(startingSettings({ ...PATIENT, dupAcks: "count" }));
  yield* shortOfBuffer(random, hardware);
  for (const layout of random.shuffled(mergingLayouts(hardware))) {
    const connection = new Connection(random, hardware, layout);
    yield* [connection.send(1), connection.send(random.int(1, 150)), connection.send(0), connection.send(0)];
    yield FLUSH;
  }
  const pair = connections(random, hardware, 2);
  for (const [index, disturb] of random.shuffled(ALL_DISTURBANCES).entries()) {
    if (index === 10) yield { kind: "stallSink", cycles: 100 };
    if (index === 30) yield configure({ rules: "gro" });
    yield* [pair[index % 2].send(7), disturb(pair[index % 2], 7)];
  }
  yield pair[0].carry(random.bytes(1));
  yield configure({ idleTimeoutUs: 1, maxAgeUs: 2 });
  for (const connection of makeRivals(connections(random, hardware, entriesInReach(hardware) + 8)))
    yield connection.send(3);
  yield wait(Math.ceil(3 * hardware.clockMhz));
}

function beatCalls({ bytes, user = 0n, id = 0n }: FrameStep, { dataWidth }: Hardware): string[] {
  const size = dataWidth / 8;
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) => {
    const lanes = bytes.slice(index * size, (index + 1) * size).reverse();
    const data = Buffer.from(lanes)
      .toString("hex")
      .padStart(2 * size, "x");
    const isLast = (index + 1) * size >= bytes.length;
    const sideband = isLast ? `128'd${user}, 64'd${id}` : "128'bx, 64'bx";
    return `beat(${dataWidth}'h${data}, ${size}'b${"1".repeat(lanes.length)}, ${Number(isLast)}, ${sideband});`;
  });
}

function stimulus(params: CoreParams, steps: readonly Step[]): string {
  const shadow = new SettingsShadow(params);
  const calls = steps.flatMap((step) => {
    if (step.kind === "frame") return beatCalls(step, params);
    if (step.kind === "wait") return `pause(${step.cycles});`;
    if (step.kind === "stallSink") return `stall(${step.cycles});`;
    if (step.kind !== "configure") return "flush_all;";
    return shadow.write(step.settings).map(({ offset, word }) => `write(${offset}, 32'd${word});`);
  });
  return calls.join("\n") + "\n";
}

/** The signal that says when an output means something. */
function validOf(port: string): string {
  if (/(valid|ready|idle)$/.test(port)) return "1";
  return port.startsWith("m_") ? "m_axis_tvalid" : `${port.slice(0, "s_axil_r".length)}valid`;
}

function coreInclude(hardware: Hardware): string {
  const ports = portsOf(hardware);
  const outputs = ports.filter(({ direction }) => direction === "output");
  return [
    ...outputs.map(({ name, width }) => `wire [${width - 1}:0] ${name};`),
    `${hardware.name} core (${ports.map(({ name }) => `.${name}(${name})`).join(", ")});`,
    "task check_outputs; begin",
    ...outputs.map(({ name }) => `if (${validOf(name)} && ^${name} === 1'bx) stop("${name} is unknown");`),
    "end endtask\n",
  ].join("\n");
}

/** Shows under Icarus Verilog that no X reaches a valid output after one cycle of reset, or throws a CheckFailure. */
export function checkUnknowns(
  params: CoreParams,
  { compiler, simulator }: Icarus,
  seed: number,
  verilog: BuildOptions["verilog"] = coreVerilog(params),
): Promise<{ frames: number; cycles: number }> {
  const steps = [...shortTour(new Random(seed), params)];
  const macros = {
    DATA_WIDTH: params.dataWidth,
    USER_WIDTH: params.userWidth,
    ID_WIDTH: params.idWidth,
    PATIENCE: patienceOf(params) + 100,
    MOST_CYCLES,
  };
  const sources = verilog.map(({ name, text }) => ({ name: join("rtl", basename(name)), text }));
  const includes = [
    { name: "core.vh", text: coreInclude(params) },
    { name: "stimulus.vh", text: stimulus(params, steps) },
  ];
  return withTempFolder(async (cwd) => {
    for (const { name, text } of [...sources, ...includes]) await writeFileAtomic(join(cwd, name), text);
    const defines = Object.entries(macros).map(([name, value]) => `-D${name}=${value}`);
    const files = [BENCH, ...sources.map(({ name }) => name)];
    await runChecked(compiler, ["-g2005", "-s", "unknowns_bench", "-o", "bench.vvp", ...defines, ...files], {
      cwd,
    });
    const result = await run(simulator, ["-n", "bench.vvp"], { cwd, timeoutMs: TIMEOUT_MS });
    const failure = /^FAIL (.*)/m.exec(result.stdout)?.[1] ?? /^Assertion.*/m.exec(result.stderr)?.[0];
    const cycles = /^PASS (\d+)/m.exec(result.stdout)?.[1];
    if (failure || !cycles) throw new CheckFailure(`Under Icarus Verilog, ${failure ?? causeOf(result)}.`);
    return { frames: steps.filter(({ kind }) => kind === "frame").length, cycles: Number(cycles) };
  });
}
