import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf, Script, whenValid } from "./driver.js";

const egress = blocksOf({}).block("egress");

/** Pushes numbered beats at a sink that waits until cycle 50. */
function pushing(beats: number) {
  const script = new Script().from(50, { tready: 1 });
  for (const data of range(beats)) script.at(data, { push: { valid: 1, payload: { data } } });
  return script.run(egress, 40);
}

test("the output queue has room until it holds 19 beats", async () => {
  expect((await pushing(18))[49].has_room).toBe(1);
  expect((await pushing(19))[49].has_room).toBe(0);
});

test("it keeps the 12 beats that may be on their way when it says so", async () => {
  const noRoom = (await pushing(25)).findIndex(({ has_room }) => has_room === 0);
  const samples = (await pushing(noRoom + 12)).slice(50);
  expect(whenValid(samples, "head_valid").map((beat) => Number(beat.head_payload_data))).toEqual(
    range(noRoom + 12),
  );
});
