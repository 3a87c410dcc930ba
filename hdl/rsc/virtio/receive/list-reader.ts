import { If, Probe, type Channel, type Flow, type Module, type Value } from "../../../lang/index.js";
import { flowFifo } from "../../../lib/fifo.js";
import type { Plan } from "../../plan.js";
import type { LinkedDescriptor } from "./descriptor-pool.js";
import type { Descriptor, Packet } from "./shape.js";

/** A descriptor of a packet that is complete. */
export type PacketDescriptor = Descriptor &
  Pick<Packet, "queue" | "bytes" | "isMerged"> &
  Readonly<Record<"beginsPacket" | "endsPacket", Value>>;

export type ListReaderInputs = {
  readonly isSecondCycle: Value;
  readonly packets: Channel<Packet>;
  readonly entry: LinkedDescriptor;
};

export type ListReaderOutputs = {
  readonly retired: Flow<Value>;
  readonly descriptors: Channel<PacketDescriptor>;
};

/** `finishes` takes the packet. `found` is what was read, and where it stands in its packet. */
export const listReaderProbe = new Probe<
  Readonly<Record<"isFull" | "isInList" | "hasRead" | "finishes", Value>> & {
    readonly found: Flow<PacketDescriptor>;
  }
>("the list reader");

export function listReader(m: Module, _: Plan, inputs: ListReaderInputs): ListReaderOutputs {
  m.describe("Follows each packet's list through the pool, a descriptor in two cycles.", {
    retired: "The entry to read, and to free.",
    descriptors: "The packets' descriptors, in order.",
  });
  const { packets } = inputs;
  const { head, last, ...packet } = packets.payload;
  const isFull = m.forward("is_full", 1);
  const isInList = m.register("is_in_list", 1, 0);
  const reads = m.wire("reads", inputs.isSecondCycle.and(packets.valid).andNot(isFull));
  const hasRead = m.pipeWithReset("has_read", reads);
  const { next, ...descriptor } = m.pipe("entry", inputs.entry, hasRead);
  const index = m.wire("index", If(isInList, next, head));

  const endsPacket = m.wire("ends_packet", m.pipe("index", index).eq(last));
  const finishes = hasRead.and(endsPacket);
  m.drive(packets.ready, finishes);
  m.update(isInList, endsPacket.not(), hasRead);
  const place = m.pipe("packet", { ...packet, endsPacket, beginsPacket: isInList.not() });
  const push = { valid: m.pipeWithReset("has_entry", hasRead), payload: { ...descriptor, ...place } };
  const found = flowFifo(m, "found", { depth: 32, style: "distributed", margin: 4 }, push);
  listReaderProbe.offer(m, { isFull, isInList, hasRead, finishes, found: push });
  m.drive(isFull, found.almostFull);
  return { retired: { valid: reads, payload: index }, descriptors: found.head };
}
