// When room runs short, and how long a frame waits. The figures are those of docs/virtio.md, under "Room".
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { cyclesWith, cyclesWithout } from "./samples.js";
import { QUEUE_SIZE } from "./virtio-rings.js";

const budget = blocksOf(VIRTIO_CORE).block("receive.budget");
const SHARE = 160;
/** With this many of its buffers in the device's hands, Linux posts no more. */
const REFILLED = QUEUE_SIZE - 32;
/** By this cycle the buffers of `holding` are counted. */
const START = 210;

/** Opens a unit of `held` buffers. */
function holding(held: number, size = QUEUE_SIZE) {
  const script = new Script().from(0, { sizeMask: size - 1 }).at(0, { start: { loads: 1, opens: 1 } });
  for (const cycle of range(held)) script.at(cycle, { takesBuffer: 1 });
  return script.at(START, {});
}

const afterStart = async (script: Script, cycles: number) => (await script.run(budget, cycles)).slice(START);

describe("the share of open units", () => {
  test.each([
    [QUEUE_SIZE, SHARE],
    [64, 16],
    [32, 8],
    [8, 2],
  ])("in a ring of %i is %i buffers", async (size, share) => {
    const samples = await afterStart(holding(share, size).at(START, { takesBuffer: 1 }), 8);
    expect(samples[0]).toMatchObject({ room_can_open: 1, room_is_short: 0 });
    expect(samples.at(-1)).toMatchObject({ room_can_open: 0, room_is_short: 1 });
  });

  test("counts a unit's buffers until it closes or all is cleared, and never a lone frame's", async () => {
    const [size, share, latency] = [16, 4, 3];
    const random = new Random(1);
    const script = new Script().from(0, { sizeMask: size - 1 });
    const units: number[] = [];
    const held: number[] = [];
    const cycle = (inputs: Stimulus) => {
      script.at(held.length, { unitBuffers: random.int(0, size), ...inputs });
      held.push(units.reduce((sum, buffers) => sum + buffers, 0));
    };
    while (held.length < 600) {
      const kinds =
        units.length > 0 ? ["opens", "joins", "isAlone", "closes", "closes"] : ["opens", "isAlone"];
      const kind = random.pick(kinds);
      const start = { loads: 1, [kind]: 1 };
      if (kind === "opens") units.push(1);
      if (kind === "closes") cycle({ start, unitBuffers: Number(units.shift()) });
      else cycle({ start, takesBuffer: kind !== "joins" });
      while (kind !== "closes" && random.chance(0.5)) {
        const takesBuffer = random.chance(0.6);
        if (takesBuffer && kind !== "isAlone") units[units.length - 1]++;
        cycle({ takesBuffer });
      }
      if (random.chance(0.05) || Number(held.at(-1)) > size) {
        units.length = 0;
        cycle({});
        cycle({ clears: 1 });
      }
    }
    const samples = (await script.run(budget, latency)).slice(latency);
    expect(samples.map((sample) => [sample.holds_units, sample.room_can_open])).toEqual(
      held.map((buffers) => [Number(buffers > 0), Number(buffers <= share)]),
    );
    expect(held).toEqual(expect.arrayContaining(range(share + 2)));
  });

  test.each<[string, Stimulus, number[]]>([
    ["a sweep in the queue", { hasSweeps: 1 }, [1, 2]],
    ["a close in the sequencer", { isClosing: 1 }, [1, 2]],
    ["a close in the walker", { start: { closes: 1 } }, [3]],
  ])(
    "once passed, asks for closes, but after %s waits until the count can show it",
    async (_, event, pause) => {
      const samples = await afterStart(holding(SHARE + 1).at(START, event), 10);
      expect(cyclesWithout(samples, "room_is_short")).toEqual(pause);
    },
  );
});

describe("a starved frame", () => {
  /** The cycles to each step. Eight show that no buffer was on its way. */
  const [AT_ONCE, TO_CUT, TO_DROP] = [8 + 1, 4096 + 1, 262144 + 1];
  /** The wait begins anew after each step. */
  const AGAIN_AND_AGAIN = [AT_ONCE, 2 * AT_ONCE + 1];

  async function steps(script: Script, cycles = 24) {
    const samples = await afterStart(script, cycles);
    expect(cyclesWith(samples, "room_is_exhausted")).toEqual(cyclesWith(samples, "cuts"));
    return { cuts: cyclesWith(samples, "cuts"), drops: cyclesWith(samples, "drops_frame") };
  }
  const starved = (held: number, inputs: Stimulus) => holding(held).from(START, { isStarved: 1, ...inputs });

  test.each<[string, number, Stimulus]>([
    ["a close waits behind it", 1, { hasSweeps: 1 }],
    ["the units are past their share", SHARE + 1, {}],
    ["Linux would not refill", 141, { freeBuffers: REFILLED - 141 }],
    ["a unit is open, however many buffers are free", 1, { freeBuffers: QUEUE_SIZE }],
  ])("has the units cut at once if %s", async (_, held, inputs) => {
    expect(await steps(starved(held, inputs))).toEqual({ cuts: AGAIN_AND_AGAIN, drops: [] });
  });

  test("is dropped at once if the whole ring is free", async () => {
    const script = starved(0, { freeBuffers: QUEUE_SIZE, hasSweeps: 1 });
    expect(await steps(script)).toEqual({ cuts: [], drops: AGAIN_AND_AGAIN });
  });

  test("has to wait without a break, up to the last cycle", async () => {
    const script = starved(SHARE + 1, {}).at(START + AT_ONCE - 1, { isStarved: 0 });
    expect(await steps(script, 2 * AT_ONCE)).toEqual({ cuts: [2 * AT_ONCE], drops: [] });
  });

  test.each<[string, number, Stimulus]>([
    ["a driver that may yet refill", SHARE, { freeBuffers: REFILLED - SHARE - 1 }],
    ["a change of the offloads", 0, { awaitsOldUnits: 1 }],
  ])("gives %s 4,096 cycles before the cut", async (_, held, inputs) => {
    expect(await steps(starved(held, inputs), TO_CUT + 16)).toEqual({ cuts: [TO_CUT], drops: [] });
  });

  test("with no unit to cut is dropped after 262,144 cycles, but not while Linux may yet refill", async () => {
    const [mayRefill, willNot, latency] = [TO_DROP - 8, TO_DROP + 8, 3];
    const script = starved(0, { freeBuffers: QUEUE_SIZE - 1 })
      .from(START + mayRefill, { freeBuffers: REFILLED - 1 })
      .from(START + willNot, { freeBuffers: REFILLED });
    expect(await steps(script)).toEqual({ cuts: [], drops: [willNot + latency] });
  });
});
