// What the regression leaves to the device's choice: when room runs short, and how long a frame waits.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { blocksOf, cyclesWith, Script, whenValid, type Stimulus } from "./driver.js";

const receive = blocksOf({ delivery: "virtio", queueSize: 256 }).block("receive");

describe("the budget of buffers", () => {
  const START = 300;

  /** Opens a unit of `held` buffers in a ring of `size`. */
  function opening(size: number, held: number) {
    const script = new Script().from(0, { sizeMask: size - 1 }).at(0, { start: { loads: 1, opens: 1 } });
    for (let buffer = 0; buffer < held; buffer++) script.at(buffer, { takesBuffer: 1 });
    return script;
  }

  /** From cycle `START` on, `inputs` hold. */
  async function run(size: number, held: number, inputs: Stimulus, cycles = 40) {
    const samples = await opening(size, held).from(START, inputs).run(receive.children.get("budget"), cycles);
    const after = (output: string) => samples.slice(START).findIndex((sample) => sample[output] !== 0);
    return { last: samples.at(-1), cut: after("cuts"), drop: after("drops_frame") };
  }

  test.each([
    [256, 160],
    [64, 16],
    [32, 8],
    [8, 2],
  ])("in a ring of %i, open units may hold %i", async (size, share) => {
    expect((await run(size, share, {})).last).toMatchObject({ room_can_open: 1, room_is_short: 0 });
    expect((await run(size, share + 1, {})).last).toMatchObject({ room_can_open: 0, room_is_short: 1 });
  });

  test("asks for no further close while one is under way", async () => {
    const { last } = await run(256, 200, { hasSweeps: 1 });
    expect(last).toMatchObject({ room_can_open: 0, room_is_short: 0 });
  });

  test.each<[string, Stimulus, number[]]>([
    ["a sweep in the queue", { hasSweeps: 1 }, [1, 2]],
    ["a close in the sequencer", { isClosing: 1 }, [1, 2]],
    ["a close in the walker", { start: { closes: 1 } }, [3]],
  ])("after %s, waits until the count can show it", async (_, event, pause) => {
    const script = opening(256, 200).at(START, event);
    const samples = (await script.run(receive.children.get("budget"), 10)).slice(START);
    expect(samples.flatMap((sample, cycle) => (sample.room_is_short ? [] : cycle))).toEqual(pause);
  });

  test.each<[string, number, Stimulus]>([
    ["a close waits behind the frame", 8, { hasSweeps: 1 }],
    ["the units are past their share", 161, {}],
    ["Linux would not refill", 141, { freeBuffers: 83 }],
  ])("cuts at once if %s", async (_, held, inputs) => {
    expect(await run(256, held, { isStarved: 1, ...inputs })).toMatchObject({ cut: 9, drop: -1 });
  });

  test.each<[string, number, Stimulus]>([
    ["a driver that may yet refill", 141, { freeBuffers: 82 }],
    ["a change of the offloads", 0, { awaitsOldUnits: 1 }],
  ])("gives %s 4,096 cycles", async (_, held, inputs) => {
    expect(await run(256, held, { isStarved: 1, ...inputs }, 4200)).toMatchObject({ cut: 4097, drop: -1 });
  });

  test("drops a frame at once only if the whole ring is posted", async () => {
    expect(await run(256, 0, { isStarved: 1, freeBuffers: 256 })).toMatchObject({ cut: -1, drop: 9 });
    expect(await run(256, 0, { isStarved: 1, freeBuffers: 255 }, 4200)).toMatchObject({ cut: -1, drop: -1 });
  });
});

test("a write that failed while the receive queue was off does not hold back the next driver's frames", async () => {
  const word = (isDescriptor: number, data: bigint) => ({
    device: { word: { valid: 1, isDescriptor, data } },
  });
  const WRITABLE_2_KIB = (2n << 32n) | 2048n;
  const script = new Script()
    .from(0, { bus: { awready: 1, wready: 1 }, device: { takesRead: 1, queue: { sizeMask: 255 } } })
    .at(10, { device: { write: { valid: 1, payload: { address: 0x100, bytes: 2 } } } })
    .at(40, { bus: { bvalid: 1, bresp: 2 } })
    .from(200, { device: { queue: { isRunning: 1, availableIndex: 1 } } })
    .at(220, word(0, 0n))
    .at(240, word(1, 0x1000n))
    .at(241, word(1, WRITABLE_2_KIB))
    .item(250, { verdict: { frame: { valid: 1, bytes: 60 } } });
  // The frame, its virtio header and its element.
  for (const cycle of [350, 351, 352]) script.at(cycle, { bus: { bvalid: 1 } });
  const samples = await script.run(receive);
  expect(samples.filter((sample) => sample.device_faults_write_error !== 0)).toHaveLength(1);
  expect([samples[352].device_used_index, samples.at(-1).device_used_index]).toEqual([0, 1]);
});

describe("the supervisor", () => {
  /** For each output, the first and the last cycle of each stretch in which it is high. */
  async function stretches(script: Script, ...outputs: string[]) {
    const samples = await script.run(receive.children.get("supervisor"), 120);
    const isHigh = (output: string, cycle: number) => cycle in samples && samples[cycle][output] !== 0;
    return outputs.map((output) =>
      samples.flatMap((_, cycle) =>
        [-1, 1].flatMap((step) => (isHigh(output, cycle) && !isHigh(output, cycle + step) ? cycle : [])),
      ),
    );
  }
  const running = () => new Script().from(0, { queue: { isRunning: 1 } });
  const changing = () => running().at(10, { queue: { offloadsChange: 1 } });

  test("gives the verdicts under the old offloads 64 cycles, and waits for sweeps that are held", async () => {
    expect(await stretches(changing(), "awaits_old_units")).toEqual([[11, 76]]);
    const held = changing().from(0, { holdsSweeps: 1 }).from(90, { holdsSweeps: 0 });
    expect(await stretches(held, "awaits_old_units")).toEqual([[11, 91]]);
  });

  test("after a cut the old jobs open nothing, and it is settled when the chains that they closed are out", async () => {
    const script = changing()
      .at(12, { jobs: { enters: 1 } })
      .at(20, { cuts: 1 })
      .at(100, { jobs: { leaves: 1 } });
    script
      .from(21, { isScanning: 1 })
      .from(30, { isScanning: 0 })
      .at(28, { chains: { enters: 1 } })
      .at(40, { chains: { leaves: 1 } });
    script
      .at(35, { chains: { enters: 1 } })
      .at(110, { chains: { leaves: 1 } })
      .at(105, { cuts: 1, isScanning: 1 });
    expect(await stretches(script, "awaits_old_units", "open_nothing", "is_settled", "is_busy")).toEqual([
      [11, 20],
      [21, 102],
      [0, 10, 42, 230],
      [13, 111],
    ]);
  });

  test.each(["isScanning", "isWriting", "isFetching"])("a stop clears nothing while %s", async (work) => {
    const script = running()
      .from(10, { queue: { isRunning: 0 }, [work]: 1 })
      .from(100, { [work]: 0 });
    expect(await stretches(script, "is_stopping", "clears", "is_stopped")).toEqual([
      [11, 102],
      [102, 102],
      [104, 220],
    ]);
  });

  test("is neither stopped nor at rest while a small write is under way", async () => {
    expect(await stretches(new Script().at(10, { isWriting: 1 }), "is_stopped", "is_busy")).toEqual([
      [1, 10, 12, 130],
      [11, 11],
    ]);
  });
});

describe("the intake", () => {
  const intake = receive.children.get("intake");

  test("gives sweeps a job of their own, but holds them while the queue is nearly full", async () => {
    const script = new Script().item(0, { verdict: { sweeps: 2 } });
    for (const frame of range(500)) script.item(10 + frame, { verdict: { frame: { valid: 1 } } });
    script.item(520, { verdict: { sweeps: 1 } }).from(600, { takes: { job: 1 } });
    const samples = await script.run(intake, 600);
    const sweeps = whenValid(samples.slice(600), "job_valid").map((job) => [
      job.job_payload_sweeps,
      job.job_payload_has_frame,
    ]);
    expect(sweeps).toEqual([[2, 0], ...range(500).map(() => [0, 1]), [1, 0]]);
    expect([samples[599].holds_sweeps, samples[599].is_congested]).toEqual([1, 1]);
  });

  test("stops the input for summaries too, and has sweeps until their entries are taken", async () => {
    const script = new Script().at(0, { verdict: { swept: { valid: 1 } } }).at(9, { takes: { swept: 1 } });
    for (const frame of range(30)) script.at(10 + frame, { verdict: { header: { valid: 1 } } });
    const samples = await script.run(intake);
    expect([cyclesWith(samples, "has_sweeps"), samples.at(-1).is_congested]).toEqual([
      range(9).map((step) => 1 + step),
      1,
    ]);
  });
});
