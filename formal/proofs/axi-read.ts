import { All, Any, If, snakeCase, type Value } from "../../hdl/lang/index.js";
import { ACCESS_NAMES, burstBytes } from "../../hdl/rsc/virtio/bus/accesses.js";
import { basePlaceOf } from "../../hdl/rsc/virtio/bus/requester.js";
import { responder } from "../../hdl/rsc/virtio/bus/responder.js";
import { device } from "../../hdl/rsc/virtio/device.js";
import { RING_BLOCK_BYTES } from "../../hdl/rsc/virtio/records.js";
import { chains } from "../../hdl/rsc/virtio/old-transmit/chains.js";
import { walker, WALKER_STEPS } from "../../hdl/rsc/virtio/old-transmit/walker.js";
import { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Same, Sum } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";
import { watchSteps } from "../steps.js";

const PAGE_BITS = 12;

/** Bytes `first` to `first + lastByte` lie in one aligned block of 2^`bits` bytes. */
const staysInBlock = (first: Value, lastByte: Value, bits: number): Value =>
  lastByte
    .slice(Math.min(bits, lastByte.width))
    .eq(0)
    .andNot(first.truncate(bits).addWithCarry(lastByte.extend(64).truncate(bits)).msb);

function checkBuffers(h: CoreHarness, burstBits: number): void {
  const { payload: descriptor } = h.cut(
    "descriptor",
    h.block("device.outgoing.chains", chains).outputs.descriptor,
  );
  const { requests } = h.lift(h.block("device.outgoing.walker", walker).outputs);
  const { valid, offset, lastByte } = requests.readBuffer;
  const isIn = watchSteps(h, "device.outgoing.walker", WALKER_STEPS);
  const mayChange = isIn("waiting", "awaitingLink", "fetching", "advancing");
  const first = descriptor.address.truncate(burstBits).add(offset.truncate(burstBits));
  h.assume({ descriptorHolds: h.past(mayChange).or(Same(descriptor, h.past(descriptor))) });
  h.assert({
    readStaysInBuffer: Implies(
      valid,
      descriptor.isWritable.not(),
      offset.addWithCarry(lastByte.extend(offset.width)).lt(descriptor.length.extend(offset.width + 1)),
    ),
    answerGoesToWritableByte: Implies(
      requests.writeAnswer.valid,
      descriptor.isWritable,
      descriptor.length.any(),
    ),
    lemmaDirectionIsKnown: All(
      Implies(isIn("measuring", "sizing"), descriptor.isWritable.not()),
      Implies(isIn("submitting", "answering"), descriptor.isWritable, descriptor.length.any()),
    ),
    lemmaReadStaysInBlock: Implies(valid, staysInBlock(first, lastByte, burstBits)),
  });
  h.cover({ bufferIsCut: All(valid, offset.gt(12), first.eq(0)) });
}

/** What the requester has chosen may wait for any time, and so may a reset. */
function stateLemmas(h: CoreHarness): void {
  const own = (name: string): Value => h.peek(`device.requester.${name}_reg`);
  const lifecycle = (name: string): Value => h.peek(`device.transport.lifecycle.${name}_reg`);
  const chosen = ACCESS_NAMES.map((name) => own(`chosen_${snakeCase(name)}`));
  const hasItsBase = ACCESS_NAMES.map((name, index) =>
    Implies(
      chosen[index],
      Any(...[ALWAYS, ALWAYS.not()].map((isControl) => own("base_place").eq(basePlaceOf(name, isControl)))),
    ),
  );
  h.assert({
    lemmaOneIsChosen: own("is_choosing").or(All(Sum(5, ...chosen).eq(1), ...hasItsBase)),
    lemmaResetHalts: All(
      Implies(lifecycle("waited").any(), lifecycle("is_resetting")),
      Implies(lifecycle("is_resetting"), lifecycle("is_halted")),
      Implies(lifecycle("is_halted"), lifecycle("is_live").not()),
    ),
  });
}

export const axiReadProof: Proof = {
  name: "axi-read",
  claim:
    "For any driver and any responses, a read address holds until it is taken, also through a reset of the device, and no burst crosses 4 KiB. A frame or a command is read only from inside a readable buffer, and an answer is written only to a writable one.",
  assumes: [
    "The receive path's ring reads stay inside a block of 64 bytes.",
    "A descriptor holds still while it is walked.",
  ],
  fault: {
    description: "A buffer is not cut at the end of a page.",
    plant: (h) => h.rewire("device.outgoing.walker.last_of_block_reg", (last) => last.or(last.not())),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const burstBits = Math.log2(burstBytes(h.plan.beatBytes));
    const { inputs, outputs } = h.block("device", device);
    const { read } = h.cut("receive", inputs.receive);
    h.cut("response", h.block("device.responder", responder).outputs);
    const { ar, toReceive } = h.lift({ ar: outputs.ar, toReceive: outputs.toReceive });
    const { isDescriptor, offset, lastByte } = read.payload;
    checkBuffers(h, burstBits);
    stateLemmas(h);

    const ringBits = Math.log2(RING_BLOCK_BYTES);
    const skew = If(
      isDescriptor,
      h.peek("device.requester.bases_receive_descriptors").truncate(ringBits),
      toReceive.queue.availableSkew,
    );
    h.assume({
      ringReadStaysInBlock: Implies(
        read.valid,
        staysInBlock(skew.add(offset.truncate(ringBits)), lastByte, ringBits),
      ),
    });
    const { lane } = h.plan.bits;
    const held = (name: string): Value => h.peek(`device.requester.held_${name}_reg`);
    h.assert({
      addressHolds: h.holdsUntilReady(ar.valid, h.peek("m_axi_arready"), ar),
      resetWithdraws: Implies(h.past(h.top.reset), ar.valid.not()),
      burstStaysInPage: Implies(ar.valid, staysInBlock(ar.addr.slice(lane), ar.len, PAGE_BITS - lane)),
      lemmaHeldStaysInBlock: Implies(
        h.peek("device.requester.is_held_reg").and(Any(held("is_ring"), held("is_buffer"))),
        staysInBlock(h.peek("device.requester.address"), held("last_byte"), burstBits),
      ),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      reach: 40,
      parameters: "this configuration",
    };
  },
};
