// What the regression leaves to the device's choice: when room runs short, and how long a frame waits.
import { describe, expect, test } from "vitest";
import { blocksOf, Script, type Stimulus } from "./driver.js";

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
