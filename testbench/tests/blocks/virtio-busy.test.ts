// A stop waits until every block is quiet. Their spells of work overlap, so a gap in one seldom shows at the ports.
import { expect, test } from "vitest";
import { cyclesWith, Script } from "./driver.js";
import { during, receiveBlock } from "./virtio-writes.js";

test.each([
  ["a chain", 2, 17],
  ["a chain with a spare buffer", 1, 25],
])("the retirer is busy for just as long as it holds %s", async (_, used, last) => {
  const script = new Script()
    .at(5, { closed: { valid: 1, payload: { used, total: 2 } } })
    .at(8, { isWritten: 1 })
    .from(0, { canLookUp: 1 })
    .from(15, { takesElement: 1 })
    .from(25, { takesReturned: 1 });
  expect(cyclesWith(await script.run(receiveBlock("retirer").block), "is_busy")).toEqual(during(5, last));
});
