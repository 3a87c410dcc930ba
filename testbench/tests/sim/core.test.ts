import { expect, test } from "vitest";
import { Sender, TCP_FLAGS } from "../../packets/index.js";
import { simulate, timeBareModel, type Step, type TraceEvent } from "../../sim/index.js";
import { CORES } from "../support/cores.js";
import { outputsOf } from "../support/outputs.js";

const HOURS: Step = { kind: "wait", cycles: 2 ** 42 };

test("with the timers off, a unit outlasts hours that are not simulated", async () => {
  const sender = new Sender();
  const { outputs, summary } = await outputsOf("10g", [sender.data(100), HOURS, sender.data(100)]);
  expect(outputs.map(({ inputs, reason }) => [inputs, reason])).toEqual([[[1, 2], "flush"]]);
  expect(summary.cycles).toBeGreaterThan(2 ** 42);
  expect(summary.evaluatedCycles).toBeLessThan(10_000);
});

test("with a timer on, nothing is skipped until it has fired", async () => {
  const settings = { maxAgeUs: 200 };
  const { outputs, summary } = await outputsOf("10g", [new Sender().data(100), HOURS], { settings });
  expect(outputs[0].reason).toBe("maxAge");
  expect(outputs[0].timing?.firstBeatCycle).toBeLessThan(202 * 156.25);
  expect(summary.evaluatedCycles).toBeLessThan(40_000);
});

test("the model alone and the Verilog agree on every kind of step", async () => {
  const sender = new Sender();
  const steps: (Step | Uint8Array)[] = [
    sender.data(100),
    { kind: "reset", cutFrame: sender.data(100) },
    ...sender.burst(2, 100),
    { kind: "configure", settings: { rules: "ndis" } },
    { kind: "frame", bytes: sender.data(10), emptyLastBeat: true },
    { kind: "configure", settings: { maxUnitBytes: 1_000_000 } },
    { kind: "stallSink", cycles: 500 },
    ...[new Uint8Array(0), new Uint8Array(300_000), sender.data(100)],
    { kind: "flush" },
    { kind: "frame", bytes: sender.data(100), user: 1n },
  ];
  for (const engine of ["model", "10g"] as const) {
    const { outputs, summary } = await outputsOf(engine, steps, { gapChance: 0.1, stallChance: 0.3 });
    expect(outputs.map(({ inputs, reason }) => [inputs, reason])).toEqual([
      [[2, 3, 4], "settingChanged"],
      [[7], "flush"],
      [[8], "badFrame"],
    ]);
    expect(summary).toMatchObject({
      framesIn: 8,
      framesDropped: 2,
      counters: { coalescedPkts: 3n, lengthDrops: 2n },
    });
  }
});

test.each([0, 1, 10, 19, 1000])(
  "a flush at beat %i of a frame closes only what came before it",
  async (beat) => {
    const sender = new Sender();
    const steps: (Step | Uint8Array)[] = [
      ...sender.burst(2, 100),
      { kind: "frame", bytes: sender.data(100), flushAtBeat: beat },
      sender.data(100),
    ];
    for (const engine of ["model", "10g"] as const) {
      const { outputs } = await outputsOf(engine, steps);
      expect(outputs.map(({ inputs }) => inputs)).toEqual([
        [1, 2],
        [3, 4],
      ]);
    }
  },
);

test("idle waits for a trailer that is thrown away after its unit has left", { tags: "slow" }, async () => {
  const sender = new Sender();
  const trailerBeats = 128;
  const frames = [
    sender.data(4, { trailer: new Uint8Array(64 * trailerBeats) }),
    sender.data(4, { flags: TCP_FLAGS.ack | TCP_FLAGS.psh }),
  ];
  const { outputs, summary } = await outputsOf("100g", frames, { settings: { closeOnPsh: true } });
  expect(outputs.map(({ inputs }) => inputs)).toEqual([[1, 2]]);
  expect(summary.cycles - (outputs[0].timing?.lastBeatCycle ?? NaN)).toBeGreaterThan(trailerBeats - 16);
});

test("the bare model runs the same cycles as the whole bench", { tags: "slow" }, async () => {
  const steps = new Sender().burst(50, 1000).map((bytes): Step => ({ kind: "frame", bytes }));
  const events: TraceEvent[] = [];
  const whole = await simulate(CORES["10g"], steps, { onTrace: (event) => events.push(event) });
  const bare = await timeBareModel(CORES["10g"], steps);
  expect(events.filter(({ decided }) => decided)).toHaveLength(50);
  expect(bare.evaluatedCycles / whole.evaluatedCycles).toBeCloseTo(1, 1);
});
