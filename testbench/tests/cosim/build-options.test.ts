// @module-tag slow
import { describe, expect, test } from "vitest";
import { runTrial } from "../../cosim/trial.js";
import { Sender, type Segment } from "../../packets/index.js";
import type { OutputFrame, Step } from "../../sim/index.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { Random } from "../../traffic/random.js";
import { coreOf, CORES } from "../support/cores.js";
import { outputsOf, shapesOf } from "../support/outputs.js";

const TAG = 0x81000064;

describe("--ingress drop", () => {
  test.each([0.5, 0.9, 0.99])(
    "loses only whole frames, and counts each, when the sink refuses %f of the cycles",
    async (stallChance) => {
      const steps = randomTraffic(new Random(21), CORES.dropping, 5000, ["flush"]);
      const { outputs, summary } = await outputsOf("dropping", steps, { stallChance });
      const left = outputs.reduce((sum, { inputs }) => sum + inputs.length, 0);

      expect(summary.stallCycles).toBe(0);
      expect(summary.counters.overflowDrops).toBeGreaterThan(0n);
      expect(BigInt(5000 - left)).toBe(summary.counters.overflowDrops + summary.counters.lengthDrops);
    },
  );

  test("never merges across a dropped frame, and merges again once the sink is back", async () => {
    const sender = new Sender();
    const { outputs, summary } = await outputsOf("dropping", [
      { kind: "stallSink", cycles: 10_000 },
      ...sender.burst(200, 1460),
      { kind: "wait", cycles: 10_000 },
      ...sender.burst(3, 1460),
    ]);
    const left = outputs.flatMap(({ inputs }) => inputs);
    expect(summary.counters.overflowDrops).toBe(BigInt(203 - left.length));
    expect(left.length).toBeLessThan(100);
    expect(outputs.at(-1)).toMatchObject({ inputs: [201, 202, 203], reason: "flush" });
  });
});

describe("--user-width and --id-width", () => {
  const frame = (bytes: Uint8Array, user: bigint, id: bigint): Step => ({ kind: "frame", bytes, user, id });

  test("a unit carries its first segment's tuser, and any bit of tid restarts it", async () => {
    const sender = new Sender();
    const [user, id] = [0xfedcba9876543210_0123456789abcdeen, 0x8000000000000001n];
    const { outputs } = await outputsOf("dropping", [
      frame(sender.data(100), user, id),
      frame(sender.data(100), 2n, id),
      frame(sender.data(100), 4n, 1n),
      frame(sender.data(100), 1n << 127n, 0n),
      frame(sender.data(100), user | 1n, 0n),
    ]);
    expect(outputs.map((output) => [output.inputs, output.reason, output.user, output.id])).toEqual([
      [[1, 2], "ethernetMismatch", user, id],
      [[3], "ethernetMismatch", 4n, 1n],
      [[4], "badFrame", 1n << 127n, 0n],
      [[5], "badFrame", user | 1n, 0n],
    ]);
  });
});

describe("a feature that is left out", () => {
  const between = (odd: Partial<Segment>) => {
    const sender = new Sender();
    return [...sender.burst(2, 100), ...sender.burst(2, 100, odd), ...sender.burst(2, 100)];
  };

  test("--no-ipv6: IPv6 leaves alone, in order, and touches no unit", async () => {
    const [ipv4, ipv6] = [new Sender(), new Sender({ ipVersion: 6 })];
    const { outputs } = await outputsOf("lean", [ipv4.data(100), ...ipv6.burst(2, 100), ipv4.data(100)]);
    expect(shapesOf(outputs)).toEqual(["2 other", "3 other", "1,4 flush"]);
  });

  test.each([
    ["--no-timestamps", { timestamp: { value: 1, echo: 2 } }, "tcpOptions"],
    ["--vlan-tags 0, one tag", { vlans: [TAG] }, "vlanLeftOut"],
    ["--vlan-tags 0, two tags", { vlans: [TAG, TAG] }, "vlanLeftOut"],
  ])("%s: such segments leave alone, behind their connection's unit", async (_, odd, reason) => {
    const { outputs } = await outputsOf("lean", between(odd));
    expect(shapesOf(outputs)).toEqual([`1,2 ${reason}`, `3 ${reason}`, `4 ${reason}`, "5,6 flush"]);
  });

  test("--vlan-tags 1 merges one tag and not two", async () => {
    const core = coreOf({
      ...CORES.tiny,
      flows: 2,
      vlanTags: 1,
      timestamps: false,
      userWidth: 3,
      idWidth: 2,
    });
    const sender = new Sender();
    const frames = [
      ...sender.burst(2, 100, { vlans: [TAG] }),
      ...sender.burst(2, 100, { vlans: [TAG, TAG] }),
    ];
    const steps = [
      ...frames.map((bytes): Step => ({ kind: "frame", bytes })),
      ...randomTraffic(new Random(3), core, 3000),
    ];
    const outputs: OutputFrame[] = [];
    await runTrial(
      core,
      { steps, conditions: {} },
      { quickBuild: true, onOutput: (output) => outputs.push(output) },
    );
    expect(shapesOf(outputs.slice(0, 3))).toEqual(["1,2 vlanLeftOut", "3 vlanLeftOut", "4 vlanLeftOut"]);
  });
});
