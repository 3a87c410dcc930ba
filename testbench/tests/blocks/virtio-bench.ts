// The blocks of the virtio device, and a bench on which a test takes turns with one of them.
import { expect } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import { withIcarus, type Advance } from "../support/icarus.js";
import { blocksOf, flatten, sampleOf, type Sample, type Stimulus } from "./driver.js";

export function deviceOf(hardware: Partial<Hardware> = {}) {
  const { block, plan } = blocksOf({
    dataWidth: 128,
    delivery: "virtio",
    transport: "pci",
    queueSize: 256,
    udp: true,
    ...hardware,
  });
  const partOf = (parent: Module) => (name: string) => parent.children.get(name) as Module;
  const device = partOf(block("device"));
  return { plan, device, outgoing: partOf(device("outgoing")) };
}

/** Ring indexes count modulo 65,536. */
export const wrapped = (index: number) => index & 0xffff;

export const littleEndian = (bytes: ArrayLike<number>) =>
  Array.from(bytes).reduceRight((word, byte) => (word << 8n) | BigInt(byte), 0n);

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
    const sample: Sample = {};
    for (const [name, value] of Object.entries(outputs))
      sample[name] =
        value === undefined || Number(this.module.signals.get(name)?.width) > 48 ? value : Number(value);
    this.driven = driven;
    this.samples.push(sample);
    return sample;
  }

  async pause(cycles: number) {
    for (let cycle = 0; cycle < cycles; cycle++) await this.step();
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
