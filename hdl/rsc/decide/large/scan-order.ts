// The order in which the ageing scanner reads the rows of the context RAM.
import {
  Concat,
  Constant,
  Gate,
  If,
  LowBits,
  selfStarting,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { CONTEXTS_PER_ROW } from "../../geometry.js";
import type { ContextAllocatorOutputs } from "./context-allocator.js";
import { LANE_BITS, laneOf, rowOf } from "./context-ram.js";

export type ScanOrderInputs = Pick<ContextAllocatorOutputs, "range"> &
  Readonly<Record<"closedAll" | "advances", Value>>;

/** `contexts` has a bit for each of the row's that count. If `isClosed`, a close-all has closed their units. */
export type RowRead = Readonly<Record<"row" | "isClosed" | "contexts", Value>>;

/** From the reading of a row until the last eviction from it shows in its RAMs. */
const PAUSE_CYCLES = 10;

/** Scans the open units' rows again and again, with a pause. A close-all has it drain the closed units' rows first. */
export function scanOrder(m: Module, { range, closedAll, advances }: ScanOrderInputs): RowRead {
  const scan = m.stateMachine("scan", ["scanning", "pausing", "draining"]);
  const cursor = m.register("cursor", range.first.width, 0);
  const pause = m.register("pause", 4, 0);
  const firstOpen = m.pipeWithReset("first_open", range.first);

  // The closed units' contexts lie just before the open ones'.
  const end = m.wire("scan_end", If(scan.is("draining"), firstOpen, range.end));
  const reads = m.wire("reads", advances.andNot(scan.is("pausing")));
  const isLastRow = m.wire("is_last_row", rowOf(cursor).eq(rowOf(end)));
  const finishes = m.wire("finishes", reads.and(isLastRow));
  const pauseEnds = m.wire("pause_ends", advances.and(pause.slice(1).eq(0)));
  const restarts = m.wire("restarts", finishes.or(closedAll.andNot(scan.is("draining"))));

  const nextRow = Concat(rowOf(cursor).add(1), Constant(0n, LANE_BITS));
  m.when(restarts, () => m.set(cursor, firstOpen)).elseWhen(reads, () => m.set(cursor, nextRow));
  m.when(advances.and(pause.any()), () => m.set(pause, pause.sub(1)));

  scan.in("scanning", () => {
    m.when(finishes, () => {
      m.set(pause, PAUSE_CYCLES);
      scan.goto("pausing");
    });
  });
  scan.in("pausing", () => {
    m.when(pauseEnds, () => scan.goto("scanning"));
  });
  scan.in("draining", () => {
    // A pause that the close-all interrupted may not be over.
    m.when(finishes, () => {
      m.when(pauseEnds, () => scan.goto("scanning")).otherwise(() => scan.goto("pausing"));
    });
  });
  m.when(closedAll, () => scan.goto("draining"));
  selfStarting.offer(m, [scan.state, pause]);

  const beforeCursor = LowBits(laneOf(cursor), CONTEXTS_PER_ROW);
  const pastEnd = Gate(isLastRow, LowBits(laneOf(end), CONTEXTS_PER_ROW).not());
  return {
    row: rowOf(cursor),
    isClosed: scan.is("draining"),
    contexts: m.wire("contexts_read", Gate(reads, beforeCursor.or(pastEnd).not())),
  };
}
