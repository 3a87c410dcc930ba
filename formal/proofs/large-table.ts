import {
  All,
  anyStage,
  Concat,
  Constant,
  Gate,
  inStage,
  Join,
  Module,
  OneHot,
  range,
  type Value,
} from "../../hdl/lang/index.js";
import { toggleBitsProbe } from "../../hdl/lib/toggle-bits.js";
import { placer } from "../../hdl/rsc/block.js";
import { HASH_BITS } from "../../hdl/rsc/decide/hash-taps.js";
import { hashTable, hashTableProbe, SEARCH_CYCLES } from "../../hdl/rsc/decide/large/hash-table.js";
import { validBits, validBitsProbe } from "../../hdl/rsc/decide/large/valid-bits.js";
import { HALVES, setMasksOf, setOf, tagOf } from "../../hdl/rsc/decide/large/sets.js";
import { planOf, type Plan } from "../../hdl/rsc/plan.js";
import { Harness, hasAtMostOneBit, Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord } from "../rams.js";

const WAYS = 2;
const FLOWS = 2 * HALVES * WAYS;
const FREE_HASH_BITS = 3;
/** The core takes six. */
const LOOKUP_TO_DECISION = 4;
const DECIDE = SEARCH_CYCLES + LOOKUP_TO_DECISION;
const DECIDED = DECIDE + 1;

/** A frame in the stage `decided`, and what else happens with it. */
type Step = Readonly<
  Record<
    | "looksUp"
    | "hash"
    | "chosen"
    | "hasEntry"
    | "entry"
    | "wasOpen"
    | "opened"
    | "staysOpen"
    | "displaces"
    | "closesAll"
    | "evicts"
    | "victim",
    Value
  >
>;

/** A bit for each way of `sets`: set for the one that `entry` is, if any. */
function wayIn(sets: readonly Value[], valid: Value, entry: Value): Value {
  const [way, set] = [entry.truncate(Math.log2(WAYS)), entry.slice(Math.log2(WAYS))];
  return Join(
    sets.map((own, half) => Gate(valid.and(set.eq(Concat(Constant(half, 1), own))), OneHot(way, WAYS))),
  );
}

/** Wires the two blocks as the core does. Any segments, decisions, evictions and close-alls go in. */
function anyTraffic(h: Harness, plan: Plan): Step {
  const [{ top }, place] = [h, placer(h.top, plan)];
  const hash = top.wire("hash", inStage(h.free("hash", FREE_HASH_BITS).extend(HASH_BITS), 0));
  const lookup = inStage(h.free("lookup", { valid: 1, wantsEntry: 1 }), 0);
  const early = inStage(
    h.free("early", { closesAll: 1, eviction: { valid: 1, entry: plan.bits.entry } }),
    DECIDE - 1,
  );
  const { opens, staysOpen } = inStage(h.free("frame", { opens: 1, staysOpen: 1 }), DECIDE);
  const occupied = top.forward("occupied", HALVES * WAYS, SEARCH_CYCLES - 1);
  const opened = top.pipeWithReset("opened", opens);
  const { sets, found, seemsOpen, displaces } = place("flow_table", hashTable, {
    hash,
    lookup,
    occupied,
    opened,
    ...h.free("table", { isCrowded: 1, mayDisplace: 1 }),
  });
  const units = place("valid_bits", validBits, { sets, found, seemsOpen, staysOpen, ...early });
  top.drive(occupied, units.occupied);

  const [hasEntry, isOpen] = anyStage([top.atWithReset(found.valid, DECIDE), units.isOpen]);
  h.assume({
    onlyLookupsWantEntries: anyStage(Implies(lookup.wantsEntry, lookup.valid)),
    opensInItsEntry: anyStage(Implies(opens, hasEntry, staysOpen)),
    onlyUnitsStayOpen: anyStage(Implies(staysOpen, opens.or(isOpen))),
  });
  const control = {
    looksUp: lookup.valid,
    hasEntry: found.valid,
    wasOpen: units.isOpen,
    opened,
    staysOpen,
    closesAll: early.closesAll,
    evicts: early.eviction.valid,
  };
  return anyStage({
    ...top.atWithReset(control, DECIDED),
    ...top.at({ hash, entry: found.entry, victim: early.eviction.entry, displaces }, DECIDED),
    chosen: h.probe(hashTableProbe).decided.chosen,
  });
}

/** The hash table's own copies of a frame agree with its hash and its entry. */
function entryIsRight(h: Harness, plan: Plan, step: Step): Value {
  const kept = h.probe(hashTableProbe).decided;
  const sets = setMasksOf(plan, WAYS).map((masks) => setOf(masks, step.hash));
  return All(
    step.hasEntry.eq(step.chosen.any()),
    Implies(step.hasEntry, step.looksUp, kept.tag.eq(tagOf(step.hash, sets)), Same(kept.sets, sets)),
    Implies(step.hasEntry, wayIn(sets, step.hasEntry, step.entry).eq(step.chosen)),
  );
}

/** What the RAMs say of the ways of one hash's sets: which have a unit, and which have its tag. */
function stored(h: Harness, hash: Value, sets: readonly Value[]): Record<"open" | "tagged", Value> {
  const bitsOf = (bits: Value, set: Value): Value => {
    const block = h.blockBehind(bits);
    const own = h.probe(toggleBitsProbe, block);
    const [row, copy] = [own.rows, own.copy].map((ram) => followWord(h, ram, set));
    const isUsed = own.used.at(set);
    h.assert({ [`lemma_${h.nameOf(block)}`]: Implies(isUsed, row.eq(copy)) });
    return Gate(isUsed, row);
  };
  const [{ halves }, { tags }] = [h.probe(validBitsProbe), h.probe(hashTableProbe)];
  return {
    open: Join(
      halves.map(([byFrames, byEvictions], half) =>
        bitsOf(byFrames, sets[half]).xor(bitsOf(byEvictions, sets[half])),
      ),
    ),
    tagged: Join(
      tags.map((ram, way) => followWord(h, ram, sets[Math.floor(way / WAYS)]).eq(tagOf(hash, sets))),
    ),
  };
}

export const largeTableProof: Proof = {
  name: "large-table",
  claim:
    "In the set-associative table a hash never has two open entries, finds the one that it has, and meets another's unit only to displace it. A frame is told truly whether its entry has a unit.",
  assumes: [
    "A frame opens a unit only in its own entry, and keeps open only what it opened or joined; it never joins a unit of another hash (comparator).",
    "Only open units are evicted, and none with a close-all.",
    "A frame of another hash gets one entry at most, as this proof shows of any hash.",
  ],
  fault: {
    description: "A frame does not see which entry the one just ahead of it took.",
    plant: (h) => h.override(h.probe(hashTableProbe).keptByLast, (kept) => kept.and(0)),
  },
  setUp(params) {
    const plan = planOf({ ...params, flows: FLOWS });
    const h = new Harness(new Module("large_table"));
    const step = anyTraffic(h, plan);
    const hash = h.chosen("hash", FREE_HASH_BITS).extend(HASH_BITS);
    const sets = h.top.wire(
      "followed_sets",
      setMasksOf(plan, WAYS).map((masks) => setOf(masks, hash)),
    );
    const isFollowed = h.top.wire("is_followed", step.looksUp.and(step.hash.eq(hash)));
    const [way, evicted] = h.top.wire("ways", [
      wayIn(sets, step.hasEntry, step.entry),
      wayIn(sets, step.evicts, step.victim),
    ]);
    const { open, owned } = h.top.register("ghost", { open: way.width, owned: way.width }, 0);
    const left = h.top.wire("left_open", Gate(step.closesAll.not(), open.andNot(evicted)));
    const set = (bits: Value, value: Value): Value => bits.andNot(way).or(Gate(value, way));
    h.top.update({ open, owned }, { open: set(left, step.staysOpen), owned: set(owned, isFollowed) });

    const rams = stored(h, hash, sets);
    const ahead = range(DECIDED).map((age) => h.pastSinceReset({ way, isFollowed }, age + 1));
    const meetsUnit = way.and(left).any();
    h.assume({
      evictsOpenUnits: All(evicted.andNot(open).eq(0), step.evicts.and(step.closesAll).not()),
      displacersDoNotJoin: Implies(step.displaces.and(step.staysOpen), step.opened),
      othersGetOneEntry: isFollowed.or(hasAtMostOneBit(step.chosen)),
    });
    h.assert({
      oneEntryForEachFrame: Implies(isFollowed, hasAtMostOneBit(step.chosen), way.eq(step.chosen)),
      oneEntryForEachHash: hasAtMostOneBit(open.and(owned)),
      hashFindsItsUnit: Implies(isFollowed, left.and(owned).andNot(way).eq(0)),
      unitKeepsItsHash: Implies(meetsUnit.andNot(step.displaces), way.and(owned).any().eq(isFollowed)),
      openIsTrue: Implies(way.any(), step.wasOpen.eq(meetsUnit)),
      lemmaVictim: hasAtMostOneBit(h.probe(hashTableProbe).victim),
      lemmaEntry: entryIsRight(h, plan, step),
      lemmaRams: All(rams.open.eq(open), rams.tagged.xor(owned).and(open).eq(0)),
      lemmaFramesAhead: All(
        ...ahead.map((other) =>
          All(
            Implies(All(isFollowed, other.isFollowed, other.way.any()), way.eq(other.way)),
            Implies(isFollowed.xor(other.isFollowed), way.and(other.way).eq(0)),
          ),
        ),
      ),
    });
    h.cover({
      backToBackHits: All(isFollowed, meetsUnit, h.pastSinceReset(isFollowed.and(step.opened))),
      backToBackInOneSet: All(
        isFollowed,
        step.opened,
        h.pastSinceReset(All(isFollowed.not(), step.opened, way.any())),
      ),
      displaces: All(isFollowed, meetsUnit, step.displaces),
    });
    return {
      harness: h,
      method: { kind: "induction", depth: 2 * DECIDED + 2 },
      reach: 2 * DECIDED + 6,
      parameters: `${FLOWS} entries in sets of ${WAYS}, hashes of ${FREE_HASH_BITS} bits, ${LOOKUP_TO_DECISION} stages from lookup to decision`,
    };
  },
};
