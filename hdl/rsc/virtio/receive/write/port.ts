import { All, Any, If, stageOf, type Module, type Stream, type Value } from "../../../../lang/index.js";
import { occupancy } from "../../../../lib/counters.js";
import { addFifo } from "../../../../lib/fifo.js";
import { INDEX_BITS } from "../../records.js";
import type { BusBeat } from "./aligner.js";
import type { Burst } from "./burster.js";
import { RECEIPTS } from "../shape.js";

export type BusInputs = Readonly<Record<"awready" | "wready" | "bvalid" | "bresp", Value>>;
export type BusOutputs = Readonly<
  Record<"awaddr" | "awlen" | "awvalid" | "wdata" | "wstrb" | "wlast" | "wvalid", Value>
>;

export type WritePortInputs = {
  readonly burst: Stream<Burst>;
  readonly beat: Stream<BusBeat>;
  readonly bus: BusInputs;
  readonly stopsWrites: Value;
  readonly clears: Value;
};

export type WritePortOutputs = {
  readonly bus: BusOutputs;
  readonly usedIndex: Value;
  readonly acknowledged: Readonly<Record<"chain" | "smallWrite" | "error", Value>>;
  readonly hasSpace: Value;
  readonly isBusy: Value;
};

const DEPTH = 32;
export const BURSTS_IN_FLIGHT = 256;

/** All writes have one id, so they take effect, and are acknowledged, in order. */
export function writePort(
  m: Module,
  { burst, beat, bus, stopsWrites, clears }: WritePortInputs,
): WritePortOutputs {
  m.describe("Drives the write channels, and tells each write's owner when it was acknowledged.", {
    bus: "The AXI4 write channels.",
    usedIndex: "Counts the elements of all the chains that were acknowledged.",
    acknowledged: "A write response came.",
    hasSpace: "The burster may step.",
    isBusy: "A write has not been acknowledged.",
  });
  const takes = m.forward("takes", { burst: 1, beat: 1 });
  const shape = { depth: DEPTH, style: "distributed", margin: stageOf(beat.valid) + 2 } as const;
  const bursts = addFifo(m, "bursts", shape, { push: burst, ready: takes.burst });
  const beats = addFifo(m, "beats", shape, { push: beat, ready: takes.beat });

  // A burst whose address was offered must be finished. After a stop the others are thrown away, with their beats.
  const awvalid = m.register("awvalid", 1, 0);
  const canOffer = m.wire("can_offer", bus.awready.or(awvalid.not()));
  const isAnswered = m.pipeWithReset("is_answered", bus.bvalid);
  const offers = m.forward("offers", 1);
  const { address, length, receipt } = bursts.head.payload;
  const receipts = addFifo(
    m,
    "receipts",
    { depth: BURSTS_IN_FLIGHT, style: "distributed", margin: 2 },
    { push: { valid: offers, payload: receipt }, ready: isAnswered },
  );
  const unfinished = m.forward("is_unfinished", 1);
  const wvalid = m.wire("wvalid", beats.head.valid.and(unfinished));
  const finishes = All(wvalid, bus.wready, beats.head.payload.last);
  m.drive(
    unfinished,
    occupancy(m, "unfinished", Math.log2(DEPTH) + 1, { enters: offers, leaves: finishes }).any(),
  );
  m.drive(offers, All(bursts.head.valid, canOffer, Any(stopsWrites, receipts.almostFull).not()));
  m.drive(takes, { burst: offers.or(stopsWrites), beat: If(unfinished, bus.wready, stopsWrites) });
  m.update(awvalid, offers, canOffer);
  const offered = m.pipe("offered", { address, length }, canOffer);

  // After an error nothing more is shown to the driver.
  const error = m.pipeWithReset("error", bus.bvalid.and(bus.bresp.msb));
  const hasFailed = m.register("has_failed", 1, 0);
  m.update(hasFailed, error.or(hasFailed.andNot(clears)));
  const isFor = (kind: keyof typeof RECEIPTS): Value =>
    All(isAnswered, error.not(), receipts.head.payload.eq(RECEIPTS[kind]));
  const acknowledged = m.pipeWithReset("acknowledged", {
    element: isFor("element").or(isFor("lastElement")),
    chain: isFor("lastElement").andNot(hasFailed),
    smallWrite: isFor("smallWrite"),
  });
  const { elements, usedIndex } = m.register("count", { elements: INDEX_BITS, usedIndex: INDEX_BITS }, 0);
  const counted = m.wire("counted", If(clears, 0, elements.add(1)));
  m.update(elements, counted, clears.or(acknowledged.element));
  m.update(usedIndex, counted, clears.or(acknowledged.chain));

  const { data, strobes, last } = beats.head.payload;
  return {
    bus: {
      ...{ awaddr: offered.address, awlen: offered.length.extend(8), awvalid },
      ...{ wdata: data, wstrb: strobes, wlast: last, wvalid },
    },
    usedIndex,
    acknowledged: { chain: acknowledged.chain, smallWrite: acknowledged.smallWrite, error },
    hasSpace: Any(bursts.almostFull, beats.almostFull).not(),
    isBusy: Any(bursts.busy, beats.busy, receipts.busy, acknowledged.element, acknowledged.smallWrite),
  };
}
