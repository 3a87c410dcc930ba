import { Any, bitsFor, If, type Module, type Stream, type Value } from "../../lang/index.js";
import { timed, timedControl } from "../../lib/timed.js";
import { walk } from "../../lib/walk.js";
import { LONGEST_HEADER_BYTES } from "../framing.js";
import type { SummaryWrite, UnitSummary } from "../decide/incremental-checksum.js";
import type { Plan } from "../plan.js";
import type { Departure } from "./scheduler.js";

export type ReaderInputs = {
  readonly departure: Stream<Departure>;
  /** The output queue has room for all the beats on their way. */
  readonly hasRoom: Value;
  readonly nextPage: Value;
  readonly summaryWrite: SummaryWrite;
};

/** A beat whose word the unit buffer gives in this cycle. `index` counts only as far as headers reach. */
export type ReadBeat = Readonly<Record<"valid" | "last" | "index" | "isRewritten", Value>> & {
  readonly departure: Departure;
};

export type ReaderOutputs = {
  readonly departed: Value;
  readonly read: Readonly<Record<"page" | "word" | "entersPage", Value>>;
  readonly freedPage: Stream<Value>;
  readonly freedSlot: Stream<Value>;
  readonly beat: ReadBeat;
  /** The same, a cycle before. */
  readonly coming: ReadBeat;
  /** A cycle after `beat`. */
  readonly summary: UnitSummary;
  readonly isBusy: Value;
};

export function reader(m: Module, plan: Plan, inputs: ReaderInputs): ReaderOutputs {
  m.description = "Follows each departing chain through the unit buffer, and frees its pages and slot.";
  const { bits } = plan;
  const { payload: queued } = inputs.departure;
  const length = { lastIndex: queued.lastByte.slice(bits.lane), isSingle: queued.isSingleBeat };
  const stepped = walk(m, inputs.departure, length, inputs.hasRoom);
  const { index } = stepped.beat;
  const word = index.truncate(bits.word);
  const headerIndexBits = bitsFor(Math.ceil(LONGEST_HEADER_BYTES / plan.beatBytes) - 1);
  const valid = timedControl(m, "valid", 1, stepped.beat.valid);
  const beat = timed(m, "beat", 1, {
    last: stepped.beat.last,
    index: index.truncate(headerIndexBits),
    isRewritten: stepped.run.isMerged.andNot(index.slice(headerIndexBits).any()),
    departure: stepped.run,
  });

  // A page of four words leaves time to register the link.
  const nextPage = bits.word > 1 ? m.pipe("next_page", inputs.nextPage) : inputs.nextPage;
  const leavesPage = m.wire("leaves_page", stepped.isBetweenRuns.or(word.all()));
  const entersPage = m.wire("enters_page", inputs.hasRoom.and(leavesPage));
  const page = m.pipe("page", If(stepped.isBetweenRuns, queued.head, nextPage), entersPage);

  const { valid: writes, payload: written } = inputs.summaryWrite;
  const summary = m.ram("summaries", {
    style: plan.slotStyle,
    write: { enable: writes, address: written.slot, data: written.summary },
    read: { address: beat.at(3).departure.slot },
  });
  const { last, departure } = beat.at(4);
  // While the reader waits for room in the middle of a chain, no stage is valid.
  const isBusy = Any(stepped.isBetweenRuns.not(), valid.at(1), valid.at(2), valid.at(3));
  return {
    departed: stepped.ready,
    read: { page, word, entersPage: m.pipe("has_entered_page", entersPage) },
    freedPage: { valid: valid.at(1).and(leavesPage), payload: page },
    freedSlot: { valid: valid.at(4).and(last).and(departure.isUnit), payload: departure.slot },
    beat: { ...beat.at(4), valid: valid.at(4).andNot(departure.isWaste) },
    coming: { ...beat.at(3), valid: valid.at(3) },
    summary: m.pipe("summary", summary),
    isBusy: m.pipeWithReset("is_busy", isBusy),
  };
}
