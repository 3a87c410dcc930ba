import { All, Any } from "../../../hdl/lang/index.js";
import { FAULTS, RESET_HOLD_CYCLES, VIRTIO_ADDRESS_BITS } from "../../../hdl/virtio/layout.js";
import { wiperProbe } from "../../../hdl/virtio/queue-table.js";
import { transport, type TransportInputs } from "../../../hdl/virtio/transport/index.js";
import { STATUS } from "../../../hdl/virtio/transport/map.js";
import { statusProbe } from "../../../hdl/virtio/transport/status.js";
import { DeviceHarness, portsOf } from "./harness.js";
import { ALWAYS, Implies } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { forgetRams } from "../../rams.js";
import { checkTransfers, LONGEST_ANSWER_CYCLES } from "../axi-lite.js";

const ADDRESS = VIRTIO_ADDRESS_BITS;
const REQUESTS = {
  awaddr: ADDRESS,
  awvalid: 1,
  wdata: 32,
  wstrb: 4,
  wvalid: 1,
  bready: 1,
  araddr: ADDRESS,
  arvalid: 1,
  rready: 1,
};

export const transportProof: Proof = {
  name: "transport",
  claim:
    "Each request to the virtio registers gets one OKAY response, which holds until it is taken. Only a reset delays one, and its write is answered before it is over only when the time allowed has passed. " +
    "The device runs only with VERSION_1. A fault stops it and interrupts, and no cause of an interrupt is lost. A stop lasts until a reset finds the bus quiet, the status does not return to 0 before that, and no write to it is lost meanwhile. An MSI-X request holds until it is taken.",
  assumes: [],
  fault: {
    description: "A reset does not wait for the bus.",
    plant: (h) => h.override(portsOf(h, transport).inputs.isQuiet, () => ALWAYS),
  },
  setUp(params) {
    const h = new DeviceHarness("registers", params);
    const faultNames = Object.keys(FAULTS).filter((name) => name !== "badQueue");
    const inputs = {
      ...h.free("in", {
        functionReset: 1,
        msixReady: 1,
        isQuiet: 1,
        isPrepared: 1,
        configuration: { bytes: 32, changes: 1, isWatched: 1 },
      }),
      axil: h.top.input("axil", REQUESTS),
      raise: h.anyEvent("raise"),
      faults: h.free(
        "fault",
        Object.fromEntries(faultNames.map((name) => [name, 1])),
      ) as TransportInputs["faults"],
    };
    const { axil, isLive, stops, clears, irq, msix, features } = h.place("transport", transport, inputs);
    h.top.output("axil", axil);
    const { status, write, resets, forgets, waited, holdsResponse } = h.probe(statusProbe);
    const isClosed = h.probe(wiperProbe).valid;
    checkTransfers(h, "axil", "write", LONGEST_ANSWER_CYCLES, holdsResponse, isClosed);
    checkTransfers(h, "axil", "read", LONGEST_ANSWER_CYCLES, undefined, isClosed);

    const fails = h.pastSinceReset(All(isLive, Any(...Object.values(inputs.faults)), resets.not()));
    const statusEmpties = h.pastSinceReset(status.any()).and(status.eq(0));
    const isWritten = h.pastSinceReset(
      All(write.valid, write.data.bit(STATUS.driver), resets.or(forgets).not()),
    );
    const answerIsFreed = h.pastSinceReset(holdsResponse).andNot(holdsResponse);
    h.assert({
      runsWithVersion1: Implies(isLive, features.version1, stops.not()),
      answerWaitsForReset: All(
        Implies(holdsResponse, axil.bvalid.not()),
        Implies(h.pastSinceReset(write.valid.and(write.data.truncate(8).eq(0))), holdsResponse),
        Implies(answerIsFreed, h.past(clears.or(waited.ge(RESET_HOLD_CYCLES[h.shape.transport])))),
      ),
      faultStops: Implies(fails, stops, status.bit(STATUS.needsReset)),
      faultInterrupts: Implies(h.pastSinceReset(fails.andNot(forgets)), irq),
      causeInterrupts: Implies(h.pastSinceReset(inputs.raise.valid.andNot(forgets)), irq),
      resetStops: Implies(h.pastSinceReset(resets), stops),
      stopLastsUntilCleared: Implies(h.pastSinceReset(stops.andNot(clears)), stops),
      clearsWhenQuiet: Implies(clears, h.past(All(inputs.isQuiet, stops))),
      statusEmptiesWhenCleared: Implies(statusEmpties, h.past(clears)),
      statusWriteCounts: Implies(isWritten, status.bit(STATUS.driver)),
      ...(params.transport === "pci" && {
        messageHolds: h.holdsUntilReady(msix.valid, inputs.msixReady, msix.payload),
      }),
    });
    h.cover({
      resetEnds: statusEmpties,
      statusIsWrittenDuringReset: isWritten.and(stops),
      deviceFails: fails,
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "pdr" },
      reach: 40 + 2 ** h.rowBits,
      parameters: "this configuration",
    };
  },
};
