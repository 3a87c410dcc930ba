// The two ways to drive a block: by a script that is written beforehand, or cycle by cycle on a bench.
import { expect } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { runInIcarus, withIcarus, type Advance } from "../support/icarus.js";
import { flatten, inputPorts, junkFor, stagesOf, type Stimulus } from "./ports.js";
import { narrowed, sampleOf, type Sample } from "./samples.js";

/** The inputs of each cycle. One that a cycle does not name is 0, or what `from` last gave it. */
export class Script {
  private readonly pulses: [string, bigint][][] = [];
  private readonly items: [number, [string, bigint][]][] = [];
  private readonly levels: [string, bigint][][] = [];

  at(cycle: number, values: Stimulus) {
    (this.pulses[cycle] ??= []).push(...flatten(values));
    return this;
  }

  /** Drives each input in its own stages, counted from `cycle`. */
  item(cycle: number, values: Stimulus) {
    this.items.push([cycle, flatten(values)]);
    return this;
  }

  from(cycle: number, values: Stimulus) {
    (this.levels[cycle] ??= []).push(...flatten(values));
    return this;
  }

  /** Makes the inputs with these names random wherever no item drives them, up to the last item so far. */
  junk(block: Module, random: Random, names: RegExp) {
    const last = Math.max(...this.items.map(([cycle]) => cycle));
    for (let cycle = 0; cycle <= last; cycle++) this.at(cycle, junkFor(block, random, names));
    return this;
  }

  /** Runs one cycle of reset, the script from cycle 0, and `drain` more cycles. */
  async run(module: Module, drain = 32): Promise<Sample[]> {
    for (const [cycle, values] of this.items.splice(0)) {
      for (const [name, value] of values) {
        const { first, last } = stagesOf(module, name);
        for (let stage = first; stage <= last; stage++)
          (this.pulses[cycle + stage] ??= []).push([name, value]);
      }
    }
    const resting = new Map<string, bigint>();
    const cycles = Array.from(
      { length: Math.max(this.pulses.length, this.levels.length) + drain },
      (_, at) => {
        for (const [name, value] of this.levels[at] ?? []) resting.set(name, value);
        const restored = (this.pulses[at - 1] ?? []).map(([name]) => [name, resting.get(name) ?? 0n]);
        return Object.fromEntries([...restored, ...(this.levels[at] ?? []), ...(this.pulses[at] ?? [])]);
      },
    );
    const samples = await runInIcarus(module, [{ rst: 1 }, { rst: 0, ...cycles[0] }, ...cycles.slice(1)]);
    return samples.slice(1).map((sample) => narrowed(module, sample));
  }
}

/** Longer than any block takes to answer. */
const PATIENCE = 1000;

/** An input is what the step names, or else what `hold` last gave it, or else junk, or else 0. */
export class Bench {
  readonly samples: Sample[] = [];
  junk: () => Stimulus = () => ({});
  private readonly held = new Map<string, bigint>();
  private driven = new Map([["rst", 1n]]);

  constructor(
    private readonly module: Module,
    private readonly advance: Advance,
  ) {}

  /** The number of the next cycle. */
  get now() {
    return this.samples.length;
  }

  hold(inputs: Stimulus) {
    for (const [name, value] of flatten(inputs)) this.held.set(name, value);
  }

  async step(inputs: Stimulus = {}): Promise<Sample> {
    const driven = new Map([...flatten(this.junk()), ...this.held, ...flatten(inputs)]);
    const released = [...this.driven.keys()].filter((name) => !driven.has(name)).map((name) => [name, 0n]);
    const changed = [...driven].filter(([name, value]) => value !== this.driven.get(name));
    const [outputs] = await this.advance([Object.fromEntries([...released, ...changed])]);
    const sample = narrowed(this.module, outputs);
    this.driven = driven;
    this.samples.push(sample);
    return sample;
  }

  async pause(cycles: number) {
    for (let cycle = 0; cycle < cycles; cycle++) await this.step();
  }

  /** Runs `cycles` with the inputs that `drive` gives, having seen the cycle before. These samples hold the inputs too. */
  async answer(cycles: number, drive: (cycle: number, before: Sample) => Stimulus): Promise<Sample[]> {
    const atRest = Object.fromEntries(inputPorts(this.module, /./).map(({ name }) => [name, 0n]));
    const samples: Sample[] = [];
    while (samples.length < cycles) {
      const inputs = Object.fromEntries(flatten(drive(samples.length, samples.at(-1) ?? {})));
      samples.push(Object.assign(narrowed(this.module, { ...atRest, ...inputs }), await this.step(inputs)));
    }
    return samples;
  }

  /** Expects these outputs in each of the next `cycles`. */
  async see(outputs: Stimulus, inputs: Stimulus = {}, cycles = 1) {
    for (let cycle = 0; cycle < cycles; cycle++) {
      await this.step(inputs);
      this.saw(outputs);
    }
  }

  /** Expects these outputs in the cycle that has just run. */
  saw(outputs: Stimulus) {
    const wanted = sampleOf(this.module, outputs);
    const sample = this.samples[this.now - 1];
    if (Object.keys(wanted).some((name) => sample[name] !== wanted[name]))
      expect(sample, `cycle ${this.now - 1}`).toMatchObject(wanted);
  }

  /** Runs up to and including the first cycle in which `output` is not low. */
  async until(output: string, inputs: Stimulus = {}): Promise<Sample> {
    for (let waited = 0; waited < PATIENCE; waited++) {
      const sample = await this.step(inputs);
      if (sample[output] !== 0) return sample;
    }
    throw new Error(`${output} stays low`);
  }
}

/** Runs a cycle of reset, and then `test`. */
export const onBench = <T>(module: Module, test: (bench: Bench) => Promise<T>) =>
  withIcarus(module, async (advance) => {
    await advance([{ rst: 1 }]);
    return test(new Bench(module, advance));
  });
