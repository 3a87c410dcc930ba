import { expect, test } from "vitest";
import { Sender } from "../../packets/index.js";
import { Mismatch, simulate, type Step } from "../../sim/index.js";
import { NARROW, narrowVerilog } from "./cores.js";
import { FIRST_SABOTAGE, SABOTAGES, type Sabotage } from "./saboteur.js";

const verilog = narrowVerilog();

function* traffic({ withBusError }: Partial<Sabotage>): Generator<Step> {
  const sender = new Sender({});
  const segment = (): Step => ({
    kind: "frame",
    bytes: sender.data(200, { payload: new Uint8Array(200).fill(0xaa) }),
  });
  if (withBusError) yield { kind: "restartDriver", mistake: "writeError", inFlight: true };
  yield* [
    { kind: "transmit", bytes: new Uint8Array(100).fill(0x55) },
    { kind: "stallSink", cycles: 20_000 },
  ] as const;
  for (let unit = 0; unit < 24; unit++)
    yield* [segment(), segment(), { kind: "flush" }, { kind: "wait", cycles: 400 }];
}

const run = (sabotage: Partial<Sabotage>, maxAgeUs: number) =>
  simulate(NARROW, traffic(sabotage), {
    verilog,
    settings: { maxAgeUs },
    host: { queueSize: 32, latency: 20, ...sabotage.host },
  });

test("a write that ends a long rest is no hang, although the memory waits for its data", async () => {
  const sender = new Sender({});
  const steps = Array.from({ length: 12 }, (): Step[] => [
    { kind: "frame", bytes: sender.data(200) },
    { kind: "frame", bytes: sender.data(200) },
    { kind: "wait", cycles: 20_000 },
  ]);
  const options = { settings: { idleTimeoutUs: 100, maxAgeUs: 0 }, host: { busStallChance: 0.1 } };
  expect(await simulate(NARROW, steps.flat(), { verilog, ...options })).toMatchObject({ framesOut: 12 });
});

test.each(Object.entries(SABOTAGES).map(([name, sabotage], index) => ({ name, sabotage, index })))(
  "the bench fails when $name, and passes the same run without that",
  async ({ sabotage, index }) => {
    await run(sabotage, FIRST_SABOTAGE - 1);
    const error = await run(sabotage, FIRST_SABOTAGE + index).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(Mismatch);
    expect(error.message).toContain(sabotage.caught);
  },
);
