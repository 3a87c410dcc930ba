import { Any, Join, range, type Channel, type Module, type Value } from "../../../../lang/index.js";
import type { PartialBeat } from "../../../../lib/byte-packer.js";
import { toFlow } from "../../../../lib/channels.js";
import { flowFifo } from "../../../../lib/fifo.js";
import type { Plan } from "../../../plan.js";
import { NET_HEADER_BYTES } from "../../card.js";
import type { BufferSize } from "../buffer-queue.js";
import { GSO_TYPE } from "../net-header.js";
import { transmitShapeOf } from "../shape.js";

export type WaitingBeat = Omit<PartialBeat<BufferSize>, "tag">;

export type BacklogOutputs = {
  readonly beats: Channel<WaitingBeat>;
  readonly buffers: Channel<BufferSize & Readonly<Record<"isGso" | "fitsInFrame", Value>>>;
  readonly level: Value;
};

/** Enough to tell each type that can be cut from none. Any other type passes uncut, and the summer refuses it. */
const TYPE_BITS = range(8).filter((bit) => ((GSO_TYPE.tcpv4 | GSO_TYPE.tcpv6) >> bit) & 1);

export function backlog(
  m: Module,
  plan: Plan,
  { read }: { readonly read: Channel<PartialBeat<BufferSize>> },
): BacklogOutputs {
  m.describe(
    "Holds the beats that were read. It notes each buffer's gso_type on the way in, so that plain frames lose no time.",
    {
      beats: "The beats, as they came.",
      buffers: "What is known of the buffer that they belong to.",
      level: "The beats that wait.",
    },
  );
  const { backlogBeats, buffersInFlight } = transmitShapeOf(plan);
  const { valid, payload } = toFlow(m, read);
  const { tag, ...beat } = payload;
  const beats = flowFifo(m, "waiting", { depth: backlogBeats, style: "block" }, { valid, payload: beat });

  // gso_type is the buffer's second byte.
  const next = m.stateMachine("next", ["flags", "type", "rest"]);
  const hasType = m.wire(
    "has_type",
    Any(next.is("flags").and(beat.bytes.gt(1)), next.is("type").and(beat.bytes.any())),
  );
  m.when(valid, () =>
    m
      .when(beat.isLast, () => next.goto("flags"))
      .elseWhen(hasType, () => next.goto("rest"))
      .elseWhen(next.is("flags").and(beat.bytes.any()), () => next.goto("type")),
  );
  const isKnown = m.pipeWithReset("is_known", valid.and(hasType.or(beat.isLast.andNot(next.is("rest")))));
  const seen = m.pipe("seen", {
    hasType,
    lane: beat.firstLane.add(next.is("flags").extend(beat.firstLane.width)),
    marks: Join(beat.data.split(8).map((byte) => Any(...TYPE_BITS.map((bit) => byte.bit(bit))))),
    bufferBytes: tag.bufferBytes,
  });
  const buffers = flowFifo(
    m,
    "known",
    { depth: buffersInFlight, style: "distributed" },
    {
      valid: isKnown,
      payload: {
        isGso: seen.hasType.and(seen.marks.at(seen.lane)),
        fitsInFrame: seen.bufferBytes.le(NET_HEADER_BYTES + plan.maxFrame),
        bufferBytes: seen.bufferBytes,
      },
    },
  );
  return { beats: beats.head, buffers: buffers.head, level: beats.level.truncate(Math.log2(backlogBeats)) };
}
