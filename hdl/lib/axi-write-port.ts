import {
  All,
  Any,
  If,
  Probe,
  selfStarting,
  type Bundle,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { counter, flag } from "./counters.js";
import { flowFifo, type Fifo } from "./fifo.js";

export type AxiWriteInputs = Readonly<Record<"awready" | "wready" | "bvalid" | "bresp", Value>>;
export type AxiWriteOutputs = Readonly<
  Record<"awaddr" | "awlen" | "awvalid" | "wdata" | "wstrb" | "wlast" | "wvalid", Value>
>;

export type WritePortInputs = {
  /** `tag` comes back when the burst is acknowledged. */
  readonly burst: Flow<Readonly<Record<"address" | "length" | "tag", Value>>>;
  readonly beat: Flow<Readonly<Record<"data" | "strobes" | "last", Value>>>;
  readonly bus: AxiWriteInputs;
  /** Once high, it stays so until nothing is busy. */
  readonly stops: Value;
};

export type WritePortOutputs = Readonly<Record<"error" | "hasSpace" | "isBusy", Value>> & {
  readonly bus: AxiWriteOutputs;
  readonly acknowledged: Flow<Value>;
};

export const writePortProbe = new Probe<{
  readonly canOffer: Value;
  readonly unfinished: Value;
  readonly bursts: Fifo<Bundle>;
  readonly beats: Fifo<Bundle>;
}>("the write port");

const DEPTH = 32;
const BURSTS_IN_FLIGHT = 256;

/** All writes have one id, so they take effect, and are acknowledged, in order. `margin` beats may follow `hasSpace`. */
export function axiWritePort(m: Module, margin: number, inputs: WritePortInputs): WritePortOutputs {
  m.describe("Drives the AXI4 write channels, and tells when each burst was acknowledged.", {
    stops: "No burst may begin.",
    bus: "The AXI4 write channels.",
    acknowledged: "A burst got OKAY, and so did all before it.",
    error: "A burst got SLVERR or DECERR.",
    hasSpace: "More bursts and beats may be made.",
    isBusy: "A write has not been answered.",
  });
  const { bus, stops } = inputs;
  const shape = { depth: DEPTH, style: "distributed", margin } as const;
  const bursts = flowFifo(m, "bursts", shape, inputs.burst);
  const beats = flowFifo(m, "beats", shape, inputs.beat);
  const { tag, ...burst } = bursts.head.payload;
  const { data, strobes, last } = beats.head.payload;

  const offers = m.forward("offers", 1);
  const tags = flowFifo(
    m,
    "tags",
    { depth: BURSTS_IN_FLIGHT, style: "distributed", margin: 2 },
    { valid: offers, payload: tag },
  );
  const awvalid = m.register("awvalid", 1, 0);
  const canOffer = m.wire("can_offer", bus.awready.or(awvalid.not()));
  m.drive(offers, All(bursts.head.valid, canOffer, Any(stops, tags.almostFull).not()));
  m.update(awvalid, offers, canOffer);
  const offered = m.pipe("offered", burst, canOffer);

  // A burst whose address was offered must be finished. After a stop the others are thrown away, with their beats.
  const owesBeats = m.forward("owes_beats", 1);
  const wvalid = m.wire("wvalid", beats.head.valid.and(owesBeats));
  const finishes = All(wvalid, bus.wready, last);
  const unfinished = counter(m, "unfinished", Math.log2(DEPTH) + 2, { up: offers, down: finishes });
  m.drive(owesBeats, unfinished.any());
  writePortProbe.offer(m, { canOffer, unfinished, bursts, beats });
  m.drive(bursts.head.ready, offers.or(stops));
  m.drive(beats.head.ready, If(owesBeats, bus.wready, stops));

  const answer = m.pipeWithReset("answer", { valid: bus.bvalid, isError: bus.bvalid.and(bus.bresp.msb) });
  m.drive(tags.head.ready, answer.valid);
  const hasFailed = flag(m, "has_failed", { set: answer.isError, clear: stops });
  const isGood = answer.valid.andNot(Any(answer.isError, hasFailed, stops));
  const hasSpace = m.pipeWithReset("has_space", Any(bursts.almostFull, beats.almostFull).not());
  selfStarting.offer(m, hasSpace);
  return {
    hasSpace,
    bus: {
      ...{ awaddr: offered.address, awlen: offered.length.extend(8), awvalid },
      ...{ wdata: data, wstrb: strobes, wlast: last, wvalid },
    },
    acknowledged: {
      valid: m.pipeWithReset("is_good", isGood),
      payload: m.pipe("good_tag", tags.head.payload),
    },
    error: answer.isError,
    isBusy: Any(bursts.busy, beats.busy, tags.busy),
  };
}
