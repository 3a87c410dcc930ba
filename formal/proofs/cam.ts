import {
  All,
  Constant,
  Encode,
  Gate,
  Join,
  OneHot,
  range,
  Repeat,
  type Value,
} from "../../hdl/lang/index.js";
import { evictor } from "../../hdl/rsc/decide/evictor.js";
import { HASH_BITS } from "../../hdl/rsc/decide/hash-taps.js";
import { flowTable } from "../../hdl/rsc/decide/flow-table.js";
import { openUnits } from "../../hdl/rsc/decide/open-units.js";
import { CoreHarness } from "../blocks.js";
import { lookupsAreOrderly } from "../contracts.js";
import { hasAtMostOneBit, Implies } from "../harness.js";
import type { Proof } from "../proof.js";

const MOST_FLOWS = 4;

/** A frame in the stage `decided`, and the table after it. `entries` has a bit for its entry, if it has one. */
type Step = Readonly<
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

/** Any segments, decisions, evictions and close-alls go in. */
function anyTraffic(h: CoreHarness, chosenHash: Value): Step {
  const { stages } = h;
  const { flows } = h.plan;
  const { inputs: table, outputs: looked } = h.block("flow_table", flowTable);
  const { inputs, outputs } = h.block("open_units", openUnits);
  const { hiddenPorts, settingsChanged, room } = h.block("evictor", evictor).inputs;
  const causes = h.cut("cause", { hiddenPorts, settingsChanged, room });
  const request = h.cut("lookup", table.lookup);
  const lookup = h.pastSinceReset(request, stages.lookup - stages.classified);
  const hash = h.cut("hash", table.hash);
  h.cut("may_displace", table.mayDisplace);
  h.cut("eviction", inputs.eviction);
  const { opens, staysOpen } = h.cut("frame", { opens: inputs.opens, staysOpen: inputs.staysOpen });

  const coming = h.lift(inputs.found);
  const entries = h.pastSinceReset(Gate(coming.valid, OneHot(coming.entry, flows)));
  h.assume({
    lookupsAreOrderly: lookupsAreOrderly(h, request),
    opensInItsEntry: Implies(opens, entries.any(), staysOpen),
    onlyUnitsStayOpen: Implies(staysOpen, opens.or(outputs.isOpen)),
  });
  const hasChosenHash = h.past(hash.eq(chosenHash), stages.lookup - stages.hashed);
  return h.top.wire("step", {
    isFollowed: h.pastSinceReset(lookup.valid.and(hasChosenHash), stages.decided - stages.lookup),
    ...h.pastSinceReset({ entries, wasOpen: outputs.isOpen, opened: opens, staysOpen }),
    displaces: h.past(h.lift(looked.displaces), stages.decided - stages.lookup - 1),
    settingChanged: h.pastSinceReset(causes.settingsChanged, stages.decided - stages.sampled),
    swept: Gate(outputs.swept.valid, OneHot(outputs.swept.entry, flows)),
    open: outputs.open,
  });
}

/** Before and after this cycle, and the bit that the frame finds. */
type EntryBits = Readonly<Record<"bits" | "after" | "atEntry", Value>>;

/** A bit for each entry, which a frame sets to `value` and `cleared` clears before that. */
function perEntry(h: CoreHarness, name: string, step: Step, value: Value, cleared: Value): EntryBits {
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
  const copies = ["flow_table", "open_units"]
    .flatMap((name) => [...(h.top.children.get(name)?.signals.values() ?? [])])
    .filter(({ name, resetValue }) => name.includes("scan") && resetValue);
  const inStep = copies.map(({ name, value, resetValue }) => {
    const start = Number(resetValue?.constant);
    const isMask = name === "scan_reg";
    return isMask ? h.lift(value).eq(turned(Math.log2(start))) : h.lift(value).eq(Encode(turned(start)));
  });
  h.assert({ lemmaScan: All(mask.any(), hasAtMostOneBit(mask), ...inStep) });
  return (stage) => turned((flows - (stage % flows)) % flows);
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
  const [taken, roundLeft, inRound] = ["taken", "round_left", "in_round"].map((name) =>
    h.peek(`flow_table.${name}_reg`),
  );
  const tags = range(flows).map((entry) => h.peek(`flow_table.tag${entry}_reg`));
  const isChosen = Join(tags.map((tag) => tag.eq(chosenHash)));
  // The entries that the scan has yet to reach in the round after a close-all.
  const ahead = range(flows)
    .map((steps) => Gate(roundLeft.gt(steps), scanAt(stages.lookup + flows - steps)))
    .reduce((a, b) => a.or(b));
  const age = stages.decide - stages.lookup;
  const was = h.pastSinceReset({ taken, ahead }, age);
  const tagLag = lookupSpacing > 3 ? 1 : 0;
  const tagged = h.pastSinceReset(taken, tagLag);
  const waiting = h.peek("open_units.waiting");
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

export const camProof: Proof = {
  name: "cam",
  claim:
    "A hash never has two open entries, finds the one that it has, and meets another's unit only to displace it. Each unit is handed on exactly once, and none outlives a change of a setting.",
  assumes: [
    "Lookups are as far apart as the shortest IP frame takes (axi-stream), and only they ask for entries.",
    "A frame opens a unit only in its own entry, and keeps open only what it opened or joined (comparator).",
  ],
  fault: {
    description: "The table forgets an entry that has a unit.",
    plant: (h) => h.rewire("flow_table.open", (open) => open.and(1)),
  },
  setUp(params) {
    const flows = Math.min(params.flows, MOST_FLOWS);
    const h = new CoreHarness({ ...params, flows });
    const chosenHash = h.chosen("hash", HASH_BITS);
    const step = anyTraffic(h, chosenHash);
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
    h.cover({
      tableIsFull: open.all(),
      backToBackHits: All(
        isFollowed,
        wasOpen,
        h.pastSinceReset(isFollowed.and(step.opened), h.plan.lookupSpacing),
      ),
      displaces: wasOpen.and(step.displaces),
      sweptEntryIsReused: step.opened.and(swept.and(entries).any()),
    });
    return {
      harness: h,
      method: { kind: "induction", depth: 2 * (h.stages.decided - h.stages.lookup) + 3 },
      reach: h.stages.decided + (flows + 2) * h.plan.lookupSpacing + 8,
      parameters: `this configuration, with flows = ${flows}`,
    };
  },
};
