import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { LONGEST_UNIT_BYTES, type Hardware, type Settings } from "../../../hdl/rsc/params.js";
import type { Step } from "../../sim/types.js";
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
  steps(random: Random, hardware: Hardware): Iterable<Step>;
}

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
