import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { REASONS } from "../../../hdl/rsc/reasons.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, LARGE, NARROW, VIRTIO } from "./cores.js";
import { Script } from "./driver.js";
import { withoutAbsent } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";

test.each([NARROW, VIRTIO, LARGE])(
  "the unit counter of %s counts the open units, those swept, and as aborts those of TCP swept for room",
  async (_, hardware) => {
    const { plan, block } = blocksOf(hardware);
    const counter = block("unit_counter");
    const [script, board, random] = [new Script(), new Scoreboard(counter), new Random(1)];
    const entries = [0, 1, 2, 3, plan.flows - 1];
    const units = new Map<number, { isUdp: boolean }>();

    function sweep(item: number) {
      const reason = random.pick(["bufferShort", "bufferShort", "flush", "tableFull"] as const);
      const [entry, { code }] = [random.pick(entries), REASONS[reason]];
      let gone: number[] = [];
      if (random.chance(0.05)) {
        script.item(item, { closedAll: { valid: 1, reason: code } });
        gone = [...units.keys()];
      } else if (units.has(entry) && random.chance(0.4)) {
        script.item(item, { swept: { valid: 1, isEvicted: 1, entry, reason: code } });
        gone = [entry];
      }
      const ofTcp = gone.filter((each) => !units.get(each)?.isUdp);
      board.owe(item, { sweeps: gone.length, aborts: reason === "bufferShort" ? ofTcp.length : 0 });
      for (const each of gone) units.delete(each);
    }

    function frame(item: number) {
      const [entry, isUdp] = [random.pick(entries), Boolean(plan.udp) && random.chance(0.5)];
      const unit = units.get(entry);
      const closesUnit = unit !== undefined && random.chance(0.5);
      const opens = (!unit || closesUnit) && random.chance(0.7);
      script.item(item, withoutAbsent(counter, { frame: { entry, opens, closesUnit, framing: { isUdp } } }));
      if (unit) script.item(item, withoutAbsent(counter, { unitIsUdp: unit.isUdp }));
      if (closesUnit) units.delete(entry);
      if (opens) units.set(entry, { isUdp });
    }

    for (const item of range(800)) {
      sweep(item);
      frame(item);
      // This count has no stage. It follows `sweeps` by a cycle.
      board.owe(item + plan.stages.decided + 2, { openUnits: units.size });
    }
    script.junk(counter, random, /_reason$|^swept_(valid|entry)$|^unit_is_udp$/);
    board.check(await script.run(counter));
    expect(board.countOf({ sweeps: 1, aborts: 1 })).toBeGreaterThan(20);
    expect(board.countOf({ aborts: 2 })).toBeGreaterThan(0);
  },
);
