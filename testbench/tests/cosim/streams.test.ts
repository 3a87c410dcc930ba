import { expect, test } from "vitest";
import { runTrial } from "../../cosim/trial.js";
import { Sender } from "../../packets/index.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { Random } from "../../traffic/random.js";
import { CORES, type CoreName } from "../support/cores.js";
import { outputsOf } from "../support/outputs.js";
import { describeCores } from "../support/describe-cores.js";

describeCores(Object.keys(CORES) as CoreName[])("%s", (name) => {
  const core = CORES[name];

  test.each([
    { seed: 101, gapChance: 0, stallChance: 0 },
    { seed: 102, gapChance: 0.3, stallChance: 0.3 },
    { seed: 103, gapChance: 0, stallChance: 0.8 },
  ])(
    "loses, doubles and reorders nothing: seed $seed, gaps $gapChance, stalls $stallChance",
    async (conditions) => {
      const steps = randomTraffic(new Random(conditions.seed), core, 3000, ["flush", "wait", "stallSink"]);
      let left = 0;
      const { summary } = await runTrial(
        core,
        { steps, conditions },
        { onOutput: ({ inputs }) => (left += inputs.length) },
      );
      expect(left + summary.framesDropped).toBe(3000);
      expect(summary.counters.coalesceEvents).toBeGreaterThan(20n);
      if (core.ingress === "stall") expect(summary.counters.overflowDrops).toBe(0n);
    },
  );

  test("passes any bytes unchanged, drops what is over max-frame, and carries on", async () => {
    const random = new Random(5);
    const { maxFrame } = core;
    const lengths = [
      ...Array.from({ length: 200 }, (_, index) => index + 1),
      maxFrame - 1,
      maxFrame,
      maxFrame + 1,
    ];
    const junk = lengths.map((length) => random.bytes(length));
    const sender = new Sender();
    const { outputs, summary } = await outputsOf(name, [sender.data(100), ...junk, sender.data(100)]);

    expect(outputs.slice(0, -1).map(({ bytes }) => Buffer.from(bytes).toString("hex"))).toEqual(
      junk.slice(0, -1).map((bytes) => Buffer.from(bytes).toString("hex")),
    );
    expect(outputs.at(-1)).toMatchObject({ inputs: [1, 205], segCount: 2, reason: "flush" });
    expect(summary.counters).toMatchObject({ lengthDrops: 1n, overflowDrops: 0n, aborts: 0n });
  });
});
