import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { LENGTH_BITS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse, Script } from "./driver.js";
import { junkFor } from "./ports.js";
import { cyclesWith, during, handedOver, whenValid } from "./samples.js";
import { elementOffset, QUEUE_SIZE, type ReceiveBuffer } from "./virtio-rings.js";

const retirer = blocksOf(VIRTIO_CORE).block("receive.retirer");
const junk = (random: Random) => junkFor(retirer, random, /^(closed_payload|link|takes|can_look_up)/);

type Chain = { readonly buffers: ReceiveBuffer[]; readonly used: number; readonly filled: number };

/** Chains with no buffer in common. Some have spare buffers at their end. */
function chainsOf(random: Random, count: number): Chain[] {
  const ids = random.shuffled(range(QUEUE_SIZE));
  const length = () => Number(random.bits(LENGTH_BITS));
  return range(count).map(() => {
    const buffers = ids.splice(0, random.int(1, 5)).map((id) => ({ id, length: length() }));
    return { buffers, used: random.pick([buffers.length, random.int(1, buffers.length)]), filled: length() };
  });
}

const closing = ({ buffers, used, filled }: Chain) => ({
  closed: { valid: 1, payload: { head: buffers[0], used, total: buffers.length, filled } },
});

/** Plays the walker, the pool and the write port. A chain closes whenever there is space. */
function retire(chains: Chain[], sizeMask: number, cycles: number) {
  const random = new Random(2);
  const links = new Map(chains.flatMap(({ buffers }) => buffers.map(({ id }, at) => [id, buffers[at + 1]])));
  let [closed, written] = [0, 0];
  return converse(retirer, cycles, (cycle, before) => {
    const link = before.can_look_up && links.get(Number(before.release_payload));
    // The writes fall behind at first, so that the queue fills.
    const isWritten = cycle > 60 && written < closed && random.chance(cycle < 150 ? 0.9 : 0.08);
    if (isWritten) written++;
    return {
      ...junk(random),
      ...{ sizeMask, isWritten },
      ...(link && { link }),
      ...(before.has_space && closed < chains.length && !before.closed_valid && closing(chains[closed++])),
    };
  });
}

test.each([16, QUEUE_SIZE])(
  "puts each written chain in a used ring of %i, and frees its spare buffers",
  async (size) => {
    const chains = chainsOf(new Random(size), 40);
    const samples = await retire(chains, size - 1, 700);
    const elements = chains.flatMap(({ buffers, used, filled }) =>
      buffers.slice(0, used).map(({ id, length }, at) => ({
        id,
        data: (BigInt(at === used - 1 ? filled : length) << 32n) | BigInt(id),
        is_last: Number(at === used - 1),
      })),
    );
    expect(handedOver(samples, "element", "takes_element")).toEqual(
      elements.map(({ data, is_last }, slot) => ({ offset: elementOffset(slot % size), data, is_last })),
    );
    expect(whenValid(samples, "release_valid").map((sample) => sample.release_payload)).toEqual(
      elements.map(({ id }) => id),
    );
    const spare = chains.flatMap(({ buffers, used }) => buffers.slice(used));
    expect(handedOver(samples, "returned", "takes_returned")).toEqual(spare);
    expect(spare.length).toBeGreaterThan(10);
    expect(whenValid(samples, "release_valid").filter((sample) => !sample.can_look_up)).toEqual([]);
  },
);

const willing = () => new Script().from(0, { canLookUp: 1, takesElement: 1, takesReturned: 1 });
const chainOf = (used: number, total = used) => ({ closed: { valid: 1, payload: { used, total } } });

test("holds a chain until it is written, and then gives a buffer every other cycle", async () => {
  const samples = await willing().at(0, chainOf(3, 5)).at(10, { isWritten: 1 }).run(retirer);
  expect(cyclesWith(samples, "element_valid")).toEqual([13, 15, 17]);
  expect(cyclesWith(samples, "returned_valid")).toEqual([19, 21]);
  expect(cyclesWith(samples, "is_busy")).toEqual(during(0, 21));
});

test("is busy until the last element is taken", async () => {
  const script = new Script().from(0, { canLookUp: 1 }).at(0, { ...chainOf(1), isWritten: 1 });
  expect(cyclesWith(await script.at(20, { takesElement: 1 }).run(retirer), "is_busy")).toEqual(during(0, 20));
});

test.each([
  ["a chain", 2, 17],
  ["a chain with a spare buffer", 1, 25],
])("is busy for just as long as it holds %s", async (_, used, last) => {
  const script = new Script()
    .at(5, chainOf(used, 2))
    .at(8, { isWritten: 1 })
    .from(0, { canLookUp: 1 })
    .from(15, { takesElement: 1 })
    .from(25, { takesReturned: 1 });
  expect(cyclesWith(await script.run(retirer), "is_busy")).toEqual(during(5, last));
});

test("lets just as many chains go as were written", async () => {
  const script = willing().at(10, { isWritten: 1 }).at(11, { isWritten: 1 });
  for (const cycle of range(3)) script.at(cycle, chainOf(1));
  expect(cyclesWith(await script.run(retirer), "element_valid")).toEqual([13, 15]);
});

test("waits for a chain whose write is reported first", async () => {
  const samples = await willing().at(0, { isWritten: 1 }).at(10, chainOf(1)).run(retirer);
  expect(cyclesWith(samples, "element_valid")).toEqual([14]);
});

test("has space until a dozen chains wait behind the first, which is more than there are flows", async () => {
  const script = new Script();
  const spacing = 10;
  for (const chain of range(14)) script.at(spacing * chain, chainOf(1));
  expect(cyclesWith(await script.run(retirer), "has_space")).toEqual(during(0, 12 * spacing + 1));
});

test("begins at the ring's first slot again after a clear", async () => {
  const script = willing().from(0, { sizeMask: QUEUE_SIZE - 1 });
  for (const cycle of [0, 20]) script.at(cycle, { ...chainOf(2), isWritten: 1 });
  const samples = await script.at(15, { clears: 1 }).run(retirer);
  expect(handedOver(samples, "element").map(({ offset }) => offset)).toEqual([4, 12, 4, 12]);
});
