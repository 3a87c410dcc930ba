import { Any, If, type Module, type Stream, type Value } from "../lang/index.js";
import { timed, timedControl } from "../lib/timed.js";
import { walk } from "../lib/walk.js";
import type { SummaryWrite, UnitSummary } from "./incremental-checksum.js";
import type { Plan } from "./plan.js";
import type { Departure } from "./scheduler.js";

export type ReaderInputs = {
  readonly departure: Stream<Departure>;
  /** The output queue has room for all the beats on their way. */
  readonly hasRoom: Value;
  readonly nextPage: Value;
  readonly summaryWrite: SummaryWrite;
};

/** A beat whose word the unit buffer gives in this cycle. */
export type ReadBeat = Readonly<Record<"valid" | "last" | "index", Value>> & {
  readonly departure: Departure;
};

export type ReaderOutputs = {
  readonly departed: Value;
  readonly read: Readonly<Record<"page" | "word" | "entersPage", Value>>;
  readonly freedPage: Stream<Value>;
  readonly freedSlot: Stream<Value>;
  readonly beat: ReadBeat;
  /** A cycle after `beat`. */
  readonly summary: UnitSummary;
  readonly isBusy: Value;
};

export function reader(m: Module, plan: Plan, inputs: ReaderInputs): ReaderOutputs {
  m.description = "Follows each departing chain through the unit buffer, and frees its pages and slot.";
  const { bits } = plan;
  const { payload: queued } = inputs.departure;
  const stepped = walk(
    m,
    {
      valid: inputs.departure.valid,
      lastIndex: queued.lastByte.slice(bits.lane),
      isSingle: queued.isSingleBeat,
    },
    inputs.hasRoom,
  );
  const valid = timedControl(m, "valid", 0, stepped.beat.valid);
  const beat = timed(m, "beat", 0, { last: stepped.beat.last, index: stepped.beat.index, departure: queued });
  const wordAt = (stage: number): Value => beat.at(stage).index.truncate(bits.word);

  // A page of four words leaves time to register the link.
  const nextPage = bits.word > 1 ? m.pipe("next_page", inputs.nextPage) : inputs.nextPage;
  const entersPage = m.wire("enters_page", stepped.beat.valid.and(wordAt(0).eq(0)));
  const page = m.pipe("page", If(stepped.beat.first, queued.head, nextPage), entersPage);

  const { valid: writes, payload: written } = inputs.summaryWrite;
  const summary = m.ram("summaries", {
    style: plan.slotStyle,
    write: { enable: writes, address: written.slot, data: written.summary },
    read: { address: beat.at(3).departure.slot },
  });
  const { last, departure } = beat.at(4);
  return {
    departed: stepped.done,
    read: { page, word: wordAt(1), entersPage: m.pipe("has_entered_page", entersPage) },
    freedPage: { valid: valid.at(1).and(beat.at(1).last.or(wordAt(1).all())), payload: page },
    freedSlot: { valid: valid.at(4).and(last).and(departure.isUnit), payload: departure.slot },
    beat: { ...beat.at(4), valid: valid.at(4).andNot(departure.isWaste) },
    summary: m.pipe("summary", summary),
    isBusy: m.pipeWithReset("is_busy", Any(valid.at(1), valid.at(2), valid.at(3))),
  };
}
