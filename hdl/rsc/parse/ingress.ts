import {
  All,
  Any,
  Concat,
  Constant,
  Encode,
  If,
  Implies,
  inStage,
  Join,
  Probe,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { Plan } from "../plan.js";

export type AxiStream = Readonly<Record<"tdata" | "tkeep" | "tvalid" | "tlast" | "tuser" | "tid", Value>>;

export type IngressInputs = {
  readonly stream: AxiStream;
  readonly congested: Value;
  readonly fetch: Value;
  readonly beatAddress?: Value;
};

/** A beat with its spare lanes cleared. */
export type AcceptedBeat = Readonly<Record<"valid" | "first" | "last" | "index" | "data", Value>>;

export type AdmittedFrame = Readonly<Record<"valid" | "bytes" | "user" | "id", Value>>;

export type IngressOutputs = {
  readonly tready: Value;
  readonly beat: AcceptedBeat;
  readonly frame: AdmittedFrame;
  readonly dropped: Readonly<Record<"forLength" | "forRoom", Value>>;
  readonly fetchedData: Value;
  readonly isHalfFull: Value;
};

/** `frames` is the frame FIFO's RAM, and the pointers count its beats. */
export const ingressProbe = new Probe<
  Readonly<Record<"isAtLimit" | "isTooLong" | "stores" | "nextWrite" | "frames", Value>> & {
    readonly pointers: Readonly<Record<"write" | "frameStart" | "read", Value>>;
  }
>("the ingress");

/** Beats that can still arrive after the FIFO was seen to be nearly full. */
const FIFO_MARGIN = 10;

export function ingress(m: Module, plan: Plan, inputs: IngressInputs): IngressOutputs {
  m.describe(
    "Takes frames in, drops those that cannot be kept, and holds the others until they are decided.",
    {
      stream: "The frames in. Stages count from here, and for a whole frame from its last beat.",
      congested: "Something further on is nearly full.",
      fetch: "The beats to take from the frame FIFO.",
      beatAddress: "The beat to read, if not the first.",
      isHalfFull: "The frame FIFO is more than half full.",
      tready: "The beat is taken.",
      beat: "The accepted beat, with its spare lanes cleared.",
      frame: "A frame that was kept.",
      dropped: "A frame that was not.",
      fetchedData: "The fetched beat. Its stage counts from the fetch.",
    },
  );
  m.head(0, "register the port", "count the bytes, and find what cannot be kept");
  const { stream, congested, fetch } = inputs;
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
  const isAtLimit = m.register("is_at_limit", 1, 0);
  // Both faults stick until the frame ends.
  const fault = m.register("fault", { length: 1, room: 1 });
  const overruns = isAtLimit.and(keep.bit(maxFrame % beatBytes));
  const faultNow = m.wire("fault", {
    length: overruns.or(If(first, keep.bit(0).not(), fault.length)),
    room: stalls ? Constant(0n, 1) : hasRoom.not().or(fault.room.andNot(first)),
  });
  m.when(valid, () => {
    m.set(first, last);
    m.set(index, If(last, 0, index.add(1)));
    m.set(isAtLimit, index.eq(Math.floor(maxFrame / beatBytes) - 1).andNot(last));
    m.set(fault, faultNow);
  });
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
  const nextWrite = If(abandons, frameStart, written);
  m.update(write, nextWrite);
  m.update(frameStart, written, admits);
  m.update(read, read.add(fetch.extend(read.width)));
  const used = m.pipeWithReset("used", write.sub(read));
  const isFull = m.pipeWithReset("is_full", used.ge(plan.frameFifoBeats - FIFO_MARGIN));
  m.update(hasRoom, isFull.or(congested).not());
  const word = m.ram("frames", {
    style: "block",
    write: { enable: stores, address: write.truncate(addressBits), data: m.pipe("stored_data", data) },
    read: { address: inStage(inputs.beatAddress ?? read, 0).truncate(addressBits) },
  });

  m.assert("frame_fifo_has_room", Implies(stores, write.sub(read).msb.not()));
  ingressProbe.offer(m, {
    isAtLimit,
    isTooLong: fault.length,
    stores,
    nextWrite,
    frames: word,
    pointers: { write, frameStart, read },
  });
  return {
    tready,
    beat: { valid, last, data, ...inStage({ first, index }, stageOf(valid)) },
    frame,
    dropped: { forLength, forRoom },
    fetchedData: m.pipe("fetched", word),
    isHalfFull: m.pipeWithReset("is_past_half", used.gt(plan.frameFifoBeats / 2)),
  };
}
