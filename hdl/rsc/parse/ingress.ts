import { All, Any, Concat, Constant, Encode, If, Join, type Module, type Value } from "../../lang/index.js";
import type { Plan } from "../plan.js";

export type AxiStream = Readonly<Record<"tdata" | "tkeep" | "tvalid" | "tlast" | "tuser" | "tid", Value>>;

export type IngressInputs = {
  readonly stream: AxiStream;
  /** Something further on is nearly full. */
  readonly congested: Value;
  /** Takes the next beat from the frame FIFO. */
  readonly fetch: Value;
};

/** A beat in the stage `accepted`, with its spare lanes cleared. */
export type AcceptedBeat = Readonly<Record<"valid" | "first" | "last" | "index" | "data", Value>>;

/** A frame that was kept, in the stage `admitted`. */
export type AdmittedFrame = Readonly<Record<"valid" | "bytes" | "user" | "id", Value>>;

export type IngressOutputs = {
  readonly tready: Value;
  readonly beat: AcceptedBeat;
  readonly frame: AdmittedFrame;
  readonly dropped: Readonly<Record<"forLength" | "forRoom", Value>>;
  /** Two cycles after `fetch`. */
  readonly fetchedData: Value;
};

/** Beats that can still arrive after the FIFO was seen to be nearly full. */
const FIFO_MARGIN = 10;

export function ingress(m: Module, plan: Plan, { stream, congested, fetch }: IngressInputs): IngressOutputs {
  m.description =
    "Takes frames in, drops those that cannot be kept, and holds the others until they are decided.";
  const { beatBytes, bits, maxFrame } = plan;
  const hasRoom = m.register("has_room", 1, 1);
  const stalls = plan.ingress === "stall";
  const tready = stalls ? hasRoom.andNot(m.reset) : Constant(1n, 1);

  const valid = m.pipeWithReset("valid", stalls ? stream.tvalid.and(hasRoom) : stream.tvalid);
  const cleared = Join(stream.tdata.split(8).map((byte, lane) => If(stream.tkeep.bit(lane), byte, 0)));
  const { data, keep, last, user, id } = m.pipe("in", {
    data: cleared,
    keep: stream.tkeep,
    last: stream.tlast,
    user: stream.tuser,
    id: stream.tid,
  });
  const first = m.register("first", 1, 1);
  const index = m.register("index", bits.frameBytes - bits.lane, 0);
  m.update(first, last, valid);
  m.update(index, If(last, 0, index.add(1)), valid);

  // Both faults stick until the frame ends.
  const fault = m.register("fault", { length: 1, room: 1 });
  const isAtLimit = m.pipeWithReset(
    "is_at_limit",
    index.eq(Math.floor(maxFrame / beatBytes) - 1).andNot(last),
    valid,
  );
  const overruns = isAtLimit.and(keep.bit(maxFrame % beatBytes));
  const faultNow = m.wire("fault", {
    length: overruns.or(If(first, keep.bit(0).not(), fault.length)),
    room: stalls ? Constant(0n, 1) : hasRoom.not().or(fault.room.andNot(first)),
  });
  m.update(fault, faultNow, valid);
  const isKept = m.wire("is_kept", Any(faultNow.length, faultNow.room).not());
  const ends = m.wire("ends", valid.and(last));
  const { admits, stores, abandons, forLength, forRoom } = m.pipeWithReset("frame", {
    admits: ends.and(isKept),
    stores: All(valid, isKept, keep.bit(0)),
    abandons: valid.andNot(isKept),
    forLength: ends.and(faultNow.length),
    forRoom: All(ends, faultNow.room, faultNow.length.not()),
  });

  const firstSpareLane = m.wire(
    "first_spare_lane",
    Concat(keep, Constant(1n, 1)).truncate(beatBytes).andNot(keep),
  );
  const bytes = Concat(index.add(keep.msb.extend(index.width)), Encode(firstSpareLane));
  const frame = { valid: admits, ...m.pipe("admitted", { bytes, user, id }) };

  // One bit more than an address, to tell full from empty.
  const addressBits = Math.log2(plan.frameFifoBeats);
  const { write, frameStart, read } = m.register(
    "pointer",
    { write: addressBits + 1, frameStart: addressBits + 1, read: addressBits + 1 },
    0,
  );
  const written = m.wire("written", write.add(stores.extend(write.width)));
  m.update(write, If(abandons, frameStart, written));
  m.update(frameStart, written, admits);
  m.update(read, read.add(1), fetch);
  const isFull = m.pipeWithReset(
    "is_full",
    m.pipeWithReset("used", write.sub(read)).ge(plan.frameFifoBeats - FIFO_MARGIN),
  );
  m.update(hasRoom, isFull.or(congested).not());
  const word = m.ram("frames", {
    style: "block",
    write: { enable: stores, address: write.truncate(addressBits), data: m.pipe("stored_data", data) },
    read: { address: read.truncate(addressBits) },
  });

  return {
    tready,
    beat: { valid, first, last, index, data },
    frame,
    dropped: { forLength, forRoom },
    fetchedData: m.pipe("fetched", word),
  };
}
