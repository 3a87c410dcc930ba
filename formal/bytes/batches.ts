// What is on its way from the pager to the output, and what each such thing adds to the counts.
import { Constant, If, type Value } from "../../hdl/lang/index.js";
import { type Release } from "../../hdl/rsc/stream/pager.js";
import type { Departure } from "../../hdl/rsc/stream/scheduler.js";
import type { CoreHarness } from "../blocks.js";
import { Sum, type Values } from "../harness.js";
import { type Place } from "../queue.js";
import { type Turn } from "./claim.js";
import { SMALL } from "./small-core.js";

/** Lone frames lie end to end, so `lone` counts their words. `waste` counts the pages of useless trailers. */
export type Tally = Turn & Values<"lone" | "waste">;

/** What a release, or a departure, stands for. */
export type Batch = Pick<Release, "sweeps" | "hasUnit" | "chain"> &
  Values<"valid" | "isLone" | "isWaste"> & { readonly before: Tally };

/** A batch of one, once the scheduler has chosen its slot. */
export type Single = Batch & { readonly slot: Value };

/** The departure that the reader is at. It has read `beatsRead` beats before this cycle's. */
export type Reading = Single & Values<"steps" | "index" | "beatsRead"> & { readonly departure: Departure };

/** A beat behind the reader. */
export type Outgoing = Values<"valid" | "last"> & { readonly turn: Turn };

export type ReadBeat = Outgoing & { readonly departure: Departure };

export function tallyAfter(
  { plan }: CoreHarness,
  { before, sweeps, hasUnit, isLone, isWaste, chain }: Batch,
): Tally {
  const frames = Sum(SMALL.ticketBits, sweeps, hasUnit, isLone);
  const grown = (count: Value, grows: Value, unitBits: number): Value =>
    If(grows, count.add(chain.lastByte.slice(unitBits).extend(count.width)).add(1), count);
  return {
    ticket: before.ticket.add(frames),
    beat: If(frames.any(), 0, before.beat),
    lone: grown(before.lone, isLone, plan.bits.lane),
    waste: grown(before.waste, isWaste, plan.bits.lane + plan.bits.word),
  };
}

export const batchOf = (
  valid: Value,
  release: Omit<Release, "reason" | "sideband">,
  before: Tally,
): Batch => ({
  ...{ valid, before, sweeps: release.sweeps, hasUnit: release.hasUnit, chain: release.chain },
  isLone: release.hasChain.andNot(release.isWaste),
  isWaste: release.hasChain.and(release.isWaste),
});

export function singleOf(
  { plan }: CoreHarness,
  { valid, word, ghost }: Place<Departure, Tally>,
): Single & { departure: Departure } {
  const { isUnit, isWaste, head, lastByte, slot } = word;
  return {
    ...{ valid, before: ghost, slot, departure: word, sweeps: Constant(0n, plan.bits.units) },
    ...{ hasUnit: isUnit, isWaste, isLone: isUnit.or(isWaste).not() },
    chain: { head, lastByte: lastByte.truncate(plan.bits.frameBytes) },
  };
}
