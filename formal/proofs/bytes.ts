import { All, Concat, If, signalOf, type Value } from "../../hdl/lang/index.js";
import { sequencerProbe } from "../../hdl/rsc/stream/sequencer.js";
import { unitBuffer } from "../../hdl/rsc/stream/unit-buffer.js";
import { writerProbe } from "../../hdl/rsc/stream/writer.js";
import { followArrivals } from "../bytes/arrivals.js";
import { followByte, type Everything } from "../bytes/byte.js";
import { stateClaim } from "../bytes/claim.js";
import { followReadRequests } from "../bytes/read-requests.js";
import { followRequests } from "../bytes/requests.js";
import { PARTS, TIMELESS } from "../bytes/parts.js";
import { followSlots } from "../bytes/slots.js";
import { letSolverChoose, SMALL, smallCore } from "../bytes/small-core.js";
import { followPages } from "../bytes/storage.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, NEVER, type Harness } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";
import { bypassProof } from "./bypass.js";

function coverRuns(h: CoreHarness, { claim, readRequests, choices }: Everything): void {
  const { carrier, entrance } = claim;
  const hasSeen = (name: string, event: Value): Value =>
    h.top.pipeWithReset(`ghost_has_seen_${name}`, event, event);
  const { takesPage, freedPage } = h.lift(h.portsOf(unitBuffer).inputs);
  const wasFreed = hasSeen("freeing", freedPage.valid.and(freedPage.payload.eq(0)));
  const isStalled = h.port("m_axis_tvalid").andNot(h.port("m_axis_tready"));
  h.cover({
    joinedByteLeavesInAnotherLane: All(
      carrier.hasLeft.and(carrier.isMerged),
      carrier.position.xor(entrance.offset).truncate(h.plan.bits.lane).any(),
      hasSeen("sweep", choices.verdict.sweeps.any()),
    ),
    pageIsLentAgain: hasSeen("lending", All(takesPage, wasFreed, choices.newPage.eq(0))),
    stalledDirectFrameIsStored: All(
      carrier.hasLeft.andNot(carrier.isUnit),
      hasSeen("stall", readRequests.isDirect.and(isStalled)),
      hasSeen("rest", readRequests.reading.valid.and(readRequests.reading.before.beat.any())),
    ),
  });
}

/** Shortens the search for a planted fault: a frame of two beats comes at once, and then two of one beat. */
function sendThreeFrames(h: Harness): void {
  const hasRunFor = (cycles: number): Value => h.pastSinceReset(ALWAYS, cycles);
  const script = {
    s_axis_tvalid: hasRunFor(4).not(),
    s_axis_tlast: hasRunFor(1),
    any_read_requests_wait: NEVER,
    any_congested: NEVER,
  };
  for (const [port, value] of Object.entries(script))
    Object.assign(signalOf(h.port(port)), { kind: "wire", driver: value });
}

export const bytesProof: Proof = {
  name: "bytes",
  claim:
    "From s_axis to m_axis: frames leave in the order in which they close, with their lengths. Any byte of any frame leaves unchanged, at the place that the verdicts give it, and has left whenever idle is high. No page or slot has two owners, and none leaks.",
  assumes: [
    "The verdicts keep the seam's rules (seam).",
    "A FIFO hands its words on unchanged (fifo), and is not pushed when full (queues, reserves, output-queue).",
    "A free list offers nothing that is lent out (free-list, reserves).",
    "At most 7 frames have closed and not left, and no frame or unit fills the 8 pages.",
    "s_axis_tkeep is packed, and partial only with tlast.",
  ],
  fault: {
    description:
      "A reader that waits for the sink in the middle of a unit counts as idle, so a lone frame is spliced into it.",
    plant(h) {
      bypassProof.fault.plant(h);
      sendThreeFrames(h);
    },
  },
  moreFaults: [
    {
      description: "The aligner is one lane off for a joining payload.",
      plant(h) {
        const { alignedData, shift } = h.probe(writerProbe);
        h.override(alignedData, (data) => If(shift.any(), Concat(data.truncate(8), data.slice(8)), data));
        sendThreeFrames(h);
      },
    },
    {
      description: "A lone frame leaves before the unit of its connection that it closes.",
      plant(h) {
        const { takes, left, hasRoom } = h.probe(sequencerProbe);
        h.override(takes.unit, (unit) => unit.andNot(left.hasList));
        h.override(takes.list, () => All(hasRoom, left.hasSweeps.not(), left.hasList));
        sendThreeFrames(h);
      },
    },
  ],
  setUp(params) {
    const h = smallCore(params);
    const choices = letSolverChoose(h);
    const claim = stateClaim(h, choices);
    const arrivals = followArrivals(h, claim);
    const requests = followRequests(h, choices, claim, arrivals);
    const readRequests = followReadRequests(h, choices, claim, requests);
    const slots = followSlots(h, choices, claim, requests, readRequests);
    const storage = followPages(h, choices, requests, readRequests, slots);
    const everything = { choices, claim, arrivals, requests, readRequests, slots, storage };
    followByte(h, everything);
    coverRuns(h, everything);
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 5 },
      ...{
        parts: PARTS,
        timeless: TIMELESS,
        reach: h.stages.decided + 35,
        soughtLate: /^(byte_leaves|frame_has_its|only_closed)/,
      },
      parameters: `${h.plan.dataWidth} bits, ${SMALL.flows} flows, ${SMALL.pages} pages, queues of ${SMALL.queueWords} words`,
    };
  },
};
