import {
  anyStage,
  AtMostOne,
  Encode,
  Gate,
  If,
  inStage,
  Join,
  Probe,
  range,
  stageOf,
  type Bundle,
  type Module,
  type Value,
} from "../../lang/index.js";
import { areEqual, firstClear } from "../../lib/carry-logic.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import { scanMask } from "./scan.js";
import type { Lookup } from "./table.js";

export type FlowTableInputs = {
  readonly hash: Value;
  readonly lookup: Lookup;
  readonly closesAll: Value;
  readonly open: Value;
  readonly mayDisplace: Value;
};

export type FlowTableOutputs = Readonly<Record<"touched" | "scan" | "foundFull" | "displaces", Value>> & {
  readonly found: EntryEvent;
};

export const flowTableProbe = new Probe<
  Readonly<Record<"taken" | "roundLeft" | "inRound", Value>> & { readonly tags: readonly Value[] }
>("the CAM");

/** Segments that are further apart leave time for more registers. */
const isRelaxedFor = (plan: Plan): boolean => plan.lookupSpacing > 3;

/** The cycles from a hash to the lookup that uses it. */
export const searchCycles = (plan: Plan): number => (isRelaxedFor(plan) ? 2 : 1);

/** The lookup is in the stage of `closesAll`. */
export function flowTable(m: Module, plan: Plan, inputs: FlowTableInputs): FlowTableOutputs {
  m.describe("The CAM that gives each connection's hash an entry.", {
    lookup: "The frame is a segment, and may open a unit.",
    found: "The frame's entry, if it has one.",
    touched: "The same, as a bit for each entry.",
    scan: "A bit for the entry that the scan is at.",
    foundFull: "The frame found no free entry.",
    displaces: "It took the one that the scan was at instead.",
  });
  const { flows, backToBack } = plan;
  const { closesAll } = inputs;
  const stage = stageOf(closesAll);
  m.head(stage, "hit an entry, or take a free one", "number the entry");
  const lookup = m.atWithReset(inputs.lookup, stage);
  const hashes = inStage(inputs.hash, stageOf(inputs.hash));
  const soughtHash = m.at(hashes, stage - searchCycles(plan));
  const hash = m.at(soughtHash, stage);
  const [isSpaced, isRelaxed] = [!backToBack && flows > 1, isRelaxedFor(plan)];
  const pipeIf = <B extends Bundle>(registered: boolean, name: string, values: B): B =>
    registered ? m.pipe(name, values) : m.wire(name, values);

  const taken = m.register("taken", flows, 0);
  const comparison = m.forward("comparison", flows, stageOf(soughtHash));
  const matches = m.pipe("hash_matches", comparison);
  const current = m.wire("current", anyStage(Gate(closesAll.not(), taken)));
  // Hits and `free` must see the same cycle, or a connection could miss its own entry just as it comes free.
  const sought = isRelaxed ? current : isSpaced ? m.pipe("was_current", current) : taken;
  const hits = m.wire("hits", matches.and(sought));
  const match = pipeIf(isRelaxed, "match", { entries: hits, any: hits.any() });
  const isHit = m.wire("is_hit", match.any.andNot(closesAll));

  // Closed units leave their entries as the scan passes. For that one round new units go where the scan is, which
  // keeps the units of consecutive close-alls in order.
  const roundLeft = m.register("round_left", plan.bits.units, 0);
  const inRound = m.register("in_round", 1, 0);
  m.when(closesAll, () => {
    m.set(roundLeft, flows - 1);
    m.set(inRound, Number(flows > 1));
  }).elseWhen(inRound, () => {
    m.set(roundLeft, roundLeft.sub(1));
    m.set(inRound, roundLeft.gt(1));
  });
  const followsScan = m.wire("follows_scan", closesAll.or(inRound));
  const free = pipeIf(isSpaced, "free", firstClear(taken));
  const scan = scanMask(m, "scan", plan, stage);
  const needsEntry = m.wire("needs_entry", lookup.wantsEntry.andNot(isHit));
  const findsFull = m.wire("finds_full", needsEntry.and(free.isNone).andNot(followsScan));
  const mayDisplace = anyStage(inputs.mayDisplace);
  const target = m.wire(
    "target",
    If(followsScan, scan, free.first.or(Gate(free.isNone.and(mayDisplace).note("T3"), scan))),
  );

  const allotted = m.wire("allotted", Gate(needsEntry, target));
  const chosen = m.wire("chosen", Gate(lookup.valid.andNot(closesAll), match.entries).or(allotted));
  const newest = anyStage({ allotted, hash });
  const tagWrite = pipeIf(isRelaxed, "tag_write", newest);
  const repeatsHash = m.wire("repeats_hash", soughtHash.eq(newest.hash));
  const tags = range(flows).map((entry) =>
    m.pipe(`tag${entry}`, tagWrite.hash, tagWrite.allotted.bit(entry)),
  );
  const compare = (tag: Value, entry: number): Value => {
    const isEqual = areEqual(m, `tag${entry}`, tag, soughtHash);
    return backToBack ? If(newest.allotted.bit(entry), repeatsHash, isEqual) : isEqual;
  };
  m.drive(comparison, Join(tags.map(compare)));

  // An entry stays taken while it has a unit, or a frame is on its way to it.
  const onTheirWay = range(stageOf(inputs.open) - 1 - stage).map((step) =>
    m.atWithReset(chosen, stage + 1 + step),
  );
  const wasNeeded = m.pipe(
    "was_needed",
    anyStage([inputs.open, ...onTheirWay]).reduce((a, b) => a.or(b)),
  );
  const [justChosen] = onTheirWay;
  m.update(taken, current.and(wasNeeded.or(anyStage(justChosen))).or(chosen));

  m.assert("frame_gets_one_entry", AtMostOne(justChosen));
  flowTableProbe.offer(m, { taken, roundLeft, inRound, tags });
  return {
    found: {
      valid: m.pipeWithReset("has_entry", justChosen.any()),
      entry: m.pipe("entry", Encode(justChosen)),
    },
    touched: onTheirWay[onTheirWay.length - 1],
    scan,
    foundFull: m.pipeWithReset("found_full", findsFull),
    displaces: m.pipe("displaces", findsFull.and(mayDisplace)),
  };
}
