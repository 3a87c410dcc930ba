import { All, Any, Choose, Constant, If, type Module, type Value } from "../../lang/index.js";
import { stateTable } from "../../lib/state-table.js";
import { timed, timedControl } from "../../lib/timed.js";
import type { Candidate } from "../parse/classifier.js";
import type { Joinable } from "./comparator.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";

export type JoinerInputs = {
  /** In the stage `entry`. */
  readonly found: EntryEvent;
  /** These two are in the stage before `decide`. */
  readonly joinable: Joinable;
  readonly candidate: Candidate;
  /** In the stage `verified`, which is that same stage. */
  readonly checksums: Readonly<Record<"ipIsGood" | "tcpIsGood", Value>>;
  readonly hasSlot: Value;
  /** In the stage `decide`. */
  readonly isOpen: Value;
};

/** What a frame did, in the stage `decided`. */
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
  /** In the stage before `decide`. */
  readonly coming: EntryEvent;
  /** In the stage `decide`. */
  readonly opens: Value;
  readonly staysOpen: Value;
  readonly decision: Decision;
};

/** The only loop of the decision pipeline: a unit's length and counts decide, and change with the decision. */
export function joiner(m: Module, plan: Plan, inputs: JoinerInputs): JoinerOutputs {
  m.description = "Decides whether a segment joins its unit, opens a new one or leaves alone.";
  const { stages, bits } = plan;
  const { decide } = stages;
  const hasEntry = timedControl(m, "has_entry", stages.entry, inputs.found.valid);
  const entry = timed(m, "entry", stages.entry, inputs.found.entry);
  const segment = timed(m, "segment", decide - 1, { ...inputs.candidate, ...inputs.joinable });
  const { isWellFormed, mayOpen } = inputs.candidate;
  const checksumsAreGood = inputs.checksums.ipIsGood.and(inputs.checksums.tcpIsGood);
  const { isEligible, wantsToOpen, opensUnlessJoining } = m.pipeWithReset("segment", {
    isEligible: isWellFormed.and(checksumsAreGood),
    wantsToOpen: mayOpen.and(checksumsAreGood),
    opensUnlessJoining: All(mayOpen, checksumsAreGood, hasEntry.at(decide - 1), inputs.hasSlot),
  });

  // `bytes` is the length of the merged frame. `count` counts data segments, or else duplicate ACKs.
  const next = m.forward("next", { bytes: bits.unitBytes, count: 16, hasData: 1, idsRepeat: 1, idsCount: 1 });
  // With three cycles or more between segments, the tests below get a stage of their own.
  const testStage = plan.lookupSpacing >= 3 ? decide - 1 : decide;
  const unitState = timed(
    m,
    "unit",
    testStage,
    stateTable(m, "unit", {
      write: { enable: hasEntry.at(decide), address: entry.at(decide), data: next },
      readAddress: entry.at(testStage - 1),
      collides: plan.backToBack,
    }),
  );
  const [early, held] = [segment.at(testStage), unitState.at(testStage)];
  const ids = { idsRepeat: held.idsRepeat.and(early.idRepeats), idsCount: held.idsCount.and(early.idCounts) };
  const tests = timed(m, "test", testStage, {
    ...ids,
    fits: held.bytes.le(early.room),
    takesData: held.hasData.and(ids.idsRepeat.or(ids.idsCount)),
    takesDuplicate: held.hasData.or(held.count.all()).not(),
  }).at(decide);

  const [now, unit] = [segment.at(decide), unitState.at(decide)];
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
  const staysOpen = m.wire("stays_open", If(joins, now.endsUnit.or(now.isShorter).not(), opensUnlessJoining));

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

  return {
    coming: { valid: hasEntry.at(decide - 1), entry: entry.at(decide - 1) },
    opens,
    staysOpen,
    decision: {
      hasEntry: hasEntry.at(stages.decided),
      entry: entry.at(stages.decided),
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
