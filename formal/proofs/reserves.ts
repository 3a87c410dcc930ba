import { All, type Value } from "../../hdl/lang/index.js";
import type { FifoInputs, FifoOutputs } from "../../hdl/lib/fifo.js";
import type { FreeListInputs, FreeListOutputs } from "../../hdl/lib/free-list.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { scheduler } from "../../hdl/rsc/stream/scheduler.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import { Implies, Sum } from "../harness.js";
import type { Proof } from "../proof.js";
import { watchQueue, type Queue } from "../queue.js";
import { forgetRams } from "../rams.js";

type Loans = Readonly<Record<"takes" | "gives" | "lent", Value>>;

/** Longer sums are split into such steps, because each further term costs the solver dearly. */
const isSum = (total: Value, a: Value, b: Value): Value => {
  const width = Math.max(total.width, a.width, b.width) + 1;
  return Sum(width, a, b).eq(total.extend(width));
};

/** Asserts that the free list at `path` never runs dry, and holds as many numbers as are not lent out. */
function watchFreeList(h: CoreHarness, name: string, path: string): Loans {
  const { inputs } = h.ports<FreeListInputs, FreeListOutputs>(path);
  const [takes, gives] = [h.lift(inputs.take), h.cut(`${name}_given`, inputs.give).valid];
  const { head, words, pushes, depth } = watchQueue(h, `${path}.queue`);
  const issued = h.peek(`${path}.unissued_reg`);
  const lent = h.count(`${name}_lent`, issued.width, [takes], [gives]);
  const arrives = h.peek(`${path}.issues`).or(gives);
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
  const { closedUnit, sweptUnit } = h.block("scheduler", scheduler).inputs;
  h.cut("handed_on", { closedUnit, sweptUnit });
  const queues = ["closed", "swept"].map((name): Queue => {
    h.cut(`${name}_ready`, h.ports<FifoInputs<Value>, FifoOutputs<Value>>(`scheduler.${name}`).inputs.ready);
    return watchQueue(h, `scheduler.${name}`);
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
    plant: (h) => h.rewire("buffer.free_pages.push_valid_reg", (_, named) => named("issues")),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { found, joinable, frame, checksums, isOpen } = h.block("joiner", joiner).inputs;
    h.cut("joiner", { found, joinable, frame, checksums, isOpen });
    const { request, output } = h.block("writer", writer).inputs;
    h.cut("writer", { request, output });
    h.cut("releases_run_high", h.block("scheduler", scheduler).outputs.almostFull);

    const pages = watchFreeList(h, "pages", "buffer.free_pages");
    h.assume({ onlyLentPagesComeBack: Implies(pages.gives, pages.lent.any()) });
    watchUnitQueues(h, watchFreeList(h, "slots", "slot_allocator.free_slots"));
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 10 },
      reach: 30,
      parameters: "this configuration",
    };
  },
};
