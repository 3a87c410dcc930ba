import {
  anyStage,
  AtMostOne,
  Concat,
  Encode,
  Gate,
  If,
  Join,
  Probe,
  range,
  stageOf,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { lowestSet } from "../../../lib/index.js";
import type { Plan } from "../../plan.js";
import type { EntryEvent } from "../../records.js";
import type { Lookup } from "../table.js";
import { HALVES, setMasksOf, setOf, tagOf } from "./sets.js";

export type HashTableInputs = Readonly<
  Record<"hash" | "occupied" | "opened" | "isCrowded" | "mayDisplace", Value>
> & {
  readonly lookup: Lookup;
};

export type HashTableOutputs = Readonly<Record<"seemsOpen" | "foundFull" | "displaces", Value>> & {
  readonly sets: readonly Value[];
  readonly found: EntryEvent;
};

export const hashTableProbe = new Probe<
  Readonly<Record<"victim" | "keptByLast", Value>> & {
    /** The RAM of each way. */
    readonly tags: readonly Value[];
    readonly decided: Readonly<Record<"chosen" | "tag", Value>> & { readonly sets: readonly Value[] };
  }
>("the hash table");

/** From a hash to the choice of its entry. */
export const SEARCH_CYCLES = 3;

const either = (values: readonly Value[]): Value => values.reduce((a, b) => a.or(b));

/**
 * A tag counts only while its entry has a unit, so none is ever erased. What the RAMs say is some cycles old. The
 * frames on their way to a decision make up for that: each keeps its entry for its own hash, and from all others.
 */
export function hashTable(m: Module, plan: Plan, inputs: HashTableInputs): HashTableOutputs {
  m.describe("The set-associative table that gives each connection's hash an entry.", {
    lookup: "The frame is a segment, and may open a unit.",
    sets: "The connection's set in each half.",
    found: "The frame's entry, if it has one.",
    seemsOpen: "That entry had a unit when its set was read.",
    foundFull: "The frame found no free entry.",
    displaces: "The frame took its entry from another connection.",
  });
  const [read, decided] = [stageOf(inputs.hash), stageOf(inputs.opened)];
  const choice = read + SEARCH_CYCLES;
  const choices = inputs.occupied.width;
  const setSize = choices / HALVES;
  m.head(
    read,
    "read both sets",
    "compare with the frames ahead",
    "compare the tags",
    "hit an entry, or take one",
    "number the entry",
  );
  const sets = m.wire(
    "set",
    setMasksOf(plan, setSize).map((masks) => setOf(masks, inputs.hash)),
  );
  const tag = m.wire("tag", tagOf(inputs.hash, sets));
  const chosen = m.forward("chosen", choices, choice);
  const chosenIn = (stage: number): Value => m.atWithReset(chosen, stage);

  const writes = m.wire("tag_writes", Gate(inputs.opened, chosenIn(decided)));
  const tags = range(choices).map((way) => {
    const set = sets[Math.floor(way / setSize)];
    const write = { enable: writes.bit(way), address: m.at(set, decided), data: m.at(tag, decided) };
    return m.pipe(`way${way}_tag`, m.ram(`way${way}`, { style: "block", write, read: { address: set } }));
  });

  // The frame `distance` cycles ahead: which of this frame's ways are also its ways, and whether it has this hash.
  const [nearest, ...others] = range(decided - read).map((index) => {
    const distance = index + 1;
    const [own, its] = [m.at({ sets, tag }, read + 1), anyStage(m.at({ sets, tag }, read + 1 + distance))];
    const sharesSet = own.sets.map((set, half) => set.eq(its.sets[half]));
    return m.pipe(`ahead${distance}`, { sharesSet, isTwin: own.tag.eq(its.tag).and(sharesSet[0]) });
  });
  const claimOf = (ahead: typeof nearest, distance: number): Record<"kept" | "own", Value> => {
    const its = anyStage(chosenIn(stageOf(ahead) + distance));
    return {
      kept: Join(its.split(setSize).map((ways, half) => Gate(ahead.sharesSet[half], ways))),
      own: Gate(ahead.isTwin, its),
    };
  };

  const claims = others.map((ahead, index) => claimOf(ahead, index + 2));
  const kept = m.wire("kept", either(claims.map((claim) => claim.kept)));
  const settled = m.wire("settled", inputs.occupied.andNot(kept));
  const matches = m.wire("tag_matches", Join(tags.map((each) => each.eq(m.at(tag, stageOf(each))))));
  const ways = m.pipe("ways", {
    hit: matches.and(settled).or(either(claims.map((claim) => claim.own))),
    free: Gate(anyStage(inputs.isCrowded).not(), inputs.occupied.or(kept).not()),
    settled,
  });

  // Only the frame just ahead is left, which chose a cycle ago.
  const last = m.wire("last", claimOf(m.at(nearest, choice), 1));
  const hits = m.wire("hits", ways.hit.andNot(last.kept).or(last.own));
  const free = m.wire("free", ways.free.andNot(last.kept));
  const lookup = m.atWithReset(inputs.lookup, choice);
  const needsEntry = m.wire("needs_entry", lookup.wantsEntry.andNot(hits.any()));

  const findsFull = m.wire("finds_full", needsEntry.andNot(free.any()));
  const victim = m.register("victim", choices, 1);
  const tries = m.wire("tries_victim", findsFull.and(anyStage(inputs.mayDisplace)).note("T3"));
  const displaced = m.wire("displaced", Gate(tries, victim.and(ways.settled).andNot(last.kept)));
  m.update(victim, Concat(victim.truncate(choices - 1), victim.msb), m.pipeWithReset("tried_victim", tries));
  m.drive(chosen, either([Gate(lookup.valid, hits), Gate(needsEntry, lowestSet(free)), displaced]));
  m.assert("frame_gets_one_entry", AtMostOne(chosen));

  const way = chosenIn(choice + 1);
  const [wayNumber, [left, right]] = [m.wire("way_number", Encode(way)), m.at(sets, choice + 1)];
  const entry = Concat(wayNumber.msb, If(wayNumber.msb, right, left), wayNumber.truncate(Math.log2(setSize)));
  hashTableProbe.offer(m, {
    ...{ tags, victim, keptByLast: last.kept },
    decided: { chosen: chosenIn(decided), ...m.at({ sets, tag }, decided) },
  });
  return {
    sets,
    found: { valid: m.pipeWithReset("has_entry", way.any()), entry: m.pipe("entry", entry) },
    seemsOpen: m.pipe("seems_open", way.and(m.at(inputs.occupied, choice + 1)).any()),
    foundFull: m.pipeWithReset("found_full", findsFull),
    displaces: m.pipe("displaces", displaced.any()),
  };
}
