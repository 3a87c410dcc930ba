// Reads any bytes from memory. Many bursts are in flight, and their beats come back in the order of the requests.
import {
  All,
  bitsFor,
  Concat,
  Constant,
  Gate,
  If,
  selfStarting,
  type Bundle,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import type { ReadBeat, ReadBurst } from "./axi-read-port.js";
import type { PartialBeat } from "./byte-packer.js";
import { addWithCarryIn } from "./carry-logic.js";
import { flag } from "./counters.js";
import { flowFifo } from "./fifo.js";

/** No AXI burst crosses a boundary of this many bytes. */
const BOUNDARY_BYTES = 4096;

export interface ReadShape {
  readonly beatBytes: number;
  readonly maxBurst: number;
  /** The most bursts in flight: a power of two. */
  readonly bursts: number;
  /** The most that `stored` and the beats in flight may come to. */
  readonly capacity: number;
}

/** `bytes` may be 0. A packet is the requests up to an `isLast`. The tag comes back with each beat. */
export type ReadRequest<T extends Bundle> = Readonly<Record<"address" | "bytes" | "isLast", Value>> & {
  readonly tag: T;
};

export type DmaReadInputs<T extends Bundle> = {
  readonly request: Channel<ReadRequest<T>>;
  readonly answer: Channel<ReadBeat>;
  /** The beats that the consumer holds. */
  readonly stored: Value;
};

export type DmaReadOutputs<T extends Bundle> = {
  readonly burst: Channel<ReadBurst>;
  /** An empty request gives one beat of no bytes. From a bus error to the next reset, no beat comes. */
  readonly beat: Channel<PartialBeat<T>>;
};

/** What the beats of a burst will mean. An empty one stays off the bus. */
type Expected<T extends Bundle> = Readonly<Record<"firstLane" | "lastLane" | "isEmpty" | "isLast", Value>> & {
  readonly tag: T;
};

type Burst<T extends Bundle> = ReadBurst & { readonly expected: Expected<T> };

export const longestBurst = ({ beatBytes, maxBurst }: Pick<ReadShape, "beatBytes" | "maxBurst">): number =>
  Math.min(maxBurst, BOUNDARY_BYTES / beatBytes);

/** Cuts requests at the ends of aligned blocks, each of the longest burst. A burst takes three cycles, and stays until the next. */
function burstsOf<T extends Bundle>(
  m: Module,
  shape: ReadShape,
  request: Channel<ReadRequest<T>>,
  mayAsk: Value,
): Flow<Burst<T>> {
  const laneBits = Math.log2(shape.beatBytes);
  const offsetBits = laneBits + Math.log2(longestBurst(shape));
  const { address, bytes, isLast, tag } = request.payload;
  const lowBits = (address.width - offsetBits) >> 1;
  const endBits = Math.max(bytes.width, offsetBits) + 1;
  const taken = {
    offset: address.truncate(offsetBits),
    lowBlock: address.slice(offsetBits, lowBits),
    highBlock: address.slice(offsetBits + lowBits),
    end: address
      .truncate(offsetBits)
      .extend(endBits)
      .add(bytes.extend(endBits))
      .note("From the block's start"),
    isEmpty: bytes.eq(0),
    isLast,
    tag,
  };
  const held = m.registerLike("held", taken);
  const { last, carries } = m.pipe("sized", { last: held.end.sub(1), carries: held.lowBlock.all() });
  const isFinal = m.wire("is_final", held.isEmpty.or(last.slice(offsetBits).eq(0)));

  const step = m.stateMachine("step", ["idle", "sizing", "asking", "advancing"]);
  m.drive(request.ready, step.is("idle"));
  step.in("idle", () => {
    m.set(held, taken);
    m.when(request.valid, () => step.goto("sizing"));
  });
  step.in("sizing", () => step.goto("asking"));
  step.in("asking", () =>
    m.when(mayAsk.and(isFinal), () => step.goto("idle")).elseWhen(mayAsk, () => step.goto("advancing")),
  );
  step.in("advancing", () => {
    m.set(held, { offset: 0, lowBlock: held.lowBlock.add(1), end: held.end.sub(2 ** offsetBits) });
    m.when(carries, () => m.set(held.highBlock, held.highBlock.add(1)));
    step.goto("sizing");
  });

  const asks = m.wire("asks", step.is("asking").and(mayAsk));
  const lastByte = m.wire("last_byte", If(isFinal, last.truncate(offsetBits), 2 ** offsetBits - 1));
  const burst = {
    address: Concat(held.highBlock, held.lowBlock, held.offset.slice(laneBits), Constant(0n, laneBits)),
    length: lastByte.slice(laneBits).sub(held.offset.slice(laneBits)),
    expected: {
      firstLane: held.offset.truncate(laneBits),
      lastLane: lastByte.truncate(laneBits),
      isEmpty: held.isEmpty,
      isLast: held.isLast.and(isFinal),
      tag: held.tag,
    },
  };
  return { valid: m.pipeWithReset("has_asked", asks), payload: m.pipe("asked", burst, asks) };
}

/** Says which bytes of each beat were asked for. */
function beatsOf<T extends Bundle>(
  m: Module,
  expected: Channel<Expected<T>>,
  answer: Channel<ReadBeat>,
): Channel<PartialBeat<T>> {
  const { isEmpty, isLast, lastLane, tag } = expected.payload;
  const advances = m.forward("advances", 1);
  const arrives = m.wire("arrives", All(expected.valid, isEmpty.or(answer.valid), advances));
  const endsBurst = m.wire("ends_burst", isEmpty.or(answer.payload.isLast));
  m.drive(answer.ready, All(expected.valid, isEmpty.not(), advances));
  m.drive(expected.ready, arrives.and(endsBurst));

  const isUnderWay = m.pipeWithReset("is_under_way", endsBurst.not(), arrives);
  const fails = m.wire("fails", answer.fires.and(answer.payload.isError));
  const hasFailed = m.pipeWithReset("has_failed", All(), fails);
  const firstLane = m.wire("first_lane", Gate(isUnderWay.not(), expected.payload.firstLane));
  const width = lastLane.width + 1;
  const bytes = If(endsBurst, lastLane, 2 ** lastLane.width - 1)
    .extend(width)
    .sub(firstLane.extend(width))
    .add(1);
  const payload = { data: answer.payload.data, firstLane, bytes: Gate(isEmpty.not(), bytes), tag };
  const beat = m.offer(
    "partial",
    m.pipeWithReset("has_beat", arrives.andNot(fails.or(hasFailed)), advances),
    m.pipe("taken", { ...payload, isLast: isLast.and(endsBurst) }, advances),
  );
  m.drive(advances, beat.valid.not().or(beat.ready));
  return beat;
}

export function dmaRead<T extends Bundle>(
  m: Module,
  shape: ReadShape,
  { request, answer, stored }: DmaReadInputs<T>,
): DmaReadOutputs<T> {
  m.describe(
    "Turns requests for any bytes into bursts, and asks for no beat that the consumer has no room for.",
    {
      burst: "For the read port.",
      beat: "The beats that came back, with the bytes that were asked for.",
    },
  );
  const mayAsk = m.forward("may_ask", 1);
  const asked = burstsOf(m, shape, request, mayAsk);
  const { address, length, expected } = asked.payload;
  const waiting = flowFifo(
    m,
    "waiting",
    { depth: shape.bursts, style: "distributed" },
    { valid: asked.valid, payload: expected },
  );

  const starts = m.wire("starts", asked.valid.andNot(expected.isEmpty));
  const isTaken = m.forward("is_taken", 1);
  const isWaiting = flag(m, "is_waiting", { set: starts.andNot(isTaken), clear: isTaken });
  const burst = m.offer("offered", starts.or(isWaiting), { address, length });
  m.drive(isTaken, burst.ready);

  const width = Math.max(bitsFor(shape.capacity), stored.width);
  const inFlight = m.register("in_flight", width, 0);
  // An empty request takes a beat of the consumer's room too.
  const emptyArrives = waiting.head.fires.and(waiting.head.payload.isEmpty);
  const hasArrived = m.pipeWithReset("has_arrived", answer.fires.or(emptyArrives));
  const askedFor = addWithCarryIn(inFlight, Gate(starts, length.extend(width)), asked.valid).truncate(width);
  m.update(inFlight, askedFor.sub(hasArrived.extend(width)));
  const promised = inFlight.addWithCarry(stored.extend(width));
  const hasRoom = m.pipeWithReset("has_room", promised.le(shape.capacity - longestBurst(shape)));
  selfStarting.offer(m, hasRoom);
  m.drive(mayAsk, hasRoom.andNot(waiting.almostFull.or(isWaiting)));
  return { burst, beat: beatsOf(m, waiting.head, answer) };
}
