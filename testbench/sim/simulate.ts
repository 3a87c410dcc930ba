import { rm } from "node:fs/promises";
import { resolve } from "node:path";
import { UsageError, writeFileAtomic } from "../../tools/index.js";
import { geometryOf, powerOfTwoAtLeast } from "../../hdl/rsc/geometry.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { cardOf, type Card } from "../../hdl/rsc/virtio/card.js";
import { buildSimulator } from "./build.js";
import { EventReader, type HarnessTotals } from "./events.js";
import type { Hashing } from "./hash.js";
import { HarnessProcess } from "./harness-process.js";
import { Scoreboard } from "./scoreboard.js";
import { Script } from "./script.js";
import type { HostSummary, RunOptions, RunSummary, Steps } from "./types.js";
import { ALL_MISTAKES } from "./virtio/mistakes.js";

/** The cycles before 0. A driver needs many register accesses to start a virtio device. */
const setupCycles = ({ delivery, queuePairs = 1 }: CoreParams): number =>
  delivery === "virtio" ? 9000 + 1000 * queuePairs : 100;
/** A virtio device that is out of buffers may take this long to find some that it was not notified of. */
const REFILL_WAIT_CYCLES = 4096;
/** After a reset it forgets which buffers it held, 32 in a cycle, and fetches none meanwhile. */
const clearingCycles = ({ queuePairs, queueSize }: Card): number =>
  (powerOfTwoAtLeast(queuePairs) * queueSize) / 32;

/** The longest that a core at work shows nothing at its ports: it may be storing its backlog, or closing every unit. */
export const patienceOf = (params: CoreParams): number =>
  2 * geometryOf(params).frameFifoBeats +
  8 * params.flows +
  256 +
  (params.delivery === "virtio" ? REFILL_WAIT_CYCLES + clearingCycles(cardOf(params)) : 0);

function chance(name: string, value = 0): number {
  if (value >= 0 && value < 1) return value;
  throw new UsageError(`${name} is ${value}. Give a chance from 0 up to, but not including, 1.`);
}

function hostSummary(totals: HarnessTotals): HostSummary {
  const { interrupts, notifications, readBursts, writeBursts, writeBeats } = totals;
  const { framesTransmitted, transmitCycles, indexWraps, mistakeBits, pcieBytesToHost, pcieBytesFromHost } =
    totals;
  return {
    ...{ interrupts, notifications, readBursts, writeBursts, writeBeats },
    ...{ framesTransmitted, transmitCycles, indexWraps, pcieBytesToHost, pcieBytesFromHost },
    mistakesReported: ALL_MISTAKES.filter((_, index) => mistakeBits & (2 << index)),
  };
}

async function runHarness(
  params: CoreParams,
  steps: Steps,
  options: RunOptions,
  script: Script,
  scoreboard?: Scoreboard,
): Promise<HarnessTotals> {
  const { seed = 1, tracePath } = options;
  const args = [
    seed >>> 0,
    chance("gapChance", options.gapChance),
    chance("stallChance", options.stallChance),
    params.userWidth,
    params.idWidth,
    Number(params.ingress === "drop"),
    patienceOf(params),
    setupCycles(params),
    Number(scoreboard === undefined),
    tracePath === undefined ? "" : resolve(tracePath),
    Number(options.oneHash === true),
    options.plantedFault ?? 0,
    options.traceCycles ?? 0,
  ];
  // Verilator says nothing when it cannot write a waveform.
  if (tracePath !== undefined) await writeFileAtomic(tracePath, "");
  if (tracePath !== undefined && options.traceCycles) await rm(`${tracePath}.before`, { force: true });
  const program = await buildSimulator(params, options);
  const events = new EventReader(scoreboard);
  return new HarnessProcess(program, args.map(String), script, events, options.onCaughtUp).run(steps);
}

/**
 * Runs the steps, and a last flush, through the Verilog in Verilator.
 * Throws a `Mismatch` at the first thing that the model or the rules of the ports do not allow.
 */
export async function simulate(
  params: CoreParams,
  steps: Steps,
  options: RunOptions = {},
): Promise<RunSummary> {
  const hashed: CoreParams & Hashing = { ...params, oneHash: options.oneHash };
  const scoreboard = new Scoreboard(hashed, patienceOf(params), options);
  const script = new Script(params, options, scoreboard);
  const totals = await runHarness(params, steps, options, script, scoreboard);
  options.onTimed?.(totals.seconds);
  const { beatsIn, stallCycles, evaluatedCycles, firstOffer } = totals;
  return {
    framesIn: script.framesIn,
    framesOut: scoreboard.framesOut,
    framesDropped: scoreboard.framesDropped,
    beatsIn,
    cycles: beatsIn && totals.drained - firstOffer,
    inputCycles: beatsIn && totals.lastAccept - firstOffer + 1,
    stallCycles,
    evaluatedCycles,
    counters: scoreboard.finish(script.shadow.current, totals),
    ...(script.driver && { host: hostSummary(totals) }),
  };
}

/**
 * Times the same Verilated model on the same steps, with nothing checked and nothing reported.
 * `seconds` is the processor time of the simulator alone, so it leaves out making the steps and any wait for them.
 */
export async function timeBareModel(
  params: CoreParams,
  steps: Steps,
  options: RunOptions = {},
): Promise<{ evaluatedCycles: number; seconds: number }> {
  const { evaluatedCycles, seconds } = await runHarness(params, steps, options, new Script(params, options));
  return { evaluatedCycles, seconds };
}
