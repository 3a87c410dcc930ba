import { Encode, Gate, If, Join, range, type Bundle, type Module, type Value } from "../../lang/index.js";
import { timed, timedControl } from "../../lib/timed.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import { scanMask } from "./scan.js";

export type FlowTableInputs = {
  /** Two stages after `parsed`. */
  readonly hash: Value;
  /** In the stage `lookup`, as is `closesAll`. */
  readonly lookup: Readonly<Record<"valid" | "wantsEntry", Value>>;
  readonly closesAll: Value;
  /** In the stage `decided`: a bit for each entry that has a unit. */
  readonly open: Value;
};

/** The frame's entry, if it has one, in the stage `entry`. */
export function flowTable(m: Module, plan: Plan, inputs: FlowTableInputs): { found: EntryEvent } {
  m.description = "The CAM that gives each connection's hash an entry.";
  const { flows, stages, backToBack } = plan;
  const { lookup, closesAll } = inputs;
  const hashes = timed(m, "hash", stages.parsed + 2, inputs.hash);
  // Segments that are further apart leave time for more registers.
  const [isSpaced, isRelaxed] = [!backToBack && flows > 1, plan.lookupSpacing > 3];
  const pipeIf = <B extends Bundle>(registered: boolean, name: string, values: B): B =>
    registered ? m.pipe(name, values) : m.wire(name, values);
  const [hash, soughtHash] = [hashes.at(stages.lookup), hashes.at(stages.lookup - (isRelaxed ? 2 : 1))];

  const taken = m.register("taken", flows, 0);
  const matches = m.register("hash_matches", flows);
  const current = m.wire("current", Gate(closesAll.not(), taken));
  // Hits and `firstFree` must see the same cycle, or a connection could miss its own entry just as it comes free.
  const sought = isRelaxed ? current : isSpaced ? m.pipe("was_current", current) : taken;
  const hits = m.wire("hits", matches.and(sought));
  const match = pipeIf(isRelaxed, "match", { entries: hits, any: hits.any() });
  const isHit = m.wire("is_hit", match.any.andNot(closesAll));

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
  const firstFree = pipeIf(isSpaced, "first_free", taken.add(1).andNot(taken));
  const target = m.wire("target", If(followsScan, scanMask(m, "scan", plan, stages.lookup), firstFree));

  const allotted = m.wire("allotted", Gate(lookup.wantsEntry.andNot(isHit), target));
  const chosen = timedControl(
    m,
    "chosen",
    stages.lookup,
    Gate(lookup.valid.andNot(closesAll), match.entries).or(allotted),
  );
  const tagWrite = pipeIf(isRelaxed, "tag_write", { allotted, hash });
  const repeatsHash = m.wire("repeats_hash", soughtHash.eq(hash));
  m.update(
    matches,
    Join(
      range(flows).map((entry) => {
        const isEqual = m.pipe(`tag${entry}`, tagWrite.hash, tagWrite.allotted.bit(entry)).eq(soughtHash);
        return backToBack ? If(allotted.bit(entry), repeatsHash, isEqual) : isEqual;
      }),
    ),
  );

  // An entry stays taken while it has a unit, or a frame is on its way to it.
  const onTheirWay = range(stages.decide - stages.lookup).map((step) => chosen.at(stages.lookup + 1 + step));
  const wasNeeded = m.pipe(
    "was_needed",
    onTheirWay.reduce((a, b) => a.or(b), inputs.open),
  );
  const [justChosen] = onTheirWay;
  m.update(taken, current.and(wasNeeded.or(justChosen)).or(chosen.at(stages.lookup)));

  return {
    found: {
      valid: m.pipeWithReset("has_entry", justChosen.any()),
      entry: m.pipe("entry", Encode(justChosen)),
    },
  };
}
