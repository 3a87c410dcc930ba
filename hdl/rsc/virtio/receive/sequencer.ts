import {
  All,
  Any,
  Concat,
  Constant,
  If,
  type Channel,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { forwardSlice } from "../../../lib/slices.js";
import type { Plan } from "../../plan.js";
import { NET_HEADER_BYTES } from "../card.js";
import { widthsOf, type Step } from "./shape.js";
import type { QueuedVerdict } from "./verdict-queue.js";

export type SequencerInputs = {
  readonly verdicts: Channel<QueuedVerdict>;
  readonly sweptEntries: Channel<Value>;
};

/** The frame FIFO moves on as it is read. It can spare 2 to this many beats of a trailer that a join leaves unread. */
const UNREAD_BEATS_BITS = 4;

export function sequencer(m: Module, plan: Plan, inputs: SequencerInputs): { steps: Channel<Step> } {
  m.describe("Splits each verdict into steps: its sweeps, the unit that its frame closes, and the frame.", {
    steps: "The next unit to close, or frame to store.",
  });
  const { verdicts, sweptEntries } = inputs;
  const { span, position } = widthsOf(plan);
  const { lane } = plan.bits;
  const next = verdicts.payload;
  const verdict = m.registerLike("verdict", next);
  const { frameBeat, nextBeat } = m.register(
    "fifo",
    { frameBeat: position - lane, nextBeat: position - lane },
    0,
  );
  // What is still to do, in this order.
  const owes = m.register("owes", { sweep: 1, closeBefore: 1, frame: 1, skip: 1, closeAfter: 1 }, 0);
  const isLastSweep = m.register("is_last_sweep", 1);
  const isBusy = m.register("is_busy", 1, 0);

  const isFrame = m.wire("is_frame", All(owes.frame, owes.sweep.not(), owes.closeBefore.not()));
  const skips = m.wire("skips", owes.skip.andNot(owes.frame));
  const endsVerdict = m.wire(
    "ends_verdict",
    If(
      owes.sweep,
      isLastSweep.andNot(owes.frame),
      Any(owes.closeBefore, owes.frame.and(owes.skip), owes.frame.or(owes.skip).and(owes.closeAfter)).not(),
    ),
  );
  const frameAt = m.wire("frame_at", Concat(frameBeat, Constant(0n, lane)));
  const [bytes, payloadEnd] = [verdict.bytes, verdict.payloadEnd].map((count) =>
    count.extend(32).truncate(span),
  );
  const { queue, isBad, isEarly, isVerified } = verdict;
  const step = m.offer("step", isBusy.and(sweptEntries.valid.or(owes.sweep.not())), {
    ...{ queue, isBad, isEarly, isVerified, endsVerdict, isFrame, skips },
    closes: Any(isFrame, skips).not(),
    joins: isFrame.and(verdict.joins),
    opens: isFrame.and(verdict.opens),
    entry: If(owes.sweep, sweptEntries.payload, verdict.entry),
    frameBytes: verdict.bytes,
    wholeBytes: bytes.add(NET_HEADER_BYTES),
    datagramBytes: payloadEnd.add(NET_HEADER_BYTES),
    payloadBytes: payloadEnd.sub(verdict.payloadStart.extend(span)),
    wholeAt: frameAt.sub(NET_HEADER_BYTES),
    payloadAt: frameAt.add(verdict.payloadStart.extend(position)),
    endAt: Concat(nextBeat, Constant(0n, lane)),
  });
  m.drive(verdicts.ready, isBusy.not());
  m.drive(sweptEntries.ready, step.fires.and(owes.sweep));

  m.when(verdicts.fires, () => {
    const beats = next.bytes.slice(lane).extend(nextBeat.width);
    const hasPartBeat = next.bytes.truncate(lane).any();
    const blockOf = (place: Value): Value => place.extend(32).slice(lane + UNREAD_BEATS_BITS);
    const hasLongTrailer = blockOf(next.bytes).ne(blockOf(next.payloadEnd));
    m.set([isBusy, verdict, isLastSweep], [Constant(1n, 1), next, next.sweeps.eq(1)]);
    m.set(owes, {
      sweep: next.sweeps.any(),
      closeBefore: next.closesUnit.andNot(next.joins),
      frame: next.hasFrame,
      skip: All(next.hasFrame, next.joins, hasLongTrailer),
      closeAfter: next.closesUnit.and(next.joins),
    });
    m.set(frameBeat, nextBeat);
    m.when(next.hasFrame, () => m.set(nextBeat, nextBeat.add(beats).add(hasPartBeat.extend(nextBeat.width))));
  });
  m.when(step.fires, () => {
    m.set(isBusy, endsVerdict.not());
    m.when(owes.sweep, () => {
      m.set(owes.sweep, isLastSweep.not());
      m.set(verdict.sweeps, verdict.sweeps.sub(1));
      m.set(isLastSweep, verdict.sweeps.extend(verdict.sweeps.width + 1).eq(2));
    })
      .elseWhen(owes.closeBefore, () => m.set(owes.closeBefore, 0))
      .elseWhen(owes.frame, () => m.set(owes.frame, 0))
      .otherwise(() => m.set(owes.skip, 0));
  });
  return { steps: forwardSlice(m, "next", step) };
}
