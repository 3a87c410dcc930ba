import { All, type Value } from "../../hdl/lang/index.js";
import { freeListProbe, type FreeListOutputs } from "../../hdl/lib/free-list.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { scheduler, schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { slotAllocatorProbe } from "../../hdl/rsc/stream/slot-allocator.js";
import { unitBuffer, unitBufferProbe } from "../../hdl/rsc/stream/unit-buffer.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import { Implies, Sum } from "../harness.js";
import type { Proof } from "../proof.js";
import { insideOf, watchQueue, type Queue } from "../queue.js";
import { forgetRams } from "../rams.js";

type Loans = Readonly<Record<"takes" | "gives" | "lent", Value>>;

/** Longer sums are split into such steps, because each further term costs the solver dearly. */
const isSum = (total: Value, a: Value, b: Value): Value => {
  const width = Math.max(total.width, a.width, b.width) + 1;
  return Sum(width, a, b).eq(total.extend(width));
};

/** Asserts that a free list never runs dry, and holds as many numbers as are not lent out. */
function watchFreeList(h: CoreHarness, name: string, { level }: FreeListOutputs): Loans {
  const { take: takes, give, queue, unissued: issued, issues } = h.probe(freeListProbe, h.blockBehind(level));
  const gives = h.cut(`${name}_given`, give).valid;
  const { head, words, pushes, depth } = watchQueue(h, queue);
  const lent = h.count(`${name}_lent`, issued.width, [takes], [gives]);
  const arrives = issues.or(gives);
  const free = h.count(`${name}_free`, issued.width, [arrives], [takes]);
  h.assert({
    [`${name}NeverRunOut`]: Implies(takes, head.valid),
    [`${name}AreAllCounted`]: All(isSum(issued, free, lent), issued.le(depth)),
    [`${name}ReachTheList`]: isSum(free, words, pushes),
  });
  h.cover({ [`${name}ComeAndGo`]: takes.and(gives) });
  return { takes, gives, lent };
}

/** A slot that is lent out belongs to a unit that is in the table, in one of two queues, or on its way out. */
function watchUnitQueues(h: CoreHarness, slots: Loans): void {
  const { closedUnit, sweptUnit } = h.portsOf(scheduler).inputs;
  h.cut("handed_on", { closedUnit, sweptUnit });
  const fifos = h.probe(schedulerProbe);
  const queues = (["closed", "swept"] as const).map((name): Queue => {
    h.cut(`${name}_ready`, insideOf(h, fifos[name]).ready);
    return watchQueue(h, fifos[name]);
  });
  const [pushes, pops] = [queues.map(({ pushes }) => pushes), queues.map(({ pops }) => pops)];
  const { width } = slots.lent;
  const inTable = h.count("in_table", width, [slots.takes], pushes);
  const leaving = h.count("leaving", width, pops, [slots.gives]);
  const [closed, swept] = queues.map((queue, index) =>
    h.count(`queue${index}`, width, [queue.pushes], [queue.pops]),
  );
  const queued = h.count("queued", width, pushes, pops);
  const handedOn = h.count("handed_on", width, pushes, [slots.gives]);
  h.assume({
    unitsAreHandedOnOnce: Sum(inTable.width, ...pushes).le(inTable),
    onlyLeavingUnitsFreeSlots: Implies(slots.gives, leaving.any()),
  });
  h.assert({
    lemmaClosed: closed.extend(width + 1).eq(queues[0].words),
    lemmaSwept: swept.extend(width + 1).eq(queues[1].words),
    lemmaQueued: isSum(queued, closed, swept),
    lemmaHandedOn: isSum(handedOn, queued, leaving),
    lemmaLent: isSum(slots.lent, handedOn, inTable),
  });
  h.cover({ bothQueuesAreUsed: All(...pops) });
}

export const reservesProof: Proof = {
  name: "reserves",
  claim:
    "No page or slot is taken from an empty list, and the free and the lent ones add up. The free lists and the queues of closed and swept units never overflow.",
  assumes: [
    "No more pages are given back than were lent (bytes).",
    "Each unit is handed on once (cam), and frees its slot only after it has left its queue (bytes).",
  ],
  fault: {
    description: "A page that is given back does not reach the free list.",
    plant(h) {
      const { pushes, issues } = h.probe(freeListProbe, h.portsOf(unitBuffer).module);
      h.override(pushes, () => issues);
    },
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { found, joinable, frame, checksums, isOpen } = h.portsOf(joiner).inputs;
    h.cut("joiner", { found, joinable, frame, checksums, isOpen });
    const { request, output } = h.portsOf(writer).inputs;
    h.cut("writer", { request, output });
    h.cut("releases_run_high", h.portsOf(scheduler).outputs.almostFull);

    const pages = watchFreeList(h, "pages", h.probe(unitBufferProbe).freePages);
    h.assume({ onlyLentPagesComeBack: Implies(pages.gives, pages.lent.any()) });
    watchUnitQueues(h, watchFreeList(h, "slots", h.probe(slotAllocatorProbe).freeSlots));
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 10 },
      reach: 30,
      parameters: "this configuration",
    };
  },
};
