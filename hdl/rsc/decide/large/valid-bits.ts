import {
  All,
  anyStage,
  If,
  Join,
  Probe,
  range,
  stageOf,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { toggleBits } from "../../../lib/toggle-bits.js";
import type { Plan } from "../../plan.js";
import type { EntryEvent } from "../../records.js";

export type ValidBitsInputs = Readonly<Record<"seemsOpen" | "staysOpen" | "closesAll", Value>> & {
  readonly sets: readonly Value[];
  readonly found: EntryEvent;
  /** Like `closesAll`, it is known a stage before it takes effect. */
  readonly eviction: EntryEvent;
};

/** For each half of the table, the bits that frames flip and those that evictions flip. */
export const validBitsProbe = new Probe<{ readonly halves: readonly (readonly Value[])[] }>("the valid bits");

/**
 * A frame and an eviction may each change an entry in the same cycle. So each flips bits of its own, and an entry has
 * a unit where the two differ.
 */
export function validBits(m: Module, _: Plan, inputs: ValidBitsInputs): Record<"occupied" | "isOpen", Value> {
  m.describe("Knows which entries of the large table have an open unit.", {
    occupied: "A bit for each way of the frame's sets that has a unit.",
    isOpen: "The frame's entry has a unit, after this cycle's other closes.",
  });
  const { sets, found, staysOpen } = inputs;
  const [read, decide] = [stageOf(sets), stageOf(staysOpen)];
  const eventsIn = (stage: number): Pick<ValidBitsInputs, "found" | "eviction" | "closesAll"> => {
    const [isFound, evicts, closesAll] = m.atWithReset(
      [found.valid, inputs.eviction.valid, inputs.closesAll],
      stage,
    );
    return {
      found: { valid: isFound, entry: m.at(found.entry, stage) },
      eviction: { valid: evicts, entry: m.at(inputs.eviction.entry, stage) },
      closesAll,
    };
  };
  const isLost = (entry: Value, { eviction, closesAll }: ReturnType<typeof eventsIn>): Value =>
    closesAll.or(eviction.valid.and(eviction.entry.eq(entry)));

  // On its way to its decision, the frame hears of each change that was too late for the reading of its sets.
  let wasOpen = inputs.seemsOpen;
  let distance = decide + 1 - read;
  for (let stage = stageOf(found); stage < decide; stage++) {
    const entry = m.at(found.entry, stage);
    const changes = range(Math.ceil(distance / (decide - stage))).map(() => stage + distance--);
    const isOpen = changes.reduce((sofar, at) => {
      const ahead = anyStage({ ...eventsIn(at), staysOpen: m.at(staysOpen, at) });
      return If(
        ahead.found.valid.and(ahead.found.entry.eq(entry)),
        ahead.staysOpen,
        sofar.andNot(isLost(entry, ahead)),
      );
    }, wasOpen);
    const own = eventsIn(stage);
    wasOpen =
      stage < decide - 1
        ? m.pipe(`seems_open_s${stage + 1}`, isOpen)
        : m.pipeWithReset("is_open", All(own.found.valid, isOpen, isLost(entry, own).not()));
  }

  const now = eventsIn(decide);
  const clears = eventsIn(decide + 1).closesAll;
  const writers = {
    by_frames: { valid: wasOpen.xor(staysOpen), entry: now.found.entry },
    by_evictions: now.eviction,
  };
  const halves = sets.map((group, half) =>
    Object.entries(writers).map(([name, { valid, entry }]) => {
      const flips = m.pipeWithReset(`flips_${name}${half}`, valid.and(entry.msb.eq(half)));
      const index = entry.truncate(entry.width - 1);
      return m.child(`${name}${half}`, { index, flips, clears, group }, toggleBits).bits;
    }),
  );
  validBitsProbe.offer(m, { halves });
  return {
    occupied: Join(halves.map(([byFrames, byEvictions]) => byFrames.xor(byEvictions))),
    isOpen: wasOpen,
  };
}
