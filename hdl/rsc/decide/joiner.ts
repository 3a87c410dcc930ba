import { All, Any, Choose, Constant, If, Probe, stageOf, type Module, type Value } from "../../lang/index.js";
import { readCycles, stateTable } from "../../lib/state-table.js";
import type { Checksums } from "../parse/checksum-verifier.js";
import type { Traits } from "../parse/classifier.js";
import { frameAt, type ParsedFrame } from "../parse/frame.js";
import type { Joinable } from "./comparator.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";

export type JoinerInputs = {
  readonly found: EntryEvent;
  readonly joinable: Joinable;
  readonly frame: ParsedFrame;
  readonly checksums: Checksums;
  readonly canOpen: Value;
  readonly isOpen: Value;
};

export type Decision = Readonly<
  Record<
    | "hasEntry"
    | "entry"
    | "isEligible"
    | "wasOpen"
    | "joined"
    | "opened"
    | "staysOpen"
    | "wantedToOpen"
    | "isShorter"
    | "isWindowUpdate"
    | "idFits",
    Value
  >
> & {
  /** The entry's unit before and after the frame. */
  readonly before: Readonly<Record<"bytes" | "hasData", Value>>;
  readonly after: Readonly<Record<"bytes" | "hasData" | "count", Value>>;
};

export type JoinerOutputs = {
  readonly coming: EntryEvent;
  readonly opens: Value;
  readonly staysOpen: Value;
  readonly decision: Decision;
  readonly onward: ParsedFrame;
};

export const joinerProbe = new Probe<{
  readonly units: Readonly<Record<"bytes" | "count" | "hasData" | "idsRepeat" | "idsCount", Value>>;
}>("the joiner");

/** Linux takes no more in one unit. */
const MOST_DATAGRAMS = 64;

/** The only loop of the decision pipeline: a unit's length and counts decide, and change with the decision. */
export function joiner(m: Module, plan: Plan, inputs: JoinerInputs): JoinerOutputs {
  m.describe("Decides whether a segment joins its unit, opens a new one or leaves alone.", {
    coming: "The entry of the frame that is decided next.",
    opens: "The frame opens a unit.",
    staysOpen: "Its entry has a unit afterwards.",
    decision: "What the frame did.",
    onward: "The frame, for the blocks after this one.",
  });
  const { bits } = plan;
  const { found } = inputs;
  const entryIn = (stage: number): EntryEvent => ({
    valid: m.atWithReset(found.valid, stage),
    entry: m.at(found.entry, stage),
  });
  const coming = entryIn(stageOf(inputs.joinable));
  const frame = frameAt(m, plan, inputs.frame, stageOf(coming));
  const { allAreGood } = m.at(inputs.checksums, stageOf(coming));
  const { isEligible, wantsToOpen, opensUnlessJoining } = m.pipeWithReset("segment", {
    isEligible: frame.is.wellFormed.and(allAreGood).note("C4"),
    wantsToOpen: frame.is.mayOpen.and(allAreGood),
    opensUnlessJoining: All(frame.is.mayOpen, allAreGood, coming.valid, inputs.canOpen).note("T3"),
  });
  const decide = stageOf(isEligible);
  m.head(stageOf(coming), "wait for the checksums", "decide");
  const segmentIn = (stage: number): Joinable & Traits => ({
    ...frameAt(m, plan, frame, stage).traits,
    ...m.at(inputs.joinable, stage),
  });
  const deciding = entryIn(decide);

  // `bytes` is the length of the merged frame. `count` counts data segments, or else duplicate ACKs.
  const next = m.forward(
    "next",
    { bytes: bits.unitBytes, count: 16, hasData: 1, idsRepeat: 1, idsCount: 1 },
    decide,
  );
  // With three cycles or more between segments, the tests below get a stage of their own.
  const testStage = plan.lookupSpacing >= 3 ? stageOf(coming) : decide;
  const held = stateTable(m, "unit", {
    style: plan.entryStyle,
    write: { enable: deciding.valid, address: deciding.entry, data: next },
    readAddress: entryIn(testStage - readCycles(plan.entryStyle)).entry,
    collides: plan.backToBack,
  });
  const early = segmentIn(testStage);
  const ids = { idsRepeat: held.idsRepeat.and(early.idRepeats), idsCount: held.idsCount.and(early.idCounts) };
  const tested = m.wire("test", {
    ...ids,
    fits: held.bytes.le(early.room).note("J1"),
    takesData: held.hasData.and(ids.idsRepeat.or(ids.idsCount)).note("J1, G5"),
    takesDuplicate: held.hasData.or(held.count.all()).not().note("J3"),
    fills: early.isLinuxUdp.and(held.count.truncate(Math.log2(MOST_DATAGRAMS)).all()).note("D4"),
  });

  const [now, unit, tests] = [segmentIn(decide), m.at(held, decide), m.at(tested, decide)];
  const idFits = m.wire("id_fits", tests.idsRepeat.or(tests.idsCount));
  const joins = m.wire(
    "joins",
    All(
      inputs.isOpen,
      isEligible,
      Any(
        All(now.asData, tests.takesData, tests.fits),
        now.asWindowUpdate,
        now.asDuplicateAck.and(tests.takesDuplicate),
      ),
    ),
  );
  const opens = m.wire("opens", opensUnlessJoining.andNot(joins));
  const staysOpen = m.wire(
    "stays_open",
    If(joins, Any(now.endsUnit, now.isShorter, tests.fills).not(), opensUnlessJoining),
  );

  const grown = {
    bytes: unit.bytes.add(now.payloadBytes.extend(bits.unitBytes)),
    count: unit.count.add(now.asWindowUpdate.not().extend(16)),
    hasData: unit.hasData,
    idsRepeat: tests.idsRepeat,
    idsCount: tests.idsCount,
  };
  const yes = Constant(1n, 1);
  const fresh = {
    bytes: now.datagramEnd.extend(bits.unitBytes),
    count: now.hasPayload.extend(16),
    hasData: now.hasPayload,
    idsRepeat: yes,
    idsCount: yes,
  };
  m.drive(next, Choose(joins, grown, fresh));

  joinerProbe.offer(m, { units: held });
  const decided = entryIn(decide + 1);
  return {
    coming,
    opens,
    staysOpen,
    onward: frameAt(m, plan, frame, stageOf(decided)),
    decision: {
      hasEntry: decided.valid,
      entry: decided.entry,
      ...m.pipeWithReset("decided", {
        isEligible,
        wasOpen: inputs.isOpen,
        joined: joins,
        opened: opens,
        staysOpen,
        wantedToOpen: wantsToOpen,
      }),
      ...m.pipe("decided", {
        isShorter: now.isShorter,
        isWindowUpdate: now.asWindowUpdate,
        idFits,
        before: unit,
        after: next,
      }),
    },
  };
}
