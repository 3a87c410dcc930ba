import { Gate, If, Join, range, type Module, type Value } from "../../../lang/index.js";
import { rotateDown } from "../../../lib/rotate.js";
import type { Plan } from "../../plan.js";
import type { BufferBeat } from "../bus/accesses.js";

/** A beat of a chain's bytes with no holes, and zeros past `lastLane`. The last one has the chain's `mark`. */
export type PackedBeat = Readonly<Record<"valid" | "isLast" | "mark" | "lastLane" | "data", Value>>;

export function packer(m: Module, plan: Plan, { beat }: { readonly beat: BufferBeat }): PackedBeat {
  m.describe(
    "Packs bytes of any alignment into whole beats. It keeps a full beat until it knows what follows.",
    {
      valid: "A beat of a chain's bytes, with no holes.",
      isLast: "It is the chain's last.",
      mark: "Then: 0 a frame, 1 waste, 2 a command.",
      lastLane: "Its last byte. The lanes above are 0.",
    },
  );
  const { lane } = plan.bits;
  const has = m.pipeWithReset("has", {
    bytes: beat.valid.andNot(beat.isMark),
    mark: beat.valid.and(beat.isMark),
  });
  const taken = m.pipe("taken", {
    firstLane: beat.firstLane,
    span: beat.lastLane.sub(beat.firstLane),
    mark: beat.mark,
    data: beat.data,
  });

  // The lane of the last byte that is kept. With none it is the top lane, as if a beat had just been filled.
  const keptLane = m.register("kept_lane", lane, plan.beatBytes - 1);
  const isEmpty = m.register("is_empty", 1, 1);
  const reach = m.wire("reach", keptLane.extend(lane + 1).sub(taken.span.extend(lane + 1).not()));
  m.update(keptLane, If(has.mark, plan.beatBytes - 1, reach.truncate(lane)), has.mark.or(has.bytes));
  m.update(isEmpty, has.mark, has.mark.or(has.bytes));
  const amount = m.wire("amount", taken.firstLane.add(keptLane.not()));
  const counted = {
    ...m.pipeWithReset("counted", {
      adds: has.bytes,
      emits: has.mark.or(has.bytes.and(reach.msb).andNot(isEmpty)),
    }),
    ...m.pipe("counted", {
      keptLane,
      amount,
      overflows: reach.msb,
      isLast: has.mark,
      mark: taken.mark,
      data: taken.data,
    }),
  };

  const turned = m.pipe("turned", rotateDown(m, "turning", counted.data, counted.amount, 8));
  const step = m.pipeWithReset("step", { adds: counted.adds, emits: counted.emits });
  const { isFree, overflows, ...end } = m.pipe("step", {
    isFree: Join(range(plan.beatBytes).map((index) => counted.keptLane.lt(index))),
    overflows: counted.overflows,
    isLast: counted.isLast,
    mark: counted.mark,
    lastLane: If(counted.isLast, counted.keptLane, plan.beatBytes - 1),
  });
  const lanes = turned.split(8).map((byte, index) => {
    const kept = m.pipe(`kept_${index}`, byte, step.adds.and(overflows.or(isFree.bit(index))));
    return If(isFree.bit(index), Gate(end.isLast.not(), byte), kept);
  });
  return { ...end, valid: step.emits, data: Join(lanes) };
}
