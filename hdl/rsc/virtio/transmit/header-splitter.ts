import { All, If, Join, Probe, range, type Flow, type Module, type Value } from "../../../lang/index.js";
import type { PackedBeat } from "../../../lib/byte-packer.js";
import { offsetOf } from "../../layouts.js";
import type { Plan } from "../../plan.js";
import { NET_HEADER_BYTES } from "../card.js";
import { NEEDS_CSUM_BIT, NET_HEADER } from "./net-header.js";
import { transmitShapeOf } from "./shape.js";

/** What the last beat of a frame says of it. Only a segment may leave more of its buffer to come. */
export type Origin = Readonly<Record<"isSegment" | "endsBuffer", Value>>;

export type Offload = Readonly<Record<"needsChecksum" | "isGso" | "csumStart" | "csumOffset", Value>>;

/** `index` counts the beats of the frame. `offload` is from its virtio header. */
export type FrameBeat = Readonly<Record<"data" | "lastLane" | "isLast" | "index" | "isSegment", Value>> & {
  readonly offload: Offload;
};

export type SplitterOutputs = {
  readonly beat: Flow<FrameBeat>;
  readonly isEmpty: Value;
  readonly endsBuffer: Value;
};

/** With this many lanes before the virtio header, the frame starts in lane 0. */
export const leadOf = ({ beatBytes }: Plan): number => beatBytes - (NET_HEADER_BYTES % beatBytes);

export const splitterProbe = new Probe<Readonly<Record<"index" | "isHeader", Value>>>("the header splitter");

export function headerSplitter(
  m: Module,
  plan: Plan,
  { packed }: { readonly packed: Flow<PackedBeat<Origin>> },
): SplitterOutputs {
  m.describe("Takes the virtio header off each frame.", {
    beat: "A beat of the frame, beside the offload that its header asks for.",
    isEmpty: "A buffer has brought no frame.",
    endsBuffer: "Nothing more of the oldest buffer will come.",
  });
  const { beatBytes } = plan;
  const { indexBits } = transmitShapeOf(plan);
  const { data, lastLane, isLast, tag } = packed.payload;
  // The header's beats have negative numbers.
  const firstIndex = 2 ** (indexBits + 1) - Math.ceil(NET_HEADER_BYTES / beatBytes);
  const index = m.register("index", indexBits + 1, firstIndex);
  m.update(index, If(isLast, firstIndex, index.add(1)), packed.valid);
  const isHeader = index.msb;
  splitterProbe.offer(m, { index, isHeader });

  const field = (name: keyof typeof NET_HEADER): Value =>
    Join(
      range(NET_HEADER[name] / 8).map((byte) => {
        const at = offsetOf(NET_HEADER, name) + byte;
        const place = leadOf(plan) + at;
        const isItsBeat = index.eq(firstIndex + Math.floor(place / beatBytes));
        return m.pipe(`header_${at}`, data.slice(8 * (place % beatBytes), 8), packed.valid.and(isItsBeat));
      }),
    );
  const offload = {
    needsChecksum: field("flags").bit(NEEDS_CSUM_BIT),
    isGso: field("gsoType").any(),
    csumStart: field("csumStart"),
    csumOffset: field("csumOffset"),
  };
  return {
    beat: {
      valid: packed.valid.andNot(isHeader),
      payload: {
        data,
        lastLane,
        isLast,
        index: index.truncate(indexBits),
        isSegment: tag.isSegment,
        offload,
      },
    },
    isEmpty: All(packed.valid, isLast, isHeader),
    endsBuffer: All(packed.valid, isLast, tag.endsBuffer),
  };
}
