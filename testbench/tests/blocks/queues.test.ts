import { describe, expect, test } from "vitest";
import { Module, range, type RamStyle } from "../../../hdl/lang/index.js";
import { flowFifo } from "../../../hdl/lib/fifo.js";
import { freeList } from "../../../hdl/lib/free-list.js";
import { Random } from "../../traffic/random.js";
import { Script } from "./driver.js";
import { cyclesWith, whenValid } from "./samples.js";

const DEPTH = 16;

describe.each<RamStyle>(["block", "distributed"])("in %s RAM", (style) => {
  const MARGIN = 3;
  // The writer hears of `almostFull` as late as the margin allows.
  const queue = new Module("queue");
  const { offer, word, ready } = queue.input("", { offer: 1, word: 16, ready: 1 });
  const full = queue.forward("full", 1);
  const heard = range(MARGIN).reduce((late, step) => queue.pipeWithReset(`late${step}`, late), full);
  const push = { valid: offer.andNot(heard), payload: word };
  const { head, almostFull, busy } = flowFifo(queue, "words", { depth: DEPTH, style, margin: MARGIN }, push);
  queue.drive(head.ready, ready);
  queue.drive(full, almostFull);
  queue.output("", { push, head, busy, taken: head.fires, full });

  test("a FIFO keeps every word in order, holds its head, and is busy while it has any", async () => {
    const random = new Random(1);
    const script = new Script().from(1200, { ready: 1 });
    for (const word of range(1200)) {
      const [offers, takes] = [
        [1, 0],
        [0.9, 0.3],
        [0.5, 0.5],
        [0.2, 1],
      ][Math.floor(word / 50) % 4];
      script.at(word, { word, offer: random.chance(offers), ready: random.chance(takes) });
    }
    const samples = await script.run(queue);
    const inside: unknown[] = [];
    samples.forEach((now, cycle) => {
      const before = samples[cycle - 1];
      expect(now.busy).toBe(Number(inside.length > 0));
      if (before?.head_valid && !before.taken) expect(now.head_valid).toBe(1);
      if (now.head_valid) expect(now.head_payload).toBe(inside[0]);
      if (now.taken) inside.shift();
      if (now.push_valid) inside.push(now.push_payload);
    });
    expect(inside).toEqual([]);
    expect(whenValid(samples, "full").length).toBeGreaterThan(100);
  });

  test.each([1, 2, 3, 4, 5])("a FIFO hands out %i waiting words with no gap", async (words) => {
    const script = new Script().from(0, { offer: 1 }).from(words, { offer: 0 }).from(DEPTH, { ready: 1 });
    expect(cyclesWith(await script.run(queue, DEPTH), "taken")).toEqual(range(words).map((at) => DEPTH + at));
  });

  test("a FIFO warns when just its margin is left, and fills no further", async () => {
    const samples = await new Script().from(0, { offer: 1 }).run(queue);
    const inRegisters = style === "block" ? 2 : 1;
    expect(whenValid(samples, "push_valid")).toHaveLength(DEPTH - 1 + inRegisters);
  });

  test("a FIFO passes a word in every cycle, and one cycle of reset empties it", async () => {
    const script = new Script().from(0, { offer: 1, word: 0xffff }).at(30, { rst: 1 });
    range(100).forEach((word) => script.at(31 + word, { word }));
    script.from(31, { ready: 1 }).from(131, { offer: 0 });
    const samples = (await script.run(queue)).slice(31);
    const first = samples.findIndex(({ taken }) => taken);
    expect(
      whenValid(samples.slice(first, first + 100), "taken").map((sample) => sample.head_payload),
    ).toEqual(range(100));
    expect(whenValid(samples, "taken")).toHaveLength(100);
  });

  test("a free list lends no number twice and loses none, also while it still fills itself", async () => {
    const RESERVE = 4;
    const bench = new Module("lending");
    const { wants, returns } = bench.input("", { wants: 1, returns: 1 });
    const { take, give } = bench.forward("", { take: 1, give: { valid: 1, payload: 4 } });
    const free = bench.child("free", { take, give }, (m, ports) => freeList(m, DEPTH, style, ports));
    const shape = { depth: DEPTH, style: "distributed" } as const;
    const lent = flowFifo(bench, "lent", shape, { valid: take, payload: free.next }).head;
    bench.drive(lent.ready, returns);
    bench.drive(
      { take, give },
      {
        take: wants.and(free.level.ge(RESERVE)),
        give: lent.transfers,
      },
    );
    bench.output("", { take, give, ...free });

    const random = new Random(1);
    const script = new Script().from(0, { wants: 1, returns: 1 });
    for (let cycle = 40; cycle < 1000; cycle++)
      script.at(cycle, { wants: random.chance(0.7), returns: random.chance(cycle % 100 < 50 ? 0.2 : 0.9) });
    const samples = await script.from(1000, { wants: 0 }).run(bench);

    const out = new Set<unknown>();
    for (const sample of samples) {
      if (sample.take) expect(out).not.toContain(sample.next);
      if (sample.take) out.add(sample.next);
      if (sample.give_valid) out.delete(sample.give_payload);
    }
    const lastLent = whenValid(samples, "take").slice(-4 * DEPTH);
    expect(new Set(lastLent.map(({ next }) => next))).toEqual(new Set(range(DEPTH)));
    expect(samples.at(-1)?.level).toBeGreaterThanOrEqual(DEPTH - 2);
  });
});
