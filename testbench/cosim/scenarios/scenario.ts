import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { LONGEST_UNIT_BYTES, type Hardware, type Settings } from "../../../hdl/rsc/params.js";
import type { DriverStep, HostProfile, Step } from "../../sim/types.js";
import type { Connection } from "../../traffic/connection.js";
import type { Random } from "../../traffic/random.js";
import type { Goal } from "../coverage.js";

export interface Scenario {
  readonly name: string;
  /** Whether it is for this core. By default it is for all. */
  readonly needs?: (hardware: Hardware) => boolean;
  /** The goals that it reaches with any seed, unless the core is excused. A shard answers for these alone. */
  readonly reaches?: readonly Goal[];
  /** Laid over the core's reset values. */
  readonly settings: Partial<Settings>;
  readonly gapChance?: number;
  readonly stallChance?: number;
  readonly oneHash?: boolean;
  /** The driver and the memory of a virtio core; by default `roomyHost`. */
  readonly host?: (random: Random, hardware: Hardware) => HostProfile;
  steps(random: Random, hardware: Hardware): Iterable<Step>;
}

export const isVirtio = ({ delivery }: Hardware): boolean => delivery === "virtio";
export const hasQueues = ({ queuePairs = 1 }: Hardware): boolean => queuePairs > 1;
export const isStream = (hardware: Hardware): boolean => !isVirtio(hardware);

/** One that seldom holds the core up, so that a scenario's frames meet as it meant them to. */
export const roomyHost = (random: Random): HostProfile => ({
  bufferBytes: [1000, 20_000],
  latency: random.int(0, 20),
  jitter: 4,
  pollDelay: 50,
  declines: random.chance(0.3) ? ["EVENT_IDX"] : [],
});

/** Nothing closes a unit but the frames themselves. */
export const PATIENT = {
  rules: "ndis",
  dupAcks: "individual",
  closeOnPsh: false,
  maxUnitBytes: LONGEST_UNIT_BYTES,
  idleTimeoutUs: 0,
  maxAgeUs: 0,
} as const satisfies Partial<Settings>;

/** The settings that choose among the rules. */
export const POLICIES: readonly Partial<Settings>[] = [
  { rules: "gro", dupAcks: "count", closeOnPsh: true },
  { rules: "gro", dupAcks: "individual", closeOnPsh: false },
  { rules: "ndis", dupAcks: "count", closeOnPsh: true },
  { rules: "ndis", dupAcks: "individual", closeOnPsh: false },
];

export const FLUSH: Step = { kind: "flush" };
export const wait = (cycles: number): Step => ({ kind: "wait", cycles });
export const restartWith = (host: HostProfile): DriverStep & { kind: "restartDriver" } => ({
  kind: "restartDriver",
  host,
});
export const configure = (settings: Partial<Settings>): Step => ({ kind: "configure", settings });

/** As many units as a race needs: a full CAM, or a few rows of a large table. They are all seen in as many cycles. */
export const racingUnits = (hardware: Hardware): number =>
  geometryOf(hardware).hasLargeTable ? 40 : hardware.flows;

/** Long enough for the pipeline to empty and for every flow table entry to come free. */
export const settle = (hardware: Hardware): Step => wait(2 * racingUnits(hardware) + 100);

/** From `first` to `last`, both included. */
export function range(first: number, last: number): number[] {
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, index) => first + index);
}

/** Segments of `size` bytes, and a last that may be shorter, which make a unit of exactly `frameBytes`. */
export function* fillUnit(
  connection: Connection,
  frameBytes: number,
  size = connection.longestPayload,
): Generator<Step> {
  for (let left = frameBytes - connection.headerBytes; left > 0; left -= size)
    yield connection.send(Math.min(left, size));
}
