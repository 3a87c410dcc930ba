import { All, Any, AtMostOne, Gate, If, Join, range } from "../../../hdl/lang/index.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import { descriptorPool, poolProbe } from "../../../hdl/rsc/virtio/receive/descriptor-pool.js";
import { listReader, listReaderProbe } from "../../../hdl/rsc/virtio/receive/list-reader.js";
import { controlProbe, scatterControl } from "../../../hdl/rsc/virtio/receive/scatter-control.js";
import { scatter, scatterProbe } from "../../../hdl/rsc/virtio/receive/scatter.js";
import { CoreHarness } from "../../blocks.js";
import { Implies, NEVER, Same, Select } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { forgetRams } from "../../rams.js";
import { ENTRIES, has, NO_ENTRIES } from "./entries.js";
import { assertLists, followLists, type Lists } from "./lists.js";
import { assertScatter, hasFrame } from "./scatter-lemmas.js";
import { cutOutReceiving, type Driver } from "./surroundings.js";

const FLOWS = 2;
const MOST_QUEUES = 2;

function assumeNeighbours(
  h: CoreHarness,
  { all, units, packets }: Lists,
  { isReceiving, clears }: Driver,
): void {
  const { arrival } = h.probe(poolProbe);
  const { step } = h.probe(scatterProbe);
  const { trying } = h.probe(controlProbe).isIn;
  const unit = Select(step.entry, units);
  const free = all.reduce((rest, set) => rest.andNot(set), NO_ENTRIES.not());
  const isBusy = Any(hasFrame(h), ...units.map(({ isOpen }) => isOpen), ...packets.map(({ valid }) => valid));
  h.assume({
    freeListLendsFreeEntries: Implies(arrival.valid, has(free, arrival.payload.fresh)),
    openUnitIsOnlyJoined: Implies(
      trying.and(unit.isOpen),
      step.opens.not(),
      Implies(step.joins, unit.queue.eq(step.queue)),
    ),
    resetEndsWhenQuiet: All(
      Implies(clears, isBusy.not()),
      Implies(clears.or(h.past(clears)), isReceiving.not()),
    ),
  });
}

function assertClaim(h: CoreHarness, { order, all, queues, units, packets, words }: Lists): void {
  const { step, entry, here } = h.probe(scatterProbe);
  const { inputs, outputs } = h.portsOf(scatter);
  const [piece, closes, isFree] = h.lift([outputs.piece, outputs.closed.valid, inputs.isFree] as const);
  const gives = piece.valid.or(closes);
  const retired = h.lift(h.portsOf(listReader).outputs.retired);
  const { found, finishes } = h.probe(listReaderProbe);
  const { does } = h.lift(h.portsOf(scatterControl).outputs);
  const queue = Select(step.queue, queues);
  const writable = queue.entries
    .andNot(order.from(queue.wholeEnd))
    .or(Gate(step.joins, Select(entry, units).entries));
  const { base, offset, bytes } = piece.payload;
  const target = Select(here.index, words);
  const [freed, read] = [Select(retired.payload, words), h.lift(h.portsOf(listReader).inputs.entry)].map(
    ({ address, length, id, isLast, isReturned }) => ({ address, length, id, isLast, isReturned }),
  );
  h.assert({
    entryHasOneOwner: All(...range(ENTRIES).map((at) => AtMostOne(Join(all.map((set) => set.bit(at)))))),
    writeGoesToHeldDescriptor: Implies(
      piece.valid,
      If(does.write, has(writable, here.index).and(base.eq(target.address)), bytes.eq(0)),
    ),
    writeFitsItsDescriptor: Implies(
      does.write,
      offset.addWithCarry(bytes.extend(offset.width)).le(target.length.extend(offset.width + 1)),
    ),
    outboxIsHeeded: All(Implies(gives, isFree), h.isSpaced(gives, 2)),
    onlyClosedEntriesAreFreed: Implies(
      retired.valid,
      packets[0].valid,
      has(packets[0].entries, retired.payload),
    ),
    packetLeavesNoEntry: Implies(finishes, packets[0].entries.eq(0)),
    freedDescriptorIsPassedOn: All(
      found.valid.eq(h.pastSinceReset(retired.valid, 2)),
      Implies(h.pastSinceReset(retired.valid), Same(h.past(freed), read)),
      Implies(found.valid, Same(h.past(read), found.payload)),
    ),
  });
}

export const ownershipProof: Proof = {
  name: "ownership",
  claim:
    "Each descriptor on the chip belongs to one queue, open unit or closed packet. Every write of a frame lies inside a descriptor of a whole buffer of its queue, or of the unit that it joins, and so never in a closed packet's. A packet ends with a whole buffer, and each of its descriptors is passed on once, unchanged. That holds for any chains, verdicts, cuts and drops, and a stop at any time.",
  assumes: [
    "The free list lends only free entries (free-list).",
    "A frame opens no unit that is open, and joins one only from its own queue.",
    "A reset by the driver ends only when no frame, unit or packet is left (drain, but for the units).",
    "The outbox passes each packet on once (write-order).",
  ],
  fault: {
    description: "A frame's descriptors stay at the head of its queue.",
    plant: (h) => h.override(h.portsOf(descriptorPool).inputs.scatter.newHead.valid, () => NEVER),
  },
  setUp(params) {
    const queuePairs = Math.min(cardOf(params).queuePairs, MOST_QUEUES);
    const h = new CoreHarness({ ...params, flows: FLOWS, queuePairs });
    const driver = cutOutReceiving(h);
    const lists = followLists(h, driver.clears);
    assumeNeighbours(h, lists, driver);
    assertClaim(h, lists);
    assertLists(h, lists);
    assertScatter(h, lists);

    const { does, joins, is } = h.lift(h.portsOf(scatterControl).outputs);
    const wasReset = h.top.pipeWithReset(
      "ghost_was_reset",
      driver.clears,
      driver.clears.and(lists.queues[0].head.any()),
    );
    h.cover({
      joinTakesAnotherBuffer: All(does.endWriting, joins, h.probe(scatterProbe).here.isInQueue),
      unitIsCut: does.closeUnit.and(is.cutting),
      frameIsWrittenAfterReset: does.write.and(wasReset),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 2 },
      reach: 24,
      parameters: `this configuration, with flows = ${FLOWS}, queue-pairs = ${queuePairs}, and ${ENTRIES} entries of the pool in use`,
    };
  },
};
