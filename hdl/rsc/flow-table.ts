import { All, Any, Encode, Gate, If, Join, OneHot, range, type Module, type Value } from "../lang/index.js";
import { timed, timedControl } from "../lib/timed.js";
import type { Plan } from "./plan.js";
import type { EntryEvent } from "./records.js";
import { scanMask } from "./scan.js";

export type FlowTableInputs = {
  /** Two stages after `parsed`. */
  readonly hash: Value;
  /** In the stage `lookup`, as is `closesAll`. */
  readonly lookup: Readonly<Record<"valid" | "wantsEntry", Value>>;
  readonly closesAll: Value;
  /** In the stage `decided`: entries that were left without a unit. */
  readonly vacated: readonly EntryEvent[];
};

/** The frame's entry, if it has one, in the stage `entry`. */
export function flowTable(m: Module, plan: Plan, inputs: FlowTableInputs): { found: EntryEvent } {
  m.description = "The CAM that gives each connection's hash an entry.";
  const { flows, stages, backToBack } = plan;
  const { lookup, closesAll } = inputs;
  const hashes = timed(m, "hash", stages.parsed + 2, inputs.hash);
  const [nextHash, hash] = [hashes.at(stages.lookup - 1), hashes.at(stages.lookup)];
  // Between segments that are further apart there is time for a register.
  const ifSpaced = (name: string, value: Value): Value =>
    backToBack || flows === 1 ? m.wire(name, value) : m.pipe(name, value);

  const taken = m.register("taken", flows, 0);
  const matches = m.register("hash_matches", flows);
  const hits = m.wire("hits", matches.and(taken));
  const isHit = m.wire("is_hit", hits.any().andNot(closesAll));

  // Closed units leave their entries as the scan passes. For that one round new units go where the scan is, which
  // keeps the units of consecutive close-alls in order.
  const roundLeft = m.register("round_left", plan.bits.units, 0);
  const inRound = m.register("in_round", 1, 0);
  const nextRoundLeft = m.wire(
    "next_round_left",
    If(closesAll, flows - 1, roundLeft.sub(inRound.extend(roundLeft.width))),
  );
  m.update(roundLeft, nextRoundLeft);
  m.update(inRound, If(closesAll, Number(flows > 1), roundLeft.gt(1)));
  const followsScan = m.wire("follows_scan", closesAll.or(inRound));
  const firstFree = ifSpaced("first_free", taken.add(1).andNot(taken));
  const target = m.wire("target", If(followsScan, scanMask(m, "scan", plan, stages.lookup), firstFree));

  const allotted = m.wire("allotted", Gate(lookup.wantsEntry.andNot(isHit), target));
  const chosen = m.wire("chosen", Gate(lookup.valid.andNot(closesAll), hits).or(allotted));
  // A tag may be written a cycle late when the next lookup is three or more away.
  const tagWrite = plan.lookupSpacing > 2 ? m.pipe("tag_write", { allotted, hash }) : { allotted, hash };
  const repeatsHash = m.wire("repeats_hash", nextHash.eq(hash));
  m.update(
    matches,
    Join(
      range(flows).map((entry) => {
        const tag = m.pipe(`tag${entry}`, tagWrite.hash, tagWrite.allotted.bit(entry));
        return backToBack ? If(allotted.bit(entry), repeatsHash, tag.eq(nextHash)) : tag.eq(nextHash);
      }),
    ),
  );

  const lastChosen = m.pipeWithReset("chosen", chosen);
  const hasEntry = timedControl(m, "has_entry", stages.lookup + 1, lastChosen.any());
  const entry = timed(m, "entry", stages.lookup + 1, Encode(lastChosen));

  // An entry stays taken while a frame is on its way to it. That frame vacates it again, or opens a unit.
  const isAwaited = (wanted: Value, from: number, to: number): Value =>
    Any(
      ...range(to - from + 1).map((step) => hasEntry.at(from + step).and(entry.at(from + step).eq(wanted))),
    );
  const freed = inputs.vacated.map((vacated, index) => {
    const isFree = m.pipeWithReset(
      `vacated${index}_is_free`,
      vacated.valid.andNot(isAwaited(vacated.entry, stages.entry, stages.decide)),
    );
    const which = m.pipe(`vacated${index}_entry`, vacated.entry);
    const frees = m.wire(
      `vacated${index}_frees`,
      All(isFree, isAwaited(which, stages.entry, stages.entry).not()),
    );
    return Gate(frees, OneHot(which, flows));
  });
  const released = m.wire("released", freed.reduce((a, b) => a.or(b)).andNot(lastChosen));
  m.update(taken, Gate(closesAll.not(), taken.andNot(released)).or(chosen));

  return { found: { valid: hasEntry.at(stages.entry), entry: entry.at(stages.entry) } };
}
