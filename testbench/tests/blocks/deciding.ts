// For the blocks of deciding. Their pipeline never stalls, so an item enters in every cycle, with a frame or without.
import { expect } from "vitest";
import { range, type Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { flatten, sampleOf, Script, type Sample, type Stimulus } from "./driver.js";

/** Their segments are at least five cycles apart, three, and one. */
export const NARROW = ["a narrow core", { flows: 16 }] as const;
export const VIRTIO = [
  "a virtio core with UDP",
  { dataWidth: 128, flows: 8, udp: true, delivery: "virtio", transport: "pci", queueSize: 256 },
] as const;
export const LARGE = [
  "a core with a large table, tunnels and UDP",
  { dataWidth: 512, flows: 512, bufferKib: 128, tunnels: true, udp: true },
] as const;
/** A small table can have a segment in every cycle too, and any number of entries. */
export const WIDE = ["a wide core", { dataWidth: 512, flows: 5 }] as const;

export const maskOf = (entries: Iterable<number>) =>
  [...entries].reduce((mask, entry) => mask | (1n << BigInt(entry)), 0n);

/** How many of the items have all of these outputs. */
export const countOf = (items: Sample[], outputs: Sample) =>
  items.filter((item) => Object.entries(outputs).every(([name, value]) => item[name] === value)).length;

/** What a block is given and what it owes, item by item. Each port counts in its own stage. */
export class Scoreboard {
  private readonly script = new Script();
  private readonly owed: Sample[] = [];

  constructor(private readonly module: Module) {}

  /** Leaves out the inputs of features that the core does not have. */
  give(item: number, inputs: Stimulus) {
    this.script.item(item, Object.fromEntries(flatten(inputs).filter(([name]) => this.has(name))));
  }

  owe(item: number, outputs: Stimulus) {
    Object.assign((this.owed[item] ??= {}), sampleOf(this.module, outputs));
  }

  has(port: string) {
    return this.module.signals.has(port);
  }

  /** These inputs are random wherever nothing is given. */
  junk(random: Random, names: RegExp) {
    const ports = this.ports("input").filter(({ name }) => names.test(name));
    for (const cycle of range(this.owed.length))
      this.script.at(cycle, Object.fromEntries(ports.map(({ name, width }) => [name, random.bits(width)])));
  }

  /** Runs the block, holds it to all that it owes, and returns the outputs of each item. */
  async check(): Promise<Sample[]> {
    const samples = await this.script.at(this.owed.length, {}).run(this.module);
    const stages = new Map(this.ports("output").map(({ name, value }) => [name, value.stages?.first ?? 0]));
    return Array.from(this.owed, (owed = {}, item) => {
      const outputs = Object.fromEntries(
        Object.keys(owed).map((name) => [name, samples[item + (stages.get(name) ?? 0)][name]]),
      );
      expect(outputs, `item ${item}`).toEqual(owed);
      return outputs;
    });
  }

  private ports(kind: "input" | "output") {
    return [...this.module.signals.values()].filter((signal) => signal.kind === kind);
  }
}
