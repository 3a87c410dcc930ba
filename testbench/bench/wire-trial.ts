// Frames at a wire's pace into a core that drops: what it loses, and the highest rate at which it loses none (RFC 2544).
import type { Config } from "../../hdl/rsc/config.js";
import type { HostProfile, Step } from "../sim/index.js";
import type { WireWorkload } from "./host-workloads.js";
import { measureWorkload, type Throughput } from "./measure.js";
import { beatsOf, wireCyclesOf } from "./wire-rate.js";
import { FULL_FRAME, type Workload } from "./workload.js";

export const TRIAL_CYCLES = { usual: 40_000, least: 1000, most: 10_000_000 };
/** The search ends when the rate is known to within this share. */
const RESOLUTION = 0.02;
const MOST_TRIALS = 10;
const FEWEST_FRAMES = 100;
/** A trial is short, so a backlog that grows by more than this share of its time counts as a loss to come. */
const MOST_BACKLOG_GROWTH = 0.004;
const PCIE_GEN3_X16_GBPS = 126;
/** So that the transmit queues never run empty. */
const TRANSMIT_LEAD_FRAMES = 256;

export interface TrialConditions {
  /** The core must have `ingress: "drop"`. */
  readonly config: Config;
  readonly host: HostProfile;
  readonly cycles: number;
}

export interface Loss {
  /** Of the frames on a full wire. Those count too for which the input port is too narrow. */
  readonly lostShare: number;
  /** The highest rate with no loss, as a share of the wire's. */
  readonly losslessShare: number;
  readonly losslessMpps: number;
  readonly losslessGbps: number;
  /** This and the next two are at that rate. Reads and writes. */
  readonly burstsPerFrame: number;
  readonly writeBeatsPerFrame: number;
  /** Of a PCIe Gen3 x16 link, in its busier direction. */
  readonly pcieShare: number;
  /** Only if it transmits meanwhile: the share of the wire that it fills. */
  readonly transmitShare?: number;
}

interface Trial {
  readonly run: Throughput;
  readonly share: number;
  /** The share of the wire that the core placed in the second half of the trial. */
  readonly sustainedShare: number;
  readonly isLossless: boolean;
}

/** What the frames of a trial take on a full wire, and at the input port. */
function extentOf(
  { config, cycles }: TrialConditions,
  workload: WireWorkload,
): Record<"frames" | "wireCycles" | "beats", number> {
  const next = workload.frames();
  const extent = { frames: 0, wireCycles: 0, beats: 0 };
  while (
    Math.max(extent.wireCycles, extent.beats) < cycles ||
    extent.frames < Math.max(FEWEST_FRAMES, workload.leastFrames ?? 0)
  ) {
    const { length } = next(extent.frames++);
    extent.wireCycles += wireCyclesOf(config, length);
    extent.beats += beatsOf(config, length);
  }
  return extent;
}

function paced(conditions: TrialConditions, workload: WireWorkload, frames: number, share: number): Workload {
  const { config, host } = conditions;
  const outgoing = new Uint8Array(FULL_FRAME);
  return {
    ...workload,
    host: { ...host, ...workload.host },
    *steps(): Generator<Step> {
      const next = workload.frames();
      for (let index = 0, sent = 0, cycle = 0; index < frames; index++) {
        for (; workload.transmits && sent < index + TRANSMIT_LEAD_FRAMES; sent++)
          yield { kind: "transmit", bytes: outgoing, queue: 0 };
        const bytes = next(index);
        yield { kind: "frame", bytes, notBefore: cycle };
        cycle += wireCyclesOf(config, bytes.length) / share;
      }
    },
  };
}

async function trial(
  conditions: TrialConditions,
  workload: WireWorkload,
  frames: number,
  share: number,
): Promise<Trial> {
  const { config } = conditions;
  const turns: { cycle: number; wait: number; wireCycles: number }[] = [];
  const run = await measureWorkload(
    config,
    paced(conditions, workload, frames, share),
    (cycle, { bytes, acceptedCycle }) =>
      turns.push({ cycle, wait: cycle - acceptedCycle, wireCycles: wireCyclesOf(config, bytes.length) }),
  );
  const quarter = Math.floor(turns.length / 4);
  if (quarter === 0) return { run, share, sustainedShare: 0, isLossless: false };
  const shortestWait = (from: number): number =>
    turns
      .slice(from * quarter, (from + 1) * quarter)
      .reduce((least, { wait }) => Math.min(least, wait), Infinity);
  const later = turns.slice(2 * quarter);
  const span = later[later.length - 1].cycle - later[0].cycle;
  const isGrowing = shortestWait(3) - shortestWait(1) > MOST_BACKLOG_GROWTH * span;
  const sustainedShare = later.slice(1).reduce((sum, { wireCycles }) => sum + wireCycles, 0) / span;
  return { run, share, sustainedShare, isLossless: run.framesDropped === 0 && !isGrowing };
}

/**
 * What the core sustained when it was overloaded is the first guess, and just above that the second. It is no bound:
 * lost frames break units, which costs time. From there on it halves the interval.
 */
async function highestLossless(
  first: Trial,
  attempt: (share: number) => Promise<Trial>,
): Promise<Trial | undefined> {
  if (first.isLossless) return first;
  let best: Trial | undefined;
  let high = first.share;
  let aim = Math.min(high, first.sustainedShare) * (1 - RESOLUTION / 2);
  for (let trials = 1; trials < MOST_TRIALS && aim > 0; trials++) {
    const next = await attempt(aim);
    if (next.isLossless) best = next;
    else high = aim;
    if (!best) aim = high * (1 - Math.min(0.5, (3 ** trials * RESOLUTION) / 2));
    else if (high - best.share <= RESOLUTION * high) break;
    else aim = trials === 1 ? best.share * (1 + RESOLUTION) : (best.share + high) / 2;
  }
  return best;
}

/** `run` is the trial on a full wire, and `steps` are its steps. */
export async function measureLoss(
  conditions: TrialConditions,
  workload: WireWorkload,
): Promise<{ run: Throughput; loss: Loss; steps: Workload["steps"] }> {
  const { config } = conditions;
  const { frames, wireCycles, beats } = extentOf(conditions, workload);
  const full = await trial(conditions, workload, frames, Math.min(1, wireCycles / beats));
  const best = await highestLossless(full, (share) => trial(conditions, workload, frames, share));
  const { host, framesDropped } = (best ?? full).run;
  const perFrame = (count = 0): number => count / Math.max(1, frames - framesDropped);
  const losslessShare = best?.share ?? 0;
  const losslessMpps = (losslessShare * config.clockMhz * frames) / wireCycles;
  // What it transmits ahead of the first frame and after the last is not part of the steady state.
  const sentFrames = host?.framesTransmitted ?? 0;
  const pcieBytes = perFrame(Math.max(host?.pcieBytesToHost ?? 0, host?.pcieBytesFromHost ?? 0));
  const loss = {
    lostShare: 1 - full.share * (1 - full.run.framesDropped / frames),
    ...{ losslessShare, losslessMpps, losslessGbps: losslessShare * config.linkGbps },
    burstsPerFrame: perFrame(host && host.readBursts + host.writeBursts),
    writeBeatsPerFrame: perFrame(host?.writeBeats),
    pcieShare:
      (8 * pcieBytes * losslessMpps * (sentFrames ? frames / sentFrames : 1)) / 1000 / PCIE_GEN3_X16_GBPS,
    ...(host &&
      sentFrames > 1 && {
        transmitShare: Math.min(
          1,
          ((sentFrames - 1) * wireCyclesOf(config, FULL_FRAME)) / host.transmitCycles,
        ),
      }),
  };
  return { run: full.run, loss, steps: paced(conditions, workload, frames, full.share).steps };
}
