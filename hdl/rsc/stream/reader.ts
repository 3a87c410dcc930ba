import {
  All,
  Any,
  anyStage,
  bitsFor,
  Concat,
  If,
  inStage,
  Probe,
  range,
  stageOf,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { loadEither } from "../../lib/delay.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import { walk } from "../../lib/walk.js";
import { longestHeaderBytes } from "../framing.js";
import type { UnitHeader } from "../seam.js";
import type { Plan } from "../plan.js";
import type { ReadRequest } from "./scheduler.js";

const SUMMARY_FIELDS = [
  "ack",
  "window",
  "tsval",
  "tsecr",
  "flags",
  "ttl",
  "ipChecksum",
  "tcpChecksum",
  "udpChecksum",
  "outerIpChecksum",
  "count",
  "hasData",
  "tsDelta",
  "segSize",
] as const;

/** What this delivery keeps of a unit's header. */
export type UnitSummary = Pick<UnitHeader, (typeof SUMMARY_FIELDS)[number]>;

export type ReaderInputs = {
  readonly readRequest: Channel<ReadRequest>;
  readonly hasRoom: Value;
  readonly nextPage: Value;
  readonly header: Flow<UnitHeader>;
  readonly slot: Value;
};

/** `index` counts words from the start of the first page, only as far as headers reach. */
export type ReadBeat = Readonly<Record<"valid" | "last" | "index" | "isRewritten", Value>> & {
  readonly readRequest: ReadRequest;
};

export type ReaderOutputs = {
  readonly read: Readonly<Record<"page" | "word" | "entersPage", Value>>;
  readonly freedPage: Flow<Value>;
  readonly freedSlot: Flow<Value>;
  readonly beat: ReadBeat;
  readonly coming: ReadBeat;
  readonly summary: UnitSummary;
  readonly isBusy: Value;
};

export const readerProbe = new Probe<
  Readonly<Record<"lonePage" | "isInSharedPage" | "isInLonePage" | "isBusy", Value>> & {
    readonly current: ReadRequest;
    /** The table by slot. */
    readonly summaries: UnitSummary;
    /** Whether each stage before `beat` has one. */
    readonly onTheirWay: readonly Value[];
  }
>("the reader");

/** From a word's address to its data, in the unit buffer. */
const READ_CYCLES = 3;

export function reader(m: Module, plan: Plan, inputs: ReaderInputs): ReaderOutputs {
  m.describe("Follows a list of pages through the unit buffer, and frees its pages and slot.", {
    read: "The word to read from the unit buffer.",
    freedPage: "A page that has been read. The last one of a lone frame waits for the next to fill it.",
    freedSlot: "The slot of a unit that has been read.",
    beat: "The beat whose word the unit buffer gives.",
    coming: "The same, a cycle before.",
    summary: "Its unit's new header fields.",
    isBusy: "More beats will come.",
  });
  const { bits } = plan;
  const { payload: queued } = inputs.readRequest;
  const length = { lastIndex: queued.lastByte.slice(bits.lane), isSingle: queued.isSingleBeat };
  const stepped = walk(m, inputs.readRequest, length, inputs.hasRoom);
  m.drive(inputs.readRequest.ready, stepped.ready);
  const { index } = stepped.beat;
  const { isBetweenRuns, run } = anyStage({ isBetweenRuns: stepped.isBetweenRuns, run: stepped.run });
  const word = m.register("word", bits.word);
  m.update(word, If(isBetweenRuns, queued.firstWord, word.add(1)), inputs.hasRoom);
  const headerIndexBits = bitsFor(Math.ceil(longestHeaderBytes(plan) / plan.beatBytes) - 1);
  const valid = m.wire("valid", stepped.beat.valid);
  const position = m.wire("position", {
    last: stepped.beat.last,
    index: Concat(index.slice(1, headerIndexBits - 1), inStage(word.bit(0), stageOf(index))),
    isRewritten: stepped.run.isMerged.andNot(index.slice(headerIndexBits).any()),
    readRequest: stepped.run,
  });

  const beatIn = (stage: number): ReadBeat => ({
    ...m.at(position, stage),
    valid: m.atWithReset(valid, stage),
  });
  const [coming, beat] = [beatIn(stageOf(valid) + READ_CYCLES - 1), beatIn(stageOf(valid) + READ_CYCLES)];

  const leavesPage = m.wire("leaves_page", isBetweenRuns.or(word.all()));
  const entersPage = m.wire("enters_page", inputs.hasRoom.and(leavesPage));
  const isAlone = ({ isUnit, isDiscard }: ReadRequest): Value => Any(isUnit, isDiscard).not();
  const sharesPage = queued.firstWord.any();
  const lonePage = m.forward("lone_page", bits.page);
  const isInSharedPage = m.pipe("is_in_shared_page", isBetweenRuns.and(sharesPage), entersPage);
  const head = m.wire("head", If(isBetweenRuns, If(sharesPage, lonePage, queued.head), run.head));
  const link = { takesWord: isBetweenRuns.or(isInSharedPage).not(), word: anyStage(inputs.nextPage) };
  const page = loadEither(m, "page", { ...link, other: head }, entersPage);
  const staysAlone = If(isBetweenRuns, inputs.readRequest.valid.and(isAlone(queued)), isAlone(run));
  const isInLonePage = m.pipe("is_in_lone_page", staysAlone, entersPage);
  m.drive(lonePage, If(isInLonePage, page, m.pipe("lone_page", lonePage)));

  const { header } = inputs;
  const kept = Object.fromEntries(
    SUMMARY_FIELDS.map((field) => [field, header.payload[field]]),
  ) as UnitSummary;
  const summary = swapTable(m, "summaries", {
    style: plan.slotStyle,
    write: { enable: header.valid, address: m.at(inputs.slot, stageOf(header)), data: kept },
    readAddress: beatIn(stageOf(beat) + 1 - readCycles(plan.slotStyle)).readRequest.slot,
    collides: false,
  });
  const { last, readRequest } = beat;
  // While the reader waits for room in the middle of a page list, no stage is valid.
  const onTheirWay = range(READ_CYCLES).map((cycles) => beatIn(stageOf(valid) + cycles).valid);
  const isBusy = m.pipeWithReset("is_busy", Any(isBetweenRuns.not(), ...anyStage(onTheirWay)));
  readerProbe.offer(m, {
    current: run,
    summaries: summary,
    lonePage,
    isInSharedPage,
    isInLonePage,
    onTheirWay,
    isBusy,
  });
  return {
    read: inStage({ page, word, entersPage: m.pipe("has_entered_page", entersPage) }, stageOf(valid)),
    freedPage: { valid: valid.and(word.all().or(isBetweenRuns.andNot(isAlone(run)))), payload: page },
    freedSlot: { valid: All(beat.valid, last, readRequest.isUnit), payload: readRequest.slot },
    beat: { ...beat, valid: beat.valid.andNot(readRequest.isDiscard) },
    coming,
    summary,
    isBusy,
  };
}
