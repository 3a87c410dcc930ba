import {
  Constant,
  Gate,
  If,
  Probe,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { filter, route } from "../../../lib/channels.js";
import { forwardSlice, fullSlice } from "../../../lib/slices.js";
import type { Completion } from "../../../virtio/ports.js";
import type { Plan } from "../../plan.js";
import type { PacketDescriptor } from "./list-reader.js";
import { LENGTH_BITS, type QueuedDescriptor } from "./shape.js";

export type CompleterOutputs = {
  readonly completions: Channel<Completion>;
  readonly returned: Channel<QueuedDescriptor>;
  readonly passes: Value;
  readonly isDone: Value;
};

/** A descriptor and its fate. `isFinal` and `filled` count only in the last of a buffer. */
export type Measured = Omit<QueuedDescriptor, "isReturned"> &
  Readonly<Record<"endsPacket" | "isSpare" | "isFinal" | "filled", Value>>;

export const completerProbe = new Probe<
  Readonly<Record<"before" | "after" | "endedBuffer", Value>> &
    Readonly<Record<"counted" | "measured", Flow<Measured>>>
>("the completer");

export function completer(
  m: Module,
  _: Plan,
  inputs: { patched: Channel<PacketDescriptor> },
): CompleterOutputs {
  m.describe("Makes a used element of each buffer that a packet fills.", {
    completions: "A packet's elements enter the used ring together.",
    passes: "A descriptor goes, one way or the other.",
    isDone: "A packet's last descriptor has gone.",
    returned: "The descriptors of buffers that only a trailer reached. The driver does not see them.",
  });
  // The packet's bytes that are left before the descriptor's buffer, and after the descriptor.
  const left = m.register("left", { before: LENGTH_BITS, after: LENGTH_BITS });
  const { bytes, length, isLast, beginsPacket } = inputs.patched.payload;
  const endedBuffer = m.pipeWithReset("ended_buffer", isLast, inputs.patched.fires);
  const beginsBuffer = endedBuffer.or(beginsPacket);
  const counted = forwardSlice(m, "counted", inputs.patched);
  const remaining = m.wire("remaining", If(beginsPacket, bytes, left.after));
  const rest = m.wire("rest", remaining.extend(LENGTH_BITS + 1).sub(length.extend(LENGTH_BITS + 1)));
  m.when(inputs.patched.fires, () => {
    m.set(left.after, Gate(rest.msb.not(), rest.truncate(LENGTH_BITS)));
    m.when(beginsBuffer, () => m.set(left.before, remaining));
  });

  const judged = counted.map(({ queue, id, isLast, address, length, endsPacket }): Measured => ({
    ...{ queue, id, isLast, address, endsPacket },
    isSpare: left.before.eq(0),
    isFinal: left.after.eq(0),
    filled: left.before.sub(left.after),
    length,
  }));
  const measured = fullSlice(m, "measured", judged);
  completerProbe.offer(m, { ...left, endedBuffer, counted: judged, measured });
  const [used, spare] = route(m, "sorted", measured, measured.payload.isSpare, 2);
  return {
    passes: measured.fires,
    isDone: m.pipeWithReset("has_ended", measured.fires.and(measured.payload.endsPacket)),
    completions: filter(m, "filled", used, used.payload.isLast).map(({ queue, id, filled, isFinal }) => ({
      ...{ queue, id, length: filled, isLast: isFinal },
    })),
    returned: spare.map(({ queue, id, isLast, address, length }) => ({
      ...{ queue, id, isLast, address, length, isReturned: Constant(1n, 1) },
    })),
  };
}
