import { test } from "vitest";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Bench, onBench } from "./driver.js";

const turns = blocksOf(VIRTIO_CORE).block("device.outgoing.turns");
const keeping = (isControl: boolean) => ({ isControl, isYielding: 0, resume: { valid: 0 } });

/** Expects the turn to be ending now. It lasts until nothing is under way, and `index` is the other queue's. */
async function handOver(bench: Bench, isControl: boolean, index: number, lastInputs = {}) {
  const yielding = { ...keeping(isControl), isYielding: 1 };
  await bench.see(yielding, { isStill: 0 }, 3);
  await bench.see(yielding, { isStill: 1 });
  await bench.see({ ...yielding, resume: { valid: 1, payload: index } }, { isStill: 1, ...lastInputs });
}

test("the control queue gets its first turn unasked, as soon as it runs", () =>
  onBench(turns, async (bench) => {
    await bench.see(keeping(false), { isStill: 1, isFinished: 1 }, 5);
    await bench.see(keeping(false), { controlIsRunning: 1 });
    await handOver(bench, false, 0);
    await bench.see(keeping(true));
  }));

test("each notification gives it a turn until it is finished, and each queue goes on at its own index", () =>
  onBench(turns, async (bench) => {
    const random = new Random(1);
    bench.junk = () => ({ usedIndex: random.bits(16), isStill: random.chance(0.5) });
    bench.hold({ controlIsRunning: 1 });
    let control = 0;
    for (const moment of ["as it starts", "later", "during its turn", "as it ends", "later"]) {
      const notifies = (now: string) => ({ controlIsNotified: moment === now });
      const transmit = random.int(0, 0xffff);
      await bench.see(keeping(false));
      await handOver(bench, false, control, { usedIndex: transmit, ...notifies("as it starts") });
      await bench.see(keeping(true), notifies("during its turn"), 4);
      await bench.see(keeping(true), { isFinished: 1 });
      control = random.int(0, 0xffff);
      await handOver(bench, true, transmit, { usedIndex: control, ...notifies("as it ends") });
      if (moment !== "later") continue;
      await bench.see(keeping(false), { isFinished: 1 }, 4);
      await bench.see(keeping(false), { controlIsNotified: 1 });
    }
  }));
