// What is on its way from the page linker to the output, and what each such thing adds to the counts.
import { Constant, If, type Value } from "../../hdl/lang/index.js";
import type { Release } from "../../hdl/rsc/stream/page-linker.js";
import type { ReadRequest } from "../../hdl/rsc/stream/scheduler.js";
import type { CoreHarness } from "../blocks.js";
import { Sum, type Values } from "../harness.js";
import type { Place } from "../queue.js";
import type { Turn } from "./claim.js";
import { SMALL } from "./small-core.js";

/** Lone frames lie end to end, so `lone` counts their words. `waste` counts the pages of useless trailers. */
export type Tally = Turn & Values<"lone" | "waste">;

/** What a release, or a read request, stands for. */
export type Batch = Pick<Release, "sweeps" | "hasUnit" | "list"> &
  Values<"valid" | "isLone" | "isDiscard"> & { readonly before: Tally };

/** A batch of one, once the scheduler has chosen its slot. */
export type Single = Batch & { readonly slot: Value };

/** The read request that the reader is at. It has read `beatsRead` beats before this cycle's. */
export type Reading = Single &
  Values<"steps" | "index" | "beatsRead"> & { readonly readRequest: ReadRequest };

/** A beat behind the reader. */
export type Outgoing = Values<"valid" | "last"> & { readonly turn: Turn };

export type ReadBeat = Outgoing & { readonly readRequest: ReadRequest };

export function tallyAfter(
  { plan }: CoreHarness,
  { before, sweeps, hasUnit, isLone, isDiscard, list }: Batch,
): Tally {
  const frames = Sum(SMALL.ticketBits, sweeps, hasUnit, isLone);
  const grown = (count: Value, grows: Value, unitBits: number): Value =>
    If(grows, count.add(list.lastByte.slice(unitBits).extend(count.width)).add(1), count);
  return {
    ticket: before.ticket.add(frames),
    beat: If(frames.any(), 0, before.beat),
    lone: grown(before.lone, isLone, plan.bits.lane),
    waste: grown(before.waste, isDiscard, plan.bits.lane + plan.bits.word),
  };
}

export const batchOf = (
  valid: Value,
  release: Omit<Release, "reason" | "sideband">,
  before: Tally,
): Batch => ({
  ...{ valid, before, sweeps: release.sweeps, hasUnit: release.hasUnit, list: release.list },
  isLone: release.hasList.andNot(release.isDiscard),
  isDiscard: release.hasList.and(release.isDiscard),
});

export function singleOf(
  { plan }: CoreHarness,
  { valid, word, ghost }: Place<ReadRequest, Tally>,
): Single & { readRequest: ReadRequest } {
  const { isUnit, isDiscard, head, lastByte, slot } = word;
  return {
    ...{ valid, before: ghost, slot, readRequest: word, sweeps: Constant(0n, plan.bits.units) },
    ...{ hasUnit: isUnit, isDiscard, isLone: isUnit.or(isDiscard).not() },
    list: { head, lastByte: lastByte.truncate(plan.bits.frameBytes) },
  };
}
