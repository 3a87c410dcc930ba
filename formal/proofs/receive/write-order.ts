import { All, Any, Constant, type Value } from "../../../hdl/lang/index.js";
import type { WriteRequest } from "../../../hdl/lib/write-request.js";
import { outbox, outboxProbe } from "../../../hdl/rsc/virtio/receive/outbox.js";
import { patcher, patcherProbe } from "../../../hdl/rsc/virtio/receive/patcher.js";
import { CoreHarness } from "../../blocks.js";
import { Implies, Same } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { insideOf, watchQueue } from "../../queue.js";
import { forgetRams } from "../../rams.js";

function checkFrames(h: CoreHarness): void {
  const { inputs, outputs, channels } = h.portsOf(outbox);
  const { piece, closed } = h.cut("outbox", inputs);
  const { isFree, writes } = h.lift(outputs);
  const { waiting, packets, summaries } = h.probe(outboxProbe);
  const isTaken = h.cutConsumer("frame_write", channels.outputs.writes);
  h.cutConsumer("packet", channels.outputs.packets);
  h.cutConsumer("summary", channels.outputs.summaries);
  const [packetQueue, summaryQueue] = [packets, summaries].map((fifo) => watchQueue(h, fifo));
  const passes = packetQueue.pushes;

  const gives = piece.valid.or(closed.valid);
  const owesWrite = h.flag("owes_write", piece.valid, isTaken);
  const owesPacket = h.flag("owes_packet", closed.valid, passes);
  const owedWrite = h.top.pipe("ghost_write", piece.payload, piece.valid);
  const owedPacket = h.top.pipe("ghost_packet", closed.payload.packet, closed.valid);
  h.assume({ outboxIsHeeded: All(Implies(gives, isFree), h.isSpaced(gives, 2)) });
  h.assert({
    eachWriteIsAskedForOnce: All(
      writes.valid.eq(owesWrite),
      Implies(owesWrite, piece.valid.not(), Same(writes.payload, owedWrite)),
    ),
    packetFollowsItsWrites: Implies(passes, owesWrite.not()),
    eachPacketPassesOnce: All(
      Implies(passes, owesPacket, Same(owedPacket, insideOf(h, packets).push.payload as typeof owedPacket)),
      Implies(closed.valid.and(owesPacket), passes),
      summaryQueue.pushes.eq(passes.and(owedPacket.isMerged)),
    ),
    lemmaPacketWaits: All(
      waiting.valid.eq(owesPacket),
      Implies(owesPacket, Same(owedPacket, waiting.payload)),
    ),
    lemmaWaitingPacketHasRoom: Implies(
      owesPacket,
      ...[packetQueue, summaryQueue].map(({ level, depth }) => level.lt(depth)),
    ),
  });
  h.cover({ packetWaitsForWrite: passes.and(h.pastSinceReset(owesPacket, 2)) });
}

const endOf = ({ offset, bytes }: WriteRequest, width: number): Value =>
  offset.extend(width).add(bytes.extend(width));

function checkPatches(h: CoreHarness): void {
  const { inputs, outputs, channels } = h.portsOf(patcher);
  const { descriptors } = h.cut("patcher", inputs);
  const { writes, patched } = h.lift(outputs);
  const isTaken = h.cutConsumer("patch_write", channels.outputs.writes);
  const passes = h.cutConsumer("patched", channels.outputs.patched);
  const { start, end, needsPatches, hasBegun, isDone, picked, clamped } = h.probe(patcherProbe);
  const { address, length } = descriptors.payload;
  const { first, past, isInside } = clamped.payload;
  h.assume({ descriptorHolds: h.holdsUntilReady(descriptors.valid, passes, descriptors.payload) });
  h.assert({
    patchLiesInItsDescriptor: Implies(
      writes.valid,
      descriptors.valid,
      writes.payload.base.eq(address),
      endOf(writes.payload, length.width).le(length),
    ),
    descriptorFollowsItsPatches: Implies(
      patched.valid,
      writes.valid.not(),
      descriptors.valid,
      Same(patched.payload, descriptors.payload),
    ),
    lemmaDescriptorWaits: Implies(hasBegun, descriptors.valid, needsPatches),
    lemmaPatchesAreUnderWay: Implies(Any(picked.valid, clamped.valid, writes.valid), hasBegun, isDone.not()),
    lemmaPatchHasLength: Implies(picked.valid, picked.payload.from.le(picked.payload.to)),
    lemmaPatchIsClamped: Implies(clamped.valid.and(isInside), start.le(first), first.le(past), past.le(end)),
  });
  h.cover({ laterDescriptorIsPatched: All(isTaken, start.any(), writes.payload.literalSkip.any()) });
}

export const writeOrderProof: Proof = {
  name: "write-order",
  claim:
    "A packet leaves the outbox once, and only after the DMA engine has taken all writes of its frames. A header patch lies inside a descriptor, which goes on to the used ring only after the engine has taken that too. The outbox never overflows.",
  assumes: [
    "The scatter engine gives the outbox something only when it is free, and never twice running (ownership).",
    "A FIFO's oldest word holds until it is taken (fifo).",
  ],
  fault: {
    description: "A patch is not cut off at the end of a short descriptor.",
    plant: (h) => h.override(h.probe(patcherProbe).end, ({ width }) => Constant(2 ** width - 1, width)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    checkFrames(h);
    checkPatches(h);
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      reach: 20,
      parameters: "this configuration",
    };
  },
};
