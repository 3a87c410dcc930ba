import {
  Concat,
  Constant,
  Gate,
  If,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { flowFifo, forwardSlice, priorityArbiter, stall } from "../../lib/index.js";
import {
  copyWrite,
  literalWrite,
  OFFSET_BITS,
  type WriteProgress,
  type WriteRequest,
} from "../../lib/write-request.js";
import type { EventWrite } from "../fetch/index-watcher.js";
import { INDEX_BITS } from "../layout.js";
import { column, ringAddress, type Column, type QueueSetup, type RowEvent } from "../queue-table.js";
import { log2, type DeviceShape } from "../shape.js";
import { eighthOf, ELEMENT_BYTES, ringBits } from "./elements.js";
import type { Run, Shown } from "./run-maker.js";

export type RingWriterInputs = Pick<WriteProgress, "hasRead" | "acknowledged"> & {
  readonly wipe: RowEvent;
  readonly setup: QueueSetup;
  readonly run: Channel<Run>;
  readonly eventWrite: Channel<EventWrite>;
};

export type RingWriterOutputs = {
  readonly request: Channel<WriteRequest>;
  readonly freed: Column;
  readonly shown: Flow<Shown>;
  readonly eventIsWritten: RowEvent;
};

/** The runs that may wait for their index to be acknowledged. */
export const SHOWS_IN_FLIGHT = 16;

/** What follows when a write is acknowledged. */
const SEQUELS = ["nothing", "writeIndex", "tellShown", "tellEvent"] as const;
const sequel = (name: (typeof SEQUELS)[number]): Value => Constant(SEQUELS.indexOf(name), 2);

const INDEX_OFFSET = 2;
/** Where an entry of the used ring begins. */
const offsetOf = (entry: Value): Value => Concat(entry, Constant(4n, log2(ELEMENT_BYTES)));

export function ringWriter(m: Module, shape: DeviceShape, inputs: RingWriterInputs): RingWriterOutputs {
  m.describe(
    "Writes the used rings: a run of elements, and once that is acknowledged the index that shows it.",
    {
      eventWrite: "Sets avail_event.",
      request: "For the write engine.",
      freed: "How far each queue's elements have been read.",
      shown: "The write of a used index is acknowledged.",
      eventIsWritten: "So is that of avail_event.",
    },
  );
  const { run, eventWrite } = inputs;
  const { shown: example } = run.payload;
  const indexWrites = m.channelLike("index_writes", example);
  const write = (
    after: Value,
    offset: Value,
    shown: Shown,
  ): { after: Value; offset: Value; shown: Shown } => ({
    after,
    offset: offset.extend(OFFSET_BITS),
    shown,
  });
  const chosen = priorityArbiter(m, "chosen", [
    indexWrites.map((shown) => write(sequel("tellShown"), Constant(INDEX_OFFSET, 2), shown)),
    run.map(({ entry, shows, shown }) => write(shows.extend(2), offsetOf(entry), shown)),
    eventWrite.map(({ row, size, index }) =>
      write(sequel("tellEvent"), offsetOf(size), { row, index, groups: Constant(0n, INDEX_BITS) }),
    ),
  ]);
  const hasSpace = m.forward("has_space", 1);
  const allowed = stall(m, "allowed", chosen, hasSpace);
  const base = ringAddress(m, shape, inputs.setup, "used", allowed.payload.shown.row, allowed.ready);
  const piece = m.pipe(
    "piece",
    { from: run.payload.from, count: run.payload.count, end: eighthOf(shape, run.payload.end) },
    run.fires,
  );
  const based = forwardSlice(m, "based", allowed);

  const { after, offset, shown } = based.payload;
  const isRun = m.wire("is_run", after.msb.not());
  const queued = { depth: 2 * SHOWS_IN_FLIGHT, style: "distributed", margin: 3 } as const;
  const unread = flowFifo(m, "unread", queued, {
    valid: based.fires,
    payload: { isRun, row: shown.row, end: piece.end },
  }).head;
  const unanswered = flowFifo(m, "unanswered", queued, { valid: based.fires, payload: { after, shown } });
  m.drive(
    [unread.ready, unanswered.head.ready, hasSpace],
    [inputs.hasRead, inputs.acknowledged, unanswered.almostFull.not()],
  );

  const answered = m.pipe("answered", unanswered.head.payload);
  const isAnswered = m.pipeWithReset("is_answered", inputs.acknowledged);
  const follows = (name: (typeof SEQUELS)[number]): Flow<Shown> => ({
    valid: isAnswered.and(answered.after.eq(sequel(name))),
    payload: answered.shown,
  });
  m.connect(
    indexWrites,
    flowFifo(m, "written", { depth: SHOWS_IN_FLIGHT, style: "distributed" }, follows("writeIndex")).head,
  );

  const inBytes = (elements: Value): Value => Concat(elements, Constant(0n, log2(ELEMENT_BYTES)));
  const copy = copyWrite(
    base,
    offset,
    inBytes(piece.count),
    inBytes(Concat(shown.row, piece.from.truncate(ringBits(shape)))),
  );
  const index = literalWrite(base, offset, shown.index);
  return {
    request: based.map(() => ({
      ...copy,
      literal: index.literal,
      bytes: If(isRun, copy.bytes, index.bytes.extend(copy.bytes.width)),
      literalSkip: Gate(isRun, copy.literalSkip),
      position: Gate(isRun, copy.position),
    })),
    freed: column(m, "freed", inputs.wipe, {
      valid: inputs.hasRead.and(unread.payload.isRun),
      row: unread.payload.row,
      data: unread.payload.end,
    }),
    shown: follows("tellShown"),
    eventIsWritten: { valid: follows("tellEvent").valid, row: answered.shown.row },
  };
}
