// The AXI4 read channels, shared by several clients. Each has its own id, so its beats come in the order of its bursts.
import {
  Any,
  bitsFor,
  Choose,
  Constant,
  OneHot,
  type Channel,
  type Module,
  type Value,
} from "../lang/index.js";
import { priorityArbiter } from "./arbiters.js";
import { counter, flag } from "./counters.js";

/** Beat-aligned, and inside a 4 KiB page. `length` is the number of beats less one, in up to 8 bits. */
export type ReadBurst = Readonly<Record<"address" | "length", Value>>;

/** After a failed beat, those of all clients have `isError` until `stops`. */
export type ReadBeat = Readonly<Record<"data" | "isLast" | "isError", Value>>;

export type AxiReadInputs = Readonly<
  Record<"arready" | "rid" | "rdata" | "rresp" | "rlast" | "rvalid", Value>
>;
export type AxiReadOutputs = Readonly<Record<"arid" | "araddr" | "arlen" | "arvalid" | "rready", Value>>;

export type ReadPortInputs = {
  /** Of two that ask at once, the earlier wins. */
  readonly bursts: readonly Channel<ReadBurst>[];
  readonly bus: AxiReadInputs;
  /** While it is high, bursts and beats are taken and thrown away. It stays high until `isBusy` is low. */
  readonly stops: Value;
};

export type ReadPortOutputs = Readonly<Record<"error" | "isBusy", Value>> & {
  /** A client that refuses a beat holds up all others. It must take it soon, whatever becomes of its bursts. */
  readonly beats: readonly Channel<ReadBeat>[];
  readonly bus: AxiReadOutputs;
};

const MOST_BURSTS_IN_FLIGHT = 1023;

export function axiReadPort(m: Module, { bursts, bus, stops }: ReadPortInputs): ReadPortOutputs {
  m.describe("Asks for its clients' read bursts, and hands each beat to whoever asked.", {
    bursts: "What each client wants to read.",
    stops: "No burst may begin.",
    beats: "Each client's data.",
    bus: "The AXI4 read channels.",
    error: "A beat came with SLVERR or DECERR.",
    isBusy: "A burst is not yet answered in full.",
  });
  const idBits = bitsFor(bursts.length - 1);
  const chosen = priorityArbiter(
    m,
    "chosen",
    bursts.map((client, id) =>
      client.map(({ address, length }) => ({ id: Constant(id, idBits), address, length: length.extend(8) })),
    ),
  );

  // A spare register keeps arready away from the clients. Unlike a slice's, it is emptied by a stop.
  const hasSpare = m.register("has_spare", 1, 0);
  const spare = m.pipe("spare", chosen.payload, hasSpare.not());
  const arvalid = m.register("arvalid", 1, 0);
  const isFree = m.wire("is_free", arvalid.not().or(bus.arready));
  const hasNext = m.wire("has_next", hasSpare.or(chosen.valid).andNot(stops));
  const ar = m.pipe("ar", Choose(hasSpare, spare, chosen.payload), isFree);
  m.drive(chosen.ready, hasSpare.not());
  m.update(hasSpare, hasNext.andNot(isFree));
  m.update(arvalid, hasNext, isFree);

  const rready = m.forward("rready", 1);
  const arrives = m.wire("arrives", bus.rvalid.and(rready));
  const fails = m.wire("fails", arrives.and(bus.rresp.bit(1)));
  const hasFailed = flag(m, "has_failed", { set: fails.andNot(stops), clear: stops });
  const beat = m.pipe(
    "beat",
    { data: bus.rdata, isLast: bus.rlast, isError: bus.rresp.bit(1).or(hasFailed) },
    rready,
  );
  const owner = OneHot(bus.rid.truncate(idBits), bursts.length).split(1);
  const isFor = m.pipeWithReset(
    "is_for",
    owner.map((is) => is.and(bus.rvalid).andNot(stops)),
    rready,
  );
  const beats = isFor.map((valid, id) => m.offer(`beats_${id}`, valid, beat));
  m.drive(rready, Any(...beats.map(({ valid, ready }) => valid.andNot(ready))).not());

  const did = m.pipeWithReset("did", { ask: arvalid.and(bus.arready), end: arrives.and(bus.rlast) });
  const inFlight = counter(m, "in_flight", bitsFor(MOST_BURSTS_IN_FLIGHT), { up: did.ask, down: did.end });
  return {
    beats,
    bus: { arid: ar.id.extend(bus.rid.width), araddr: ar.address, arlen: ar.length, arvalid, rready },
    error: m.pipeWithReset("error", fails),
    isBusy: Any(arvalid, did.ask, inFlight.any(), ...isFor),
  };
}
