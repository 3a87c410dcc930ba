import { All, Any } from "../../hdl/lang/index.js";
import { RESET_PATIENCE_CYCLES, resetHoldCycles } from "../../hdl/rsc/virtio/layout.js";
import { transport } from "../../hdl/rsc/virtio/transport/index.js";
import { STATUS } from "../../hdl/rsc/virtio/transport/map.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { checkTransfers, LONGEST_ANSWER_CYCLES } from "./axi-lite.js";

export const transportProof: Proof = {
  name: "transport",
  claim:
    `Each request to the virtio registers gets one OKAY response, which holds until it is taken. Only a reset delays one, by ${RESET_PATIENCE_CYCLES} cycles at most. ` +
    "The device runs only with VERSION_1 and MRG_RXBUF. A fault halts it and interrupts, and no cause of an interrupt is lost. The status falls only when the bus is quiet. An MSI-X request holds until it is taken.",
  assumes: [],
  fault: {
    description: "A reset does not wait for the bus.",
    plant: (h) => h.rewire("device.transport.lifecycle.clears_reg", (_, named) => named("is_resetting_reg")),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { inputs, outputs } = h.block("device.transport", transport);
    const { raises, faults, busIsQuiet } = h.cut("device", {
      raises: inputs.raises,
      faults: inputs.faults,
      busIsQuiet: inputs.busIsQuiet,
    });
    const { isLive, isHalted, clears, irq, msix } = h.lift({
      ...outputs,
      axil: [],
      queues: [],
      features: [],
    });
    const [status, waited, isWaiting] = ["status", "waited_reg", "is_resetting_briefly"].map((name) =>
      h.peek(`device.transport.lifecycle.${name}`),
    );
    const isPci = params.transport === "pci";
    checkTransfers(h, "s_axil_virtio", "write", LONGEST_ANSWER_CYCLES, isWaiting);
    checkTransfers(h, "s_axil_virtio", "read", LONGEST_ANSWER_CYCLES);

    const fails = h.pastSinceReset(isLive.and(Any(...Object.values(faults))));
    const statusFalls = h.pastSinceReset(status).andNot(status).any();
    h.assert({
      waitingEnds: Implies(isWaiting.and(h.pastSinceReset(isWaiting)), waited.eq(h.past(waited).add(1))),
      runsWithItsFeatures: Implies(
        isLive,
        h.lift(outputs.features.version1),
        h.lift(outputs.features.mrgRxbuf),
      ),
      answerWaitsForReset: Implies(
        h.peek("device.transport.lifecycle.is_resetting_reg").and(h.peek("s_axil_virtio_bvalid")),
        waited.ge(resetHoldCycles(params)),
      ),
      faultHalts: Implies(fails, isHalted, isLive.not(), status.bit(STATUS.needsReset)),
      faultInterrupts: Implies(h.pastSinceReset(fails), irq),
      haltLastsUntilReset: Implies(h.pastSinceReset(isHalted.andNot(clears)), isHalted),
      causeInterrupts: Implies(h.pastSinceReset(Any(...Object.values(raises)).andNot(clears)), irq),
      statusFallsWhenQuiet: Implies(statusFalls, status.eq(0), h.past(All(busIsQuiet, isHalted), 2)),
      ...(isPci && { messageHolds: h.holdsUntilReady(msix.valid, h.peek("msix_ready"), msix.payload) }),
    });
    h.cover({ deviceFails: fails, resetEnds: statusFalls, ...(isPci && { messageIsAskedFor: msix.valid }) });
    return { harness: h, method: { kind: "pdr" }, reach: 40, parameters: "this configuration" };
  },
};
