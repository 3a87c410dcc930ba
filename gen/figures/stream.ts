// What `bench` and `cosim --speed` measure of the stream delivery.
import type { BenchSummary } from "../../testbench/bench/bench.js";
import { crowded, takingTurns } from "../../testbench/bench/streams.js";
import { wireCyclesOf } from "../../testbench/bench/wire-rate.js";
import { FULL_FRAME, SHORTEST_FRAME } from "../../testbench/bench/workload.js";
import { measureSpeed } from "../../testbench/cosim/speed.js";
import type { Config } from "../config/index.js";
import { benchOf, coreRows, figure, STREAM_PRESETS, synthesisOf } from "./cores.js";
import type { Table } from "./table.js";

const page = "docs/performance.md";

const wireMpps = (config: Config, frameBytes: number): number =>
  config.clockMhz / wireCyclesOf(config, frameBytes);

/** That of the slowest workload with frames of this length. */
function coreMpps({ workloads }: BenchSummary, frameBytes: number): number {
  const runs = workloads.filter((run) => run.frameBytes === frameBytes);
  return Math.min(...runs.map(({ framesPerSecond }) => framesPerSecond)) / 1e6;
}

function ratioIn({ workloads }: BenchSummary, name: string): string {
  const run = workloads.find((workload) => workload.name === name);
  if (run === undefined) throw new Error(`bench has no workload "${name}"`);
  return figure(run.ratio, 1);
}

const ONE_CONNECTION = `${FULL_FRAME} B, 1 connection`;
const inTurn = (connections: number): string => `${FULL_FRAME} B, ${connections} connections, round robin`;

function shortfall(summary: BenchSummary, config: Config): string {
  const { slowFrameBytes, worstFrameBytes: worst, worstWireShare } = summary;
  if (slowFrameBytes.length === 0) return "none";
  const lengths = slowFrameBytes.map((range) => range.join(" to ")).join(", ");
  const wire = wireMpps(config, worst);
  return `${lengths} bytes; at worst ${figure(worstWireShare * wire, 1)} of ${figure(wire, 1)} Mpps`;
}

export const headline: Table = {
  name: "headline",
  page: "README.md",
  header: [
    "Preset",
    "Datapath",
    "60-byte frames",
    "Merge ratio, 1 connection",
    "With a full table",
    "LUTs",
    "Block RAM",
  ],
  rows: coreRows(STREAM_PRESETS, async (options, config) => {
    const [summary, { luts, blockRamKib }] = [await benchOf(options), await synthesisOf(options)];
    return [
      `${config.dataWidth} bits at ${config.clockMhz} MHz`,
      `${figure(coreMpps(summary, SHORTEST_FRAME), 1)} Mpps`,
      ratioIn(summary, ONE_CONNECTION),
      `${ratioIn(summary, inTurn(config.flows))} (${config.flows} connections)`,
      figure(luts),
      `${figure(blockRamKib)} KiB`,
    ];
  }),
};

export const rates: Table = {
  ...{ name: "rates", page },
  header: [
    "Core",
    "Stalls",
    "60 bytes, Mpps",
    "A full wire, Mpps",
    "1514 bytes, Gb/s",
    "Too slow for the wire at",
    "Never too slow from",
  ],
  rows: coreRows(STREAM_PRESETS, async (options, config) => {
    const summary = await benchOf(options);
    return [
      figure(summary.workloads.reduce((sum, { stallCycles }) => sum + stallCycles, 0)),
      figure(coreMpps(summary, SHORTEST_FRAME), 1),
      figure(wireMpps(config, SHORTEST_FRAME), 1),
      figure((coreMpps(summary, FULL_FRAME) * FULL_FRAME * 8) / 1000, 1),
      shortfall(summary, config),
      `${summary.wireRateClockMhz} MHz`,
    ];
  }),
};

export const merging: Table = {
  ...{ name: "merging", page },
  header: [
    "Core",
    "1 connection",
    "`flows` connections",
    "5 × `flows`",
    "`flows`, timers off",
    "5 × `flows`, timers off",
  ],
  rows: coreRows(STREAM_PRESETS, async (options, config) => {
    const summary = await benchOf(options);
    const timed = [ONE_CONNECTION, inTurn(config.flows), inTurn(5 * config.flows)];
    return [...timed, takingTurns(config).name, crowded(config).name].map((name) => ratioIn(summary, name));
  }),
};

export const latency: Table = {
  ...{ name: "latency", page },
  header: ["Core", "Cycles", "ns", "A plain FIFO's cycles", "Its LUTs", "Its block RAM, KiB"],
  rows: coreRows(STREAM_PRESETS, async (options, { clockMhz }) => {
    const { loneFrames, baselineArea } = await benchOf(options);
    const cycles = loneFrames.latency.max;
    const fifo = [loneFrames.baselineLatency.max, baselineArea.luts, baselineArea.blockRamKib];
    return [cycles, (1000 * cycles) / clockMhz, ...fifo].map((value) => figure(value));
  }),
};

export const simulationSpeed: Table = {
  name: "simulation",
  page: "docs/verification.md",
  header: ["Core", "The Verilated model alone", "The whole bench"],
  rows: coreRows([{ preset: "10g" }, { preset: "100g" }], async (_, config) => {
    const { bareCyclesPerSecond, benchCyclesPerSecond } = await measureSpeed(config);
    return [bareCyclesPerSecond, benchCyclesPerSecond].map((speed) => figure(Number(speed.toPrecision(2))));
  }),
};
