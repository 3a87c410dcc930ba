import { All } from "../../hdl/lang/index.js";
import { burster } from "../../hdl/rsc/virtio/receive/write/burster.js";
import type { WritePortInputs, WritePortOutputs } from "../../hdl/rsc/virtio/receive/write/port.js";
import { CoreHarness } from "../blocks.js";
import { watchQueue } from "../by-name.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

export const axiWriteProof: Proof = {
  name: "axi-write",
  claim:
    "A write address and a beat of write data hold until they are taken, and reset withdraws them. After a stop no further address is offered. The queues before the two channels never overflow, whatever the bus does.",
  assumes: ["Each burst has its beats, so the count of unfinished ones does not wrap (bursts)."],
  fault: {
    description: "An address that waits is withdrawn when the device stops.",
    plant: (h) => h.rewire("receive.port.can_offer", (canOffer, named) => canOffer.or(named("stops_writes"))),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { inputs, outputs } = h.ports<WritePortInputs, WritePortOutputs>("receive.port");
    const stops = h.cut("stops", inputs.stopsWrites);
    // How writes are cut into bursts does not matter here, only how late a step can still push one.
    h.cut("write", h.block("receive.burster", burster).inputs.write);
    h.cut("position", h.signal("receive.burster.position").value);
    const { awready, wready } = h.lift(inputs.bus);
    const { awvalid, awaddr, awlen, wvalid, wdata, wstrb, wlast } = h.lift(outputs.bus);
    const [bursts, beats] = ["bursts", "beats"].map((name) => watchQueue(h, `receive.port.${name}`));
    const waited = h.pastSinceReset(awvalid.andNot(awready));
    h.assume({ burstsAreFinished: h.peek("receive.port.unfinished_reg").all().not() });
    h.assert({
      addressHolds: h.holdsUntilReady(awvalid, awready, { awaddr, awlen }),
      dataHolds: h.holdsUntilReady(wvalid, wready, { wdata, wstrb, wlast }),
      resetWithdraws: Implies(h.past(h.top.reset), awvalid.not(), wvalid.not()),
      stopOffersNothing: Implies(h.past(stops).and(awvalid), waited),
    });
    h.cover({
      burstsFill: bursts.almostFull,
      beatsFill: beats.almostFull,
      burstEndsAfterStop: All(h.past(stops), wvalid, wready, wlast),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 12 },
      reach: 36,
      parameters: "this configuration",
    };
  },
};
