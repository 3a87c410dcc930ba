import { All, Choose, Gate, If, range, type Flow, type Value } from "../../../hdl/lang/index.js";
import { spareProbe } from "../../../hdl/lib/slices.js";
import { completer, completerProbe, type Measured } from "../../../hdl/rsc/virtio/receive/completer.js";
import type { PacketDescriptor } from "../../../hdl/rsc/virtio/receive/list-reader.js";
import { CoreHarness } from "../../blocks.js";
import { ALWAYS, Implies, Same, Select, Sum } from "../../harness.js";
import type { Proof } from "../../proof.js";

/** The descriptors that the completer holds at once. */
const PLACES = 3;

/** What should become of each descriptor: a packet's bytes fill its descriptors in turn. */
function fateOf(h: CoreHarness, { valid, payload }: Flow<PacketDescriptor>): Measured {
  const { queue, id, isLast, address, length, endsPacket, beginsPacket, bytes } = payload;
  const hasBegun = h.flag("has_begun", valid);
  const before = h.top.register("ghost_before", {
    left: bytes.width,
    filled: bytes.width,
    isSpare: 1,
    isLast: 1,
  });
  const beginsBuffer = beginsPacket.or(before.isLast);
  const left = If(beginsPacket, bytes, before.left);
  const share = If(left.lt(length), left, length);
  const now = h.shared({
    left: left.sub(share),
    filled: Gate(beginsBuffer.not(), before.filled).add(share),
    isSpare: If(beginsBuffer, left.eq(0), before.isSpare),
    isLast,
  });
  h.top.update(before, now, valid);

  const own = h.probe(completerProbe);
  h.assume({ firstDescriptorBeginsPacket: Implies(valid.andNot(hasBegun), beginsPacket) });
  h.assert({
    lemmaCountsAgree: Implies(
      hasBegun,
      Same([own.after, own.endedBuffer, own.before.eq(0)], [before.left, before.isLast, before.isSpare]),
      own.before.sub(own.after).eq(before.filled),
    ),
  });
  return {
    queue,
    id,
    isLast,
    address,
    length,
    endsPacket,
    isSpare: now.isSpare,
    filled: now.filled,
    isFinal: now.left.eq(0),
  };
}

/** A filled buffer shows once, with its last descriptor. */
const shows = ({ isSpare, isLast }: Measured): Value => isSpare.or(isLast);

export const completionsProof: Proof = {
  name: "completions",
  claim:
    "Each buffer that a packet's bytes reach gets one used element, in order, with the bytes that it holds. The element with the packet's last byte ends the group. Each descriptor of any other buffer goes back to the pool once, unchanged.",
  assumes: ["The first descriptor after a reset begins a packet."],
  fault: {
    description: "Each descriptor of a chain counts as a buffer of its own.",
    plant: (h) => h.override(h.probe(completerProbe).endedBuffer, () => ALWAYS),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { inputs, outputs, channels, module } = h.portsOf(completer);
    const offered = h.cut("descriptor", inputs.patched);
    const { completions, returned } = h.lift(outputs);
    const completes = h.cutConsumer("completion", channels.outputs.completions);
    const returns = h.cutConsumer("returned", channels.outputs.returned);
    const enters = offered.valid.and(h.lift(channels.inputs.patched.ready));
    const fate = fateOf(h, { valid: enters, payload: offered.payload });

    const [pushes, pops] = [enters.and(shows(fate)), completes.or(returns)];
    const count = h.count("owed", 3, [pushes], [pops]);
    const owed = range(PLACES).map((at) => h.ghost(`owed${at}`, fate));
    for (const [at, place] of owed.entries()) {
      const isEnd = count.sub(pops.extend(count.width)).eq(at);
      h.top.update(place, Choose(isEnd, fate, owed.at(at + 1) ?? fate), pops.or(isEnd));
    }
    const [{ queue, id, isLast, address, length, isSpare, isFinal, filled }] = owed;
    h.assert({
      filledBufferIsCompleted: Implies(
        completions.valid,
        All(
          count.any(),
          isSpare.not(),
          Same(completions.payload, { queue, id, length: filled, isLast: isFinal }),
        ),
      ),
      spareDescriptorIsReturned: Implies(
        returned.valid,
        All(
          count.any(),
          isSpare,
          Same({ queue, id, isLast, address, length, isReturned: ALWAYS }, returned.payload),
        ),
      ),
      noneIsLost: h.lastsAtMost(count.any().andNot(completions.valid.or(returned.valid)), PLACES - 1),
    });

    const { counted, measured } = h.probe(completerProbe);
    const spare = h.probe(spareProbe, module) as Flow<Measured>;
    const stages = [measured, spare, counted];
    const isOwed = stages.map(({ valid, payload }) => valid.and(shows(payload)));
    h.assert({
      lemmaSpareFillsLast: Implies(spare.valid, measured.valid),
      lemmaOwedAreInside: All(
        count.eq(Sum(count.width, ...isOwed)),
        ...stages.map(({ payload }, at) =>
          Implies(isOwed[at], Same(payload, Select(Sum(count.width, ...isOwed.slice(0, at)), owed))),
        ),
      ),
    });
    h.cover({ chainIsCompleted: completes.and(filled.gt(length)), trailerBufferIsReturned: returns });
    return {
      harness: h,
      method: { kind: "induction", depth: 3 },
      reach: 8,
      parameters: "this configuration",
    };
  },
};
