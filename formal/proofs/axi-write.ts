import { All, Constant, Module } from "../../hdl/lang/index.js";
import { writePortProbe } from "../../hdl/lib/axi-write-port.js";
import { dmaWrite, literalWrite } from "../../hdl/lib/dma-write.js";
import { cardOf } from "../../hdl/rsc/virtio/card.js";
import { Harness, Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { watchQueue } from "../queue.js";
import { forgetRams } from "../rams.js";

export const axiWriteProof: Proof = {
  name: "axi-write",
  claim:
    "A write address and a beat of write data hold until they are taken, and reset withdraws them. After a stop, be it a fault or a reset by the driver, no further address is offered and nothing is reported as acknowledged. The queues before the two channels never overflow, whatever the bus does.",
  assumes: ["Each burst has its beats, so the count of unfinished ones does not wrap (bursts)."],
  fault: {
    description: "An address that waits is withdrawn when the device stops.",
    plant: (h) =>
      h.override(h.probe(writePortProbe).canOffer, (canOffer) => canOffer.or(h.port("any_stops"))),
  },
  setUp(params) {
    const h = new Harness(new Module("writes"));
    const { addressWidth, maxBurst } = cardOf(params);
    const stops = h.free("stops", 1);
    const bus = h.free("bus", { awready: 1, wready: 1, bvalid: 1, bresp: 2 });
    const { valid, base, bytes } = h.free("request", { valid: 1, base: addressWidth, bytes: 15 });
    const request = h.top.offer(
      "request",
      valid,
      literalWrite(base, Constant(0n, 0), Constant(1n, 8), bytes),
    );
    const engine = h.top.child("engine", { clients: [{ request }], bus, stops }, (m, inputs) =>
      dmaWrite(m, { beatBytes: params.dataWidth / 8, addressBits: addressWidth, maxBurst }, inputs),
    );
    const { awvalid, awaddr, awlen, wvalid, wdata, wstrb, wlast } = engine.bus;
    const port = h.probe(writePortProbe);
    const [bursts, beats] = [port.bursts, port.beats].map((fifo) => watchQueue(h, fifo));
    const waited = h.pastSinceReset(awvalid.andNot(bus.awready));
    h.assume({ burstsAreFinished: port.unfinished.all().not() });
    h.assert({
      addressHolds: h.holdsUntilReady(awvalid, bus.awready, { awaddr, awlen }),
      dataHolds: h.holdsUntilReady(wvalid, bus.wready, { wdata, wstrb, wlast }),
      resetWithdraws: Implies(h.past(h.top.reset), awvalid.not(), wvalid.not()),
      stopOffersNothing: Implies(h.past(stops).and(awvalid), waited),
      stopAcknowledgesNothing: h.past(stops).and(engine.progress[0].acknowledged).not(),
    });
    h.cover({
      burstsFill: bursts.almostFull,
      beatsFill: beats.almostFull,
      burstEndsAfterStop: All(h.past(stops), wvalid, bus.wready, wlast),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 14 },
      reach: 44,
      parameters: "this configuration",
    };
  },
};
