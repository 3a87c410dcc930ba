import { All, Any, range, type Channel, type Module, type Value } from "../../../hdl/lang/index.js";
import {
  axiReadPort,
  type ReadBurst,
  type ReadPortInputs,
  type ReadPortOutputs,
} from "../../../hdl/lib/axi-read-port.js";
import { descriptorReader } from "../../../hdl/virtio/fetch/descriptor-reader.js";
import { byClass, placeBits } from "../../../hdl/virtio/shape.js";
import { DeviceHarness, portsOf } from "./harness.js";
import { Implies, NEVER } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { forgetRams } from "../../rams.js";

const PAGE_BITS = 12;
const CLIENTS = 4;
const MOST_IN_FLIGHT = 3;

const readPort = (m: Module, _: unknown, inputs: ReadPortInputs): ReadPortOutputs => axiReadPort(m, inputs);

/** The port never looks at an address or at data, so one bit stands for any. One burst is marked with a 1. */
function checkPort(h: DeviceHarness): void {
  const bursts = range(CLIENTS).map((client) => h.source(`burst_${client}`, { address: 1, length: 1 }));
  const bus = h.free("bus", { arready: 1, rid: 4, rdata: 1, rresp: 2, rlast: 1, rvalid: 1 });
  const stops = h.free("stops", 1);
  const port = h.place("port", readPort, { bursts, bus, stops });
  const beats = port.beats.map((beat, client) => h.sink(`beat_${client}`, beat));
  const { arvalid, rready, ...ar } = port.bus;
  const [asks, arrives] = [arvalid.and(bus.arready), bus.rvalid.and(rready)];
  const inFlight = h.count("in_flight", 3, [asks], [arrives.and(bus.rlast)]);

  const client = h.chosen("client", Math.log2(CLIENTS));
  const isMarked = ({ payload }: Channel<ReadBurst>): Value => payload.address;
  const marks = Any(...bursts.map((burst) => burst.fires.and(isMarked(burst))));
  const isShown = arvalid.and(ar.araddr);
  const isOwed = h.flag("is_owed", marks.andNot(stops), asks.and(ar.araddr).or(stops.andNot(isShown)));
  h.assume({
    beatsWereAskedFor: Implies(bus.rvalid, inFlight.any(), bus.rid.lt(CLIENTS)),
    fewAreInFlight: Implies(asks, inFlight.lt(MOST_IN_FLIGHT)),
    oneBurstIsMarked: All(
      ...bursts.map((burst, number) =>
        Implies(burst.valid.and(isMarked(burst)), client.eq(number), isOwed.not()),
      ),
    ),
  });
  const delivers = arrives.andNot(stops);
  h.assert({
    addressHolds: h.holdsUntilReady(arvalid, bus.arready, ar),
    resetWithdraws: Implies(h.past(h.top.reset), arvalid.not()),
    stopBeginsNothing: Implies(h.pastSinceReset(stops.and(asks.or(arvalid.not()))), arvalid.not()),
    burstGoesOnce: Implies(isShown, isOwed, ar.arid.eq(client.extend(ar.arid.width))),
    burstIsNotLost: Implies(isOwed.and(h.pastSinceReset(isOwed)), arvalid).and(
      Implies(isOwed.and(h.pastSinceReset(isOwed.and(asks))), isShown),
    ),
    busyUntilAnswered: Implies(inFlight.any().or(arvalid), port.isBusy),
    beatReachesItsClient: All(
      ...beats.map(({ valid, ready, payload }, number) => {
        const came = h.pastSinceReset(delivers.and(bus.rid.eq(number)));
        return All(
          Implies(came, valid, payload.data.eq(h.past(bus.rdata))),
          Implies(valid, came.or(h.pastSinceReset(valid.andNot(ready)))),
          h.holdsUntilReady(valid, ready, payload),
        );
      }),
    ),
  });
  h.cover({ markedBurstGoes: asks.and(ar.araddr), beatIsRefused: rready.not() });
}

/** Reads of the rings are single beats. */
function checkDescriptorBursts(h: DeviceHarness): void {
  const { shape, rowBits: row } = h;
  const link = { row, place: placeBits(shape), index: 16 };
  const reader = h.place("reader", descriptorReader, {
    heads: h.source("head", { ...link, isFirst: 1 }),
    link: h.free("link", { valid: 1, payload: { ...link, isInTable: 1 } }),
    table: h.free("table", { valid: 1, payload: { address: shape.addressBits, last: 8 } }),
    setup: h.anySetup(),
    slotMasks: h.free(
      "slot_masks",
      byClass(shape, () => placeBits(shape)),
    ),
  });
  h.sink("note", reader.notes);
  const { valid, payload } = h.sink("descriptor_burst", reader.bursts);
  const laneBits = Math.log2(shape.beatBytes);
  const beat = payload.address.slice(laneBits, PAGE_BITS - laneBits);
  h.assert({
    descriptorBurstIsLegal: Implies(
      valid,
      payload.address.truncate(laneBits).eq(0),
      payload.length.extend(9).lt(shape.maxBurst),
      beat.addWithCarry(payload.length.extend(beat.width)).msb.not(),
    ),
  });
  h.cover({ tableIsReadInBursts: valid.and(payload.length.gt(1)) });
}

export const axiReadProof: Proof = {
  name: "axi-read",
  claim:
    "A read address holds until it is taken, also through a stop, and none is offered anew during one. Each burst goes out once with its client's id, each beat reaches that client, and the port is busy until the last. " +
    "For any rings and tables, a read of descriptors is aligned, crosses no 4 KiB boundary and keeps to the longest burst.",
  assumes: [`Memory answers only what was asked, and at most ${MOST_IN_FLIGHT} bursts are in flight.`],
  fault: {
    description: "Bursts go out during a stop.",
    plant: (h) => h.override(portsOf(h, readPort).inputs.stops, () => NEVER),
  },
  setUp(params) {
    const h = new DeviceHarness("reads", params);
    checkPort(h);
    checkDescriptorBursts(h);
    forgetRams(h);
    return { harness: h, method: { kind: "pdr" }, reach: 16, parameters: "this configuration" };
  },
};
