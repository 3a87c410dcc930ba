// What holds of the CAM, whatever is decided. The proofs `cam` and `seam` both rest on it.
import {
  All,
  Constant,
  Encode,
  Gate,
  Join,
  OneHot,
  range,
  Repeat,
  stageOf,
  type Value,
} from "../hdl/lang/index.js";
import { evictor } from "../hdl/rsc/decide/evictor.js";
import { flowTable, flowTableProbe } from "../hdl/rsc/decide/flow-table.js";
import { openUnits, openUnitsProbe } from "../hdl/rsc/decide/open-units.js";
import type { CoreHarness } from "./blocks.js";
import { hasAtMostOneBit, Implies } from "./harness.js";

/** A frame in the stage `decided`, and the table after it. `entries` has a bit for its entry, if it has one. */
export type Step = Readonly<
  Record<
    | "isFollowed"
    | "displaces"
    | "entries"
    | "wasOpen"
    | "opened"
    | "staysOpen"
    | "settingChanged"
    | "swept"
    | "open",
    Value
  >
>;

function followTable(h: CoreHarness, chosenHash: Value): Step {
  const { stages } = h;
  const { flows } = h.plan;
  const { inputs: table, outputs: looked } = h.portsOf(flowTable);
  const { inputs, outputs } = h.portsOf(openUnits);
  const { hash, opens, staysOpen, found: coming } = h.lift({ ...inputs, hash: table.hash });
  const settingsChanged = h.lift(h.portsOf(evictor).inputs.settingsChanged);
  const looksUp = h.pastSinceReset(h.lift(table.lookup.valid), stages.lookup - stages.classified);
  const entries = h.pastSinceReset(Gate(coming.valid, OneHot(coming.entry, flows)));
  const hasChosenHash = h.past(hash.eq(chosenHash), stages.lookup - stages.hashed);
  return h.top.wire("step", {
    isFollowed: h.pastSinceReset(looksUp.and(hasChosenHash), stages.decided - stages.lookup),
    ...h.pastSinceReset({ entries, wasOpen: outputs.isOpen, opened: opens, staysOpen }),
    displaces: h.past(h.lift(looked.displaces), stages.decided - stages.lookup - 1),
    settingChanged: h.pastSinceReset(settingsChanged, stages.decided - stages.sampled),
    swept: Gate(outputs.swept.valid, OneHot(outputs.swept.entry, flows)),
    open: outputs.open,
  });
}

/** Before and after this cycle, and the bit that the frame finds. */
type EntryBits = Readonly<Record<"bits" | "after" | "atEntry", Value>>;

/** A bit for each entry, which a frame sets to `value` and `cleared` clears before that. */
export function perEntry(h: CoreHarness, name: string, step: Step, value: Value, cleared: Value): EntryBits {
  const bits = h.top.register(`ghost_${name}`, step.entries.width, 0);
  const before = bits.andNot(cleared);
  const after = before.andNot(step.entries).or(Gate(value, step.entries));
  h.top.update(bits, after);
  return { bits, after, atEntry: before.and(step.entries).any() };
}

/** Asserts that all copies of the scan keep in step. Returns a bit for the entry that it is at in a stage. */
function followScans(h: CoreHarness): (stage: number) => Value {
  const { flows } = h.plan;
  const mask = h.top.register("ghost_scan", flows, 1);
  const turned = (steps: number): Value =>
    Join(range(flows).map((bit) => mask.bit((bit + flows - steps) % flows)));
  h.top.update(mask, turned(1));
  const scanAt = (stage: number): Value => turned((flows - (stage % flows)) % flows);
  const { scan } = openUnitsProbe.in(h.top);
  const inStep = [
    h.portsOf(flowTable).outputs.scan.eq(scanAt(h.stages.lookup)),
    h.lift(scan).eq(Encode(scanAt(stageOf(scan)))),
  ];
  h.assert({ lemmaScan: All(mask.any(), hasAtMostOneBit(mask), ...inStep) });
  return scanAt;
}

/** Makes the proof inductive: the table's registers hold what the ghosts say, a few cycles ahead of them. */
function tableAgrees(
  h: CoreHarness,
  chosenHash: Value,
  scanAt: (stage: number) => Value,
  { open, owned, leftOpen, held }: Readonly<Record<"open" | "owned" | "leftOpen" | "held", Value>>,
): void {
  const { stages } = h;
  const { flows, lookupSpacing } = h.plan;
  const { taken, roundLeft, inRound, tags } = h.probe(flowTableProbe);
  const isChosen = Join(tags.map((tag) => tag.eq(chosenHash)));
  // The entries that the scan has yet to reach in the round after a close-all.
  const ahead = range(flows)
    .map((steps) => Gate(roundLeft.gt(steps), scanAt(stages.lookup + flows - steps)))
    .reduce((a, b) => a.or(b));
  const age = stages.decide - stages.lookup;
  const was = h.pastSinceReset({ taken, ahead }, age);
  const tagLag = lookupSpacing > 3 ? 1 : 0;
  const tagged = h.pastSinceReset(taken, tagLag);
  const { waiting } = h.probe(openUnitsProbe);
  h.assert({
    lemmaRound: All(roundLeft.lt(flows), inRound.eq(roundLeft.any()), taken.and(ahead).eq(0)),
    lemmaTagsDiffer: All(
      ...tags.flatMap((tag, a) =>
        range(a).map((b) => Implies(tagged.bit(a).and(tagged.bit(b)), tag.ne(tags[b]))),
      ),
    ),
    lemmaOwners: h
      .past(isChosen, age - tagLag)
      .xor(owned)
      .and(was.taken)
      .eq(0),
    lemmaOpen: open.andNot(was.taken.and(leftOpen)).eq(0),
    lemmaWaiting: All(waiting.andNot(was.ahead).eq(0), held.eq(open.or(waiting))),
  });
}

/** Asserts what the table does with the hash that the solver has chosen. */
export function checkCam(h: CoreHarness, chosenHash: Value): { step: Step; owned: EntryBits } {
  const { flows } = h.plan;
  const step = followTable(h, chosenHash);
  const { isFollowed, wasOpen, open, swept, entries } = step;
  const owned = perEntry(h, "owned", step, isFollowed, Constant(0n, flows));
  const leftOpen = perEntry(h, "left_open", step, step.staysOpen, Repeat(step.settingChanged, flows));
  const held = perEntry(h, "held", step, step.staysOpen, swept);
  const ownUnits = open.and(owned.after);
  const scanAt = followScans(h);
  h.assert({
    oneEntryForEachHash: hasAtMostOneBit(ownUnits),
    hashFindsItsUnit: Implies(isFollowed, ownUnits.andNot(entries).eq(0)),
    unitKeepsItsHash: Implies(wasOpen.andNot(step.displaces), owned.atEntry.eq(isFollowed)),
    openIsTrue: Implies(wasOpen, leftOpen.atEntry),
    onlyUnitsAreSwept: swept.andNot(held.bits).eq(0),
    noUnitIsOverwritten: held.atEntry.eq(wasOpen),
    closedUnitsAreSwept: held.after.andNot(open).and(scanAt(h.stages.decided)).eq(0),
  });
  tableAgrees(h, chosenHash, scanAt, {
    open,
    owned: owned.after,
    leftOpen: leftOpen.after,
    held: held.after,
  });
  return { step, owned };
}
