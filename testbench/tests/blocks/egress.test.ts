import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";
import { cyclesWith, during, whenValid } from "./samples.js";

const egress = blocksOf({}).block("egress");

/** Pushes numbered beats at a sink that waits until cycle 50. */
function pushing(beats: number) {
  const script = new Script().from(50, { headReady: 1 });
  for (const data of range(beats)) script.at(data, { push: { valid: 1, payload: { data } } });
  return script.run(egress, 40);
}

test("the output queue has room until it holds 19 beats", async () => {
  expect((await pushing(18))[49].has_room).toBe(1);
  expect((await pushing(19))[49].has_room).toBe(0);
});

test("it keeps the 12 beats that may be on their way when it says so", async () => {
  const noRoom = (await pushing(25)).findIndex(({ has_room }) => has_room === 0);
  expect(noRoom).toBeGreaterThan(0);
  const samples = (await pushing(noRoom + 12)).slice(50);
  expect(whenValid(samples, "head_valid").map((beat) => Number(beat.head_payload_data))).toEqual(
    range(noRoom + 12),
  );
});

test("the sink counts as slow from a refused beat until the output has run empty", async () => {
  const script = new Script()
    .at(0, { push: { valid: 1 } })
    .from(0, { isBusy: 1 })
    .from(6, { headReady: 1 })
    .from(12, { isBusy: 0 });
  script.at(20, { push: { valid: 1 }, isBusy: 1 }).at(30, { headReady: 0, isBusy: 1 });
  script
    .at(40, { push: { valid: 1 } })
    .at(41, { push: { valid: 1 } })
    .at(42, { headReady: 0 });
  const samples = await script.run(egress);
  expect(cyclesWith(samples, "sink_is_slow")).toEqual([...during(3, 12), ...during(43, 45)]);
});

test("a frame has left in the cycle after the sink took its last beat", async () => {
  const beat = (last: number) => ({ push: { valid: 1, payload: { last } } });
  const script = new Script().at(0, beat(0)).at(1, beat(1));
  // These go once round the queue, so that its stale words are last beats too.
  for (const cycle of range(40)) script.at(30 + cycle, beat(1));
  const samples = await script.at(10, { headReady: 1 }).from(20, { headReady: 1 }).run(egress);
  expect(cyclesWith(samples, "frame_left")).toEqual([21, ...during(33, 72)]);
});
