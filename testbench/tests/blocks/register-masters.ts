// Two AXI4-Lite masters for the register file.
import { expect } from "vitest";
import { range, type Module } from "../../../hdl/lang/index.js";
import type { RegisterDescription } from "../../../hdl/lib/register-description.js";
import { Random } from "../../traffic/random.js";
import { onBench, Script } from "./driver.js";
import { inputPorts, type Stimulus } from "./ports.js";
import { whenValid } from "./samples.js";

/** Longer than any access takes. */
export const TURN = 36;

/** An AXI4-Lite master that takes each response only at the end of its turn, so the response has to wait. */
export function patientMaster(module: Module) {
  const script = new Script();
  const ends: number[] = [];
  let [cycle, writes] = [0, 0];
  return {
    script,
    now: () => cycle,
    pause: (cycles: number) => (cycle += cycles),
    read(...offsets: number[]) {
      for (const araddr of offsets) {
        script.at(cycle, { axil: { araddr, arvalid: 1 } });
        script.at((cycle += TURN) - 1, { axil: { rready: 1 } });
        ends.push(cycle - 1);
      }
    },
    /** Takes turns: the address first, the data first, and both at once. */
    write(awaddr: number, wdata: number, wstrb = 0xf) {
      const order = writes++ % 3;
      script.at(cycle + (order === 1 ? 2 : 0), { axil: { awaddr, awvalid: 1 } });
      script.at(cycle + (order === 0 ? 2 : 0), { axil: { wdata, wstrb, wvalid: 1 } });
      script.at((cycle += TURN) - 1, { axil: { bready: 1 } });
      ends.push(cycle - 1);
    },
    async run() {
      const samples = await script.run(module);
      const responses = ends.map((at) => samples[at]);
      expect(whenValid(responses, "axil_bvalid")).toHaveLength(writes);
      expect(samples.at(-1)).toMatchObject({ axil_bvalid: 0, axil_rvalid: 0 });
      const words = whenValid(responses, "axil_rvalid").map(({ axil_rdata }) => Number(axil_rdata));
      return { words, samples };
    },
  };
}

/**
 * Asks again before it has its response, is ready when it likes, and leaves junk on an idle channel. It reads every
 * word, and then some at random. Meanwhile the counters count and the statuses change.
 */
export function eagerMaster(module: Module, registers: readonly RegisterDescription[], cycles: number) {
  const random = new Random(registers.length);
  const settings = registers.flatMap((register) => (register.kind === "setting" ? register : []));
  const oneBit = range(8).map((bit) => 1 << bit);
  const nearLimits = settings.flatMap(({ fields: [{ max }] }) => (max ? [max - 1, max, max + 1] : []));
  const anywhere = () => random.int(0, 255);
  // From the top down, so that each high word is read before a low word has latched it.
  const unread = range(64).map((word) => 4 * word);
  const requests = {
    aw: () => ({ awaddr: random.chance(0.9) ? random.pick([settings[0], ...settings]).offset : anywhere() }),
    w: () => ({
      wdata: random.pick([0, random.pick(oneBit), random.pick(nearLimits), random.uint32()]),
      wstrb: random.pick([0xf, random.int(0, 0xf)]),
    }),
    ar: (valid: boolean) => ({
      araddr: (valid ? unread.pop() : undefined) ?? random.pick([random.pick(registers).offset, anywhere()]),
    }),
  };
  const fromCore = inputPorts(module, /^(increments|statuses)_/);

  let axil: Stimulus = {};
  return onBench(module, (bench) =>
    bench.answer(cycles, (cycle, before) => {
      for (const [name, request] of Object.entries(requests)) {
        if (before[`axil_${name}valid`] && !before[`axil_${name}ready`]) continue;
        const valid = random.chance(0.4);
        axil = { ...axil, ...request(valid), [`${name}valid`]: valid };
      }
      // In one spell the counters grow as fast as they can. In the next they rest, so that only one count is right.
      const [isFastest, rests] = [cycle % 500 < 80, cycle % 500 < 300];
      const ready = { bready: random.chance(0.6), rready: random.chance(0.6) };
      const others = fromCore.map(({ name, width }) => {
        if (isFastest) return [name, 2 ** width - 1];
        const value = random.bits(width);
        return [name, rests && name.startsWith("increments") ? 0 : value];
      });
      return { axil: { ...axil, ...ready }, ...Object.fromEntries(others) };
    }),
  );
}
