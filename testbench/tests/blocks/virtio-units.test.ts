// When a step has its turn, what the walker is told with it, and the cut.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse, Script } from "./driver.js";
import { junkFor, recordAt, type Stimulus } from "./ports.js";
import { cyclesWith, during, handedOver, pulsesOf, whenValid, type Sample } from "./samples.js";

const units = blocksOf(VIRTIO_CORE).block("receive.units");
const FLOWS = VIRTIO_CORE.flows;
/** By this cycle the table is cleared. */
const START = 20;

const ROOM = 1000;
/** The walker is done with every task in its first cycle. */
const ready = () => new Script().from(0, { hasSpace: 1, freeBytes: ROOM, walker: { loads: 1, isDone: 1 } });
const offer = (payload: Stimulus) => ({ step: { valid: 1, payload } });
const afterStart = async (script: Script, cycles: number) => (await script.run(units, cycles)).slice(START);

describe("a step", () => {
  const TOO_LONG = { frameEnd: ROOM + 1 };
  const allOrders = { orders: { discardAll: 1, dropFrame: 1 } };

  test.each<[string, Stimulus, Stimulus, string[]]>([
    ["closes", { closes: 1, joins: 1, isBad: 1 }, allOrders, []],
    ["closes, though its frame came early", { closes: 1, isEarly: 1 }, {}, []],
    ["closes, while frames are to be dropped", { closes: 1 }, { orders: { dropFrame: 1 } }, []],
    ["has a bad frame", { isBad: 1 }, {}, ["bad"]],
    ["has a bad frame, whatever else is wrong", { isBad: 1, isEarly: 1 }, allOrders, ["bad"]],
    ["has a bad frame that can never fit", { isBad: 1 }, { orders: { dropFrame: 1 } }, ["bad"]],
    ["came before the device ran", { isEarly: 1 }, {}, ["not_ready"]],
    ["came early and can never fit", { isEarly: 1 }, { orders: { dropFrame: 1 } }, ["not_ready"]],
    ["comes during a stop", {}, allOrders, ["not_ready"]],
    ["can never fit", {}, { orders: { dropFrame: 1 } }, ["too_long"]],
  ])("needs no room if it %s", async (_, step, inputs, drops) => {
    const script = ready().from(0, inputs);
    const samples = await afterStart(script.at(START, offer({ ...TOO_LONG, ...step })), 4);
    expect(cyclesWith(samples, "takes_step")).toEqual([0]);
    expect(pulsesOf(samples, "drops")).toEqual(drops);
  });

  test("with a frame waits until that fits to the byte, and says that it lacks room", async () => {
    const script = ready().from(START, offer(TOO_LONG));
    const samples = await afterStart(script.from(START + 10, { freeBytes: ROOM + 1 }), 6);
    expect(cyclesWith(samples, "takes_step")).toEqual([11, 13, 15]);
    expect(cyclesWith(samples, "lacks_room")).toEqual(during(2, 11));
  });

  test.each<[string, Stimulus, Stimulus]>([
    ["closes", { ...TOO_LONG, closes: 1 }, { hasSpace: 0 }],
    ["is to be dropped", { ...TOO_LONG, isBad: 1 }, { hasSpace: 0 }],
    ["fits", {}, { hasSpace: 0 }],
    ["is behind a cut", TOO_LONG, { hasSpace: 0, orders: { cut: 1 } }],
  ])("that waits is not dropped yet, and does not lack room if it %s", async (_, step, inputs) => {
    const samples = await afterStart(ready().from(START, { ...inputs, ...offer(step) }), 6);
    expect([cyclesWith(samples, "takes_step"), cyclesWith(samples, "lacks_room")]).toEqual([[], []]);
    expect(pulsesOf(samples, "drops")).toEqual([]);
  });

  test("that closes is reported from when it is offered until it is done", async () => {
    const script = ready().from(0, { step: { payload: { closes: 1 } } });
    const samples = await afterStart(script.at(START + 3, { step: { valid: 1 } }), 4);
    expect(cyclesWith(samples, "is_closing")).toEqual([3, 4]);
  });

  test("does not lack room while the task before it is in hand", async () => {
    const script = ready()
      .from(START, { walker: { isDone: 0 }, ...offer({ closes: 1 }) })
      .from(START + 1, offer({ closes: 0, ...TOO_LONG }))
      .at(START + 10, { walker: { isDone: 1 } });
    const samples = await afterStart(script, 3);
    expect(cyclesWith(samples, "lacks_room")).toEqual([12, 13]);
    expect(cyclesWith(samples, "is_closing")).toEqual(during(0, 10));
  });

  test.each<[string, Stimulus, number, number[]]>([
    ["joins", { joins: 1 }, 5, [5]],
    ["opens", { opens: 1 }, 5, [5]],
    ["leaves alone", {}, 1, []],
  ])(
    "whose frame %s takes a summary only for a unit, and then waits for it",
    async (_, step, turn, takes) => {
      const script = ready()
        .from(START, offer(step))
        .from(START + 5, { summary: { valid: 1 } });
      const samples = await afterStart(script, 1);
      expect([cyclesWith(samples, "takes_step")[0], cyclesWith(samples, "takes_summary")]).toEqual([
        turn,
        takes,
      ]);
      expect(cyclesWith(samples, "is_closing")).toEqual([]);
    },
  );
});

test("after reset no step starts until every entry is cleared", async () => {
  const samples = await ready()
    .from(0, offer({ closes: 1 }))
    .run(units, FLOWS + 1);
  expect(cyclesWith(samples, "takes_step")).toEqual([FLOWS]);
  expect(cyclesWith(samples, "task_valid")).toEqual([FLOWS + 1]);
  expect(cyclesWith(samples, "is_scanning")).toEqual(during(1, FLOWS + 1));
});

test("a cut is reported from its order until its last chain has closed", async () => {
  const lastStart = 2 * FLOWS - 1;
  const script = ready()
    .at(START, { orders: { cut: 1 } })
    .from(START + lastStart, { walker: { isDone: 0 } })
    .at(START + 30, { walker: { isDone: 1 } });
  const samples = await afterStart(script, 10);
  expect(cyclesWith(samples, "task_valid")).toEqual(range(FLOWS).map((entry) => 2 + 2 * entry));
  expect(cyclesWith(samples, "is_scanning")).toEqual(during(1, 32));
  expect(cyclesWith(samples, "is_closing").at(-1)).toBe(30);
});

test("a cut keeps its units and ends no job, whatever the next step is", async () => {
  const script = ready()
    .at(START, { orders: { cut: 1 } })
    .from(START + 1, offer({ isBad: 1, endsJob: 1 }));
  expect(handedOver(await afterStart(script, 2 * FLOWS + 1), "task")).toMatchObject([
    ...range(FLOWS).map((entry) => ({ entry, closes: 1, discards: 0, ends_job: 0 })),
    { closes: 0, discards: 1, ends_job: 1 },
  ]);
});

describe("among random steps and cuts", () => {
  /** Plays the queues and the walker. A turn lasts from a task's start to the cycle after it is done. */
  async function traffic() {
    const random = new Random(1);
    const anyStep = () => junkFor(units, random, /^step_payload/);
    const anyUnit = () => junkFor(units, random, /^walker_saved_payload/);
    const junk = () => junkFor(units, random, /^(summary|free_bytes|orders|has_space)/);
    let step: Stimulus | undefined;
    let isWalking = false;
    const samples = await converse(units, 500, (cycle, before) => {
      if (before.takes_step) step = undefined;
      if (random.chance(0.5)) step ??= { ...anyStep(), step: { valid: 1 } };
      isWalking = Boolean(before.walker_loads) || (isWalking && !before.walker_is_done);
      const loads = Boolean(before.task_valid) && !before.walker_loads && random.chance(0.6);
      const isDone = isWalking && random.chance(0.6);
      return {
        ...junk(),
        ...(cycle > START && anyUnit()),
        ...(step ?? anyStep()),
        orders: { cut: cycle % 250 === 150 },
        walker: { loads, isDone, saved: { valid: isDone && random.chance(0.6) } },
      };
    });
    const turns = cyclesWith(samples, "walker_is_done").map((done) => {
      const loaded = samples.findLastIndex((sample, cycle) => cycle < done && sample.walker_loads);
      const began = samples.findLastIndex((sample, cycle) => cycle < loaded && !sample.task_valid);
      return { first: samples[began], last: samples[done], held: samples.slice(began + 1, done + 2) };
    });
    expect(turns.length).toBeGreaterThan(50);
    return { samples, turns };
  }

  test("each step becomes one task, which holds still until the cycle after it is done", async () => {
    const { samples, turns } = await traffic();
    const ofSteps = turns.filter(({ first }) => first.takes_step);
    const taken = whenValid(samples, "takes_step");
    expect(taken.length - ofSteps.length).toBeLessThanOrEqual(1);
    for (const { first, held } of ofSteps) {
      const step = recordAt(first, "step_payload");
      const isDropped = step.is_bad || step.is_early || first.orders_drop_frame;
      const task = {
        ...step,
        discards: Number(first.orders_discard_all || (!step.closes && isDropped)),
        may_open: Number(step.opens && !first.orders_open_nothing),
      };
      expect(held.map((sample) => recordAt(sample, "task_payload"))).toEqual(held.map(() => task));
    }
    expect(taken.filter((sample) => !sample.step_valid || !sample.has_space)).toEqual([]);
  });

  test("a cut closes every entry in order, ahead of the next step, each when there is space", async () => {
    const { turns } = await traffic();
    const isCut = (turn?: { first: Sample }) => turn !== undefined && !turn.first.takes_step;
    const cuts = turns.flatMap((turn, at) =>
      isCut(turn) && !isCut(turns[at - 1]) ? [turns.slice(at, at + FLOWS)] : [],
    );
    expect([cuts.length, turns.filter(isCut).length]).toEqual([2, 2 * FLOWS]);
    for (const cut of cuts) {
      expect(cut.map(({ last }) => recordAt(last, "task_payload"))).toMatchObject(
        cut.map(({ first }, entry) => ({
          entry,
          closes: 1,
          ends_job: 0,
          discards: first.orders_discard_all,
        })),
      );
      expect(cut.filter(({ first }) => !first.has_space)).toEqual([]);
    }
  });

  test("a task comes with what was last saved in its entry, and with its unit's latest headers", async () => {
    const { turns } = await traffic();
    const saved: Sample[] = range(FLOWS).map(() => ({ is_open: 0 }));
    const headers: Sample[] = range(FLOWS).map(() => ({}));
    for (const { first, last, held } of turns) {
      const entry = Number(last.task_payload_entry);
      for (const sample of held) {
        expect(recordAt(sample, "unit")).toMatchObject(saved[entry]);
        if (sample.task_payload_closes) expect(recordAt(sample, "headers")).toMatchObject(headers[entry]);
      }
      if (last.walker_saved_valid) saved[entry] = recordAt(last, "walker_saved_payload");
      const step = Object.entries(recordAt(first, "step_payload"));
      const ofHeaders = step.filter(([field]) => `headers_${field}` in first);
      if (first.takes_summary)
        headers[entry] = { ...recordAt(first, "summary_payload"), ...Object.fromEntries(ofHeaders) };
    }
    expect(headers.filter((record) => "ack" in record).length).toBeGreaterThan(FLOWS / 2);
  });
});
