import {
  Any,
  anyStage,
  Concat,
  Constant,
  Gate,
  If,
  stageOf,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { walk } from "../../../../lib/walk.js";
import type { Plan } from "../../../plan.js";
import type { Write } from "./addresser.js";
import { LITERAL_PERIOD, type Move } from "./aligner.js";
import { widthsOf } from "../shape.js";

export type Burst = Readonly<Record<"address" | "length" | "receipt", Value>>;

export type BursterInputs = { readonly write: Stream<Write>; readonly hasSpace: Value };

export type BursterOutputs = {
  readonly advances: Value;
  readonly burst: Stream<Burst>;
  readonly fetch: Value;
  readonly move: Move;
  readonly isBusy: Value;
};

const TURN_BITS = Math.log2(LITERAL_PERIOD);
const BOUNDARY_BITS = 12;
const LONGEST_BURST_BITS = 8;

/**
 * A beat on the bus takes its lanes below `shift` from one beat of the frame FIFO, and the others from the next. So a
 * write has a step for each beat on the bus, and one before them if its first beat needs both.
 */
export function burster(m: Module, plan: Plan, { write, hasSpace }: BursterInputs): BursterOutputs {
  m.describe("Steps through each write beat by beat, and cuts it into bursts that cross no 4 KiB boundary.", {
    advances: "Takes the next write.",
    burst: "A burst begins.",
    fetch: "The beats by which the frame FIFO moves on.",
    move: "A step for the aligner.",
    isBusy: "A write is inside.",
  });
  const { lane } = plan.bits;
  const widths = widthsOf(plan);
  const burstBits = Math.min(BOUNDARY_BITS - lane, LONGEST_BURST_BITS);
  const { address, lastByte, source, isFromFrame, isEmpty, literal, receipt } = write.payload;
  const advances = m.forward("advances", 1);

  const [firstLane, sourceLane] = [address.truncate(lane), source.truncate(lane)];
  const gap = m.wire("gap", firstLane.extend(lane + 1).sub(sourceLane.extend(lane + 1)));
  const primes = m.wire("primes", isEmpty.or(isFromFrame.and(gap.msb)));
  const reach = m.wire("reach", lastByte.addWithCarry(firstLane.extend(lastByte.width)));
  const planned = m.pipe(
    "planned",
    {
      ...{ isFromFrame, isEmpty, literal, receipt, primes, firstLane },
      page: address.slice(lane + burstBits),
      firstBeat: address.slice(lane, burstBits),
      lastBeat: If(isEmpty, 0, reach.slice(lane)),
      lastLane: reach.truncate(lane),
      shift: gap.truncate(lane),
      sourceBeat: source.slice(lane),
      turn: source.truncate(TURN_BITS).sub(firstLane.extend(source.width).truncate(TURN_BITS)),
    },
    advances,
  );
  const isPlanned = m.pipeWithReset("is_planned", write.valid, advances);
  const indexBits = Math.max(planned.lastBeat.width, burstBits + 1);
  const hasExtraStep = planned.primes.andNot(planned.isEmpty);
  const [firstBeat, lastBeat] = [planned.firstBeat, planned.lastBeat].map((beat) =>
    beat.extend(indexBits + 1),
  );
  const payload = {
    ...planned,
    start: firstBeat.sub(planned.primes.extend(indexBits + 1)),
    end: firstBeat.add(lastBeat),
    endsBelowShift: planned.lastLane.lt(planned.shift),
  };
  const length = {
    lastIndex: planned.lastBeat.extend(indexBits).add(hasExtraStep.extend(indexBits)),
    isSingle: planned.lastBeat.eq(0).andNot(hasExtraStep),
  };
  const { ready, beat, run } = walk(m, { valid: isPlanned, payload }, length, hasSpace);
  m.drive(advances, ready);
  m.head(stageOf(beat), "find the beat in the frame FIFO", "find the burst");

  const writes = m.wire("writes", beat.valid.andNot(beat.first.and(run.primes)));
  const hasPrimed = anyStage(m.pipe("has_primed", beat.first.and(run.primes), beat.valid));
  const isFirst = m.wire("is_first", beat.first.or(hasPrimed));
  const position = m.wire("position", run.start.add(beat.index.extend(indexBits + 1)));

  // The frame FIFO never moves past the last beat that is needed: the next piece may begin in it.
  const at = m.register("at", widths.beat, 0);
  const reads = beat.valid.and(run.isFromFrame);
  const movesOn = beat.last.and(run.endsBelowShift).not();
  const fetch = m.wire(
    "fetch_now",
    Gate(reads, If(beat.first, run.sourceBeat.sub(at), movesOn.extend(widths.beat))),
  );
  m.update(at, If(beat.first, run.sourceBeat, at.add(movesOn.extend(widths.beat))), reads);

  const has = m.pipeWithReset("has", { step: beat.valid, beat: writes });
  const { page, end, isFromFrame: takesFrame } = run;
  const now = m.pipe("now", { page, end, position, isFirst, isLast: beat.last, receipt: run.receipt });
  const [pages, inPage] = [now.position.slice(burstBits), now.position.truncate(burstBits)];
  const isFinal = m.wire("is_final", pages.eq(now.end.slice(burstBits)));
  const burst = {
    address: Concat(now.page.add(pages.extend(page.width)), inPage, Constant(0n, lane)),
    length: If(isFinal, now.end.truncate(burstBits), 2 ** burstBits - 1).sub(inPage),
    receipt: Gate(isFinal, now.receipt),
  };
  const starts = m.pipeWithReset("starts_burst", has.beat.and(now.isFirst.or(inPage.eq(0))));
  // At 64 bits, every other beat takes the other half of a literal.
  const turn = run.turn.add(Concat(beat.index, Constant(0n, lane)).truncate(TURN_BITS));
  return {
    advances,
    burst: { valid: starts, payload: m.pipe("made", burst) },
    fetch: m.pipeWithReset("fetch", fetch),
    move: {
      ...m.pipe("move", {
        ...{ isFromFrame: takesFrame, shift: run.shift, literal: run.literal, turn },
        firstLane: If(isFirst, run.firstLane, 0),
        lastLane: If(beat.last, run.lastLane, plan.beatBytes - 1),
      }),
      ...{ steps: has.step, writes: has.beat, endsBurst: now.isLast.or(inPage.all()) },
    },
    isBusy: Any(...anyStage([isPlanned.andNot(planned.isEmpty), beat.last.not(), writes, has.beat, starts])),
  };
}
