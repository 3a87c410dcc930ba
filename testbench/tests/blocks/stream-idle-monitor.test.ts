import { expect, test } from "vitest";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";
import { cyclesWithout, during } from "./samples.js";

test("idle falls with a beat that is taken, and rises as soon as every frame has ended and nothing is read", async () => {
  const script = new Script().at(5, { accepts: 1 }).at(10, { isReading: 1 });
  script
    .at(20, { starts: 1 })
    .at(21, { starts: 1 })
    .at(22, { starts: 1 })
    .at(30, { ends: { dropped: 1, joined: 1, left: 1 } });
  const samples = await script.run(blocksOf({}).block("monitor"));
  expect(cyclesWithout(samples, "idle")).toEqual([6, 11, ...during(21, 32)]);
});
