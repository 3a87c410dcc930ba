import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { junkFor } from "./ports.js";
import { cyclesWith, during } from "./samples.js";
import { QUEUE_SIZE } from "./virtio-rings.js";

const ownership = blocksOf(VIRTIO_CORE).block("receive.ownership");
const junk = (random: Random) => junkFor(ownership, random, /^(claim_payload|release_payload)/);
/** Clearing takes a cycle for each row of the table. */
const ROWS = 128;
const LATENCY = 2;

test("takes no claims while it clears: after reset, and in full after each order", async () => {
  const samples = await new Script()
    .at(200, { clears: 1 })
    .at(250, { clears: 1 })
    .run(ownership, 2 * ROWS);
  expect(cyclesWith(samples, "is_clearing")).toEqual([...range(ROWS), ...during(201, 250 + ROWS)]);
  expect(cyclesWith(samples, "is_repeated")).toEqual([]);
});

test("forgets every buffer when it clears", async () => {
  const script = new Script();
  const claimAll = (first: number) => {
    for (const id of range(QUEUE_SIZE)) script.at(first + id, { claim: { valid: 1, payload: id } });
    return first + QUEUE_SIZE;
  };
  const full = claimAll(ROWS);
  script.at(full, { clears: 1 });
  const fullAgain = claimAll(full + 1 + ROWS);
  const end = claimAll(fullAgain);
  const samples = await script.run(ownership);
  expect(cyclesWith(samples, "is_repeated")).toEqual(during(fullAgain + LATENCY, end - 1 + LATENCY));
});

test("reports just the buffers that are claimed again before their release, however soon", async () => {
  const random = new Random(1);
  const script = new Script();
  const held = new Set<number>();
  const repeats: number[] = [];
  // Few buffers at a time, in pairs that share a row. One that was repeated is not used again.
  const ids = random.shuffled(range(ROWS)).flatMap((row) => [row, row + ROWS]);
  for (const cycle of range(1200)) {
    script.at(cycle, junk(random));
    if (cycle < ROWS || random.chance(0.25)) continue;
    const id = ids[random.int(0, 3)];
    if (held.has(id) && random.chance(0.75)) {
      script.at(cycle, { release: { valid: 1, payload: id } });
      held.delete(id);
      continue;
    }
    script.at(cycle, { claim: { valid: 1, payload: id } });
    if (held.has(id)) {
      repeats.push(cycle + LATENCY);
      ids.splice(ids.indexOf(id), 1);
    }
    held.add(id);
  }
  expect(cyclesWith(await script.run(ownership), "is_repeated")).toEqual(repeats);
  expect(repeats.length).toBeGreaterThan(50);
});
