import {
  All,
  Any,
  Concat,
  Constant,
  Gate,
  If,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { occupancy } from "../../../../lib/counters.js";
import { addFifo } from "../../../../lib/fifo.js";
import type { Plan } from "../../../plan.js";
import { widthsOf, type Piece } from "../shape.js";
import type { Task } from "./units.js";
import type { Start, Stride } from "./walker.js";

export type PiecesInputs = {
  readonly task: Task;
  readonly start: Start;
  readonly stride: Stride;
  /** A cycle after `stride`: the bytes of its patch. */
  readonly literal: Value;
  readonly takesPiece: Value;
};

export type PiecesOutputs = {
  readonly piece: Stream<Piece>;
  readonly hasSpace: Value;
  readonly isBusy: Value;
};

const DEPTH = 32;

export function pieces(m: Module, plan: Plan, inputs: PiecesInputs): PiecesOutputs {
  m.describe("Works out where the bytes of each stride come from, and queues it for the bus.", {
    piece: "Bytes for one buffer.",
    hasSpace: "The walker may go on.",
    isBusy: "A piece that writes is inside.",
  });
  const { task, start, stride } = inputs;
  const { lane, frameBytes } = plan.bits;
  const widths = widthsOf(plan);

  const nextFrame = m.register("next_frame", widths.beat, 0);
  const beats = task.bytes.slice(lane).extend(widths.beat);
  const hasPartBeat = task.bytes.truncate(lane).any();
  m.update(
    nextFrame,
    nextFrame.add(beats).add(hasPartBeat.extend(widths.beat)),
    start.loads.andNot(task.closes),
  );
  const origin = m.pipe(
    "origin",
    Concat(nextFrame, Constant(0n, lane)).add(Gate(start.joins, task.payloadStart.extend(widths.source))),
    start.loads.or(stride.finishes),
  );
  // A frame whose last beat was not read would stay in the frame FIFO, where the next one may need the room.
  const leavesBeats = m.pipe(
    "leaves_beats",
    If(start.joins, task.hasTrailer.or(task.payloadBytes.eq(0)), task.discards.andNot(task.closes)),
    start.loads,
  );
  const has = m.pipeWithReset("has", { stride: stride.valid, release: stride.finishes.and(leavesBeats) });
  const { id, from, to, beginsSpan, isPatch, endsChain } = stride;
  const last = m.pipe("last", { id, from, to, beginsSpan, isPatch, endsChain });

  const length = m.wire("length", last.to.extend(to.width + 1).sub(last.from.extend(to.width + 1)));
  const bytes = m.pipe("bytes", If(length.msb, 0, length.truncate(frameBytes)), has.stride);
  const source = m.register("source", widths.source);
  const isFromFrame = m.wire("is_from_frame", has.release.or(last.isPatch.not()));
  m.update(
    source,
    If(has.release.or(last.beginsSpan), Gate(isFromFrame, origin), source.add(bytes.extend(widths.source))),
    has.stride.or(has.release),
  );
  const had = m.pipeWithReset("had", has);
  const writes = m.wire("writes", had.stride.and(bytes.any()));
  const piece: Piece = {
    ...m.pipe("made", {
      ...{ id: last.id, offset: last.from, isFromFrame, literal: inputs.literal },
      endsChain: has.stride.and(last.endsChain),
    }),
    ...{ bytes, source, isEmpty: had.release },
  };
  const { head, almostFull } = addFifo(
    m,
    "queue",
    { depth: DEPTH, style: "distributed", margin: 6 },
    { push: { valid: writes.or(had.release), payload: piece }, ready: inputs.takesPiece },
  );
  const queued = occupancy(m, "queued", Math.log2(DEPTH) + 1, {
    enters: writes,
    leaves: All(head.valid, inputs.takesPiece, head.payload.isEmpty.not()),
  });
  return { piece: head, hasSpace: almostFull.not(), isBusy: Any(has.stride, had.stride, queued.any()) };
}
