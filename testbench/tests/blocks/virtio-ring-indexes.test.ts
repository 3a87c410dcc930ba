// Sections 2.7.7 and 2.7.10: each side first publishes, and only then reads what the other side asked for.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Bench, onBench } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { elementOffset, entryOffset, wrapped } from "./virtio-rings.js";

const { block } = blocksOf(VIRTIO_CORE);
const QUEUES = [
  ["receive", "device"],
  ["outgoing", "device.outgoing"],
] as const;
const SIZES = [1, 8, 64, 256];
const JUDGING_CYCLES = 2;
const RESTING = { isResting: 1, requests: { read: { valid: 0 }, write: { valid: 0 } } };
const BUSY = { ...RESTING, isResting: 0 };

/** Expects this request now, and none other until its answer. A grant or an answer that is not due means nothing. */
async function serve(bench: Bench, random: Random, access: string, request: Stimulus, answer = 0) {
  const asking = { ...BUSY, requests: { ...BUSY.requests, [access]: { valid: 1, ...request } } };
  const strays = {
    grants: { [access === "read" ? "write" : "read"]: random.chance(0.3) },
    answers: { read: random.chance(0.3), write: random.chance(0.3) },
  };
  await bench.see(asking, strays, random.int(1, 3));
  await bench.see(asking, { grants: { [access]: 1 } });
  await bench.see(BUSY, {}, random.int(1, 3));
  await bench.see(BUSY, { answers: { [access]: 1 }, answer });
  if (access === "read") await bench.see(BUSY, {}, JUDGING_CYCLES);
}

const junkAnswers = (queue: string, random: Random) => () => ({
  answer: random.bits(16),
  ...(queue === "outgoing" && { resume: { payload: random.bits(16) } }),
});

describe.each(QUEUES)("the %s watcher", (queue, parent) => {
  const watcher = block(`${parent}.watcher`);

  test("reads the available index when notified, and again after each new avail_event", () =>
    onBench(watcher, async (bench) => {
      const random = new Random(1);
      bench.junk = junkAnswers(queue, random);
      let [known, isNewRing, isStale] = [0, true, true];
      for (const round of range(60)) {
        const [size, hasEventIndex] = [random.pick(SIZES), round === 0 || random.chance(0.7)];
        const shownIndex = wrapped(known - random.int(0, size));
        bench.hold({ size, hasEventIndex, shownIndex });
        const resting = { ...RESTING, isStale, isBad: 0, availableIndex: known };
        if (!isStale) await bench.see(resting, { mayStart: 1 }, 2);
        if (!isStale) await bench.see(resting, { isNotified: 1 });
        await bench.see({ ...resting, isStale: 1 }, {}, random.int(0, 2));
        await bench.see({ ...resting, isStale: 1 }, { mayStart: 1 });

        const room = wrapped(shownIndex + size - known);
        const news = round === 0 ? 0 : random.pick([0, Math.min(1, room), random.int(0, room), room]);
        known = wrapped(known + news);
        await serve(bench, random, "read", {}, known);
        // avail_event lies behind the used ring's elements. A new ring may hold anything there.
        isStale = hasEventIndex && (news > 0 || isNewRing);
        if (isStale) await serve(bench, random, "write", { offset: elementOffset(size), data: known });

        isNewRing = queue === "outgoing" && random.chance(0.3);
        if (isNewRing) {
          [known, isStale] = [wrapped(-random.int(0, 300)), true];
          await bench.see(RESTING, { resume: { valid: 1, payload: known } });
        }
      }
    }));

  test("takes a notification in the cycle of its read's grant for a new one", () =>
    onBench(watcher, async (bench) => {
      await bench.until("requests_read_valid", { mayStart: 1 });
      await bench.step({ grants: { read: 1 }, isNotified: 1 });
      await bench.see({ isStale: 1 }, {}, 3);
    }));

  test.each([
    ["falls", 4, 0],
    ["runs more than a ring ahead", 2 + 8 + 1, 1],
  ])("stops for good, and keeps its index, when the driver's %s", (_, index, hasEventIndex) =>
    onBench(watcher, async (bench) => {
      const random = new Random(2);
      bench.hold({ size: 8, shownIndex: 2, mayStart: 1, isNotified: 1 });
      for (const answer of [5, index]) {
        await bench.see({ ...RESTING, isBad: 0 });
        await serve(bench, random, "read", {}, answer);
        bench.hold({ hasEventIndex });
      }
      await bench.see({ ...BUSY, isBad: 1, availableIndex: 5 }, {}, 8);
    }),
  );
});

describe.each(QUEUES)("the %s publisher", (queue, parent) => {
  test("shows each new used index, then reads the driver's wish, and interrupts only if it wants that", () =>
    onBench(block(`${parent}.publisher`), async (bench) => {
      const random = new Random(3);
      bench.junk = junkAnswers(queue, random);
      let [shown, used, interrupts] = [0, 0, 0];
      for (let round = 0; round < 80; round++) {
        const [size, hasEventIndex] = [random.pick(SIZES), random.chance(0.7)];
        bench.hold({ size, hasEventIndex });
        if (used === shown) {
          await bench.see({ ...RESTING, isDone: 1, shownIndex: shown }, {}, 2);
          if (queue === "outgoing" && random.chance(0.3)) {
            shown = wrapped(-random.int(0, 5));
            await bench.see(RESTING, { resume: { valid: 1, payload: shown } });
          }
          bench.hold({ usedIndex: (used = wrapped(shown + random.pick([1, 2, size]))) });
          await bench.see({ ...RESTING, isDone: 0, shownIndex: shown });
        }

        // What is used meanwhile waits for the next round.
        const [start, before] = [bench.now, shown];
        [shown, used] = [used, wrapped(used + random.pick([0, 0, 3]))];
        bench.hold({ usedIndex: used });
        await serve(bench, random, "write", { data: shown });
        const wish = wrapped(random.pick([before, shown]) - random.int(0, 1));
        await serve(bench, random, "read", { offset: hasEventIndex ? entryOffset(size) : 0 }, wish);
        expect(bench.samples.slice(start).filter((sample) => sample.raises || sample.is_done)).toEqual([]);

        // The specification's virtq_need_event, or the flag NO_INTERRUPT.
        const raises = hasEventIndex ? wrapped(shown - wish - 1) < wrapped(shown - before) : wish % 2 === 0;
        await bench.see({ ...RESTING, raises, isDone: used === shown, shownIndex: shown });
        interrupts += Number(raises);
      }
      expect(interrupts).toBeGreaterThan(20);
    }));
});
