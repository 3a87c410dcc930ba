import { expect } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import { stagesOf, type Stimulus } from "./ports.js";
import { cyclesWith, sampleOf, type Sample } from "./samples.js";

/**
 * What a block owes, to check the samples of a run. Item n enters the pipeline in cycle n, and meets each port in that
 * port's stage. Each of the `strobes` must be low unless it is owed, and must rise at some time.
 */
export class Scoreboard {
  private readonly items: Sample[] = [];
  private readonly cycles: Sample[] = [];

  constructor(
    private readonly block: Module,
    private readonly strobes: readonly string[] = [],
  ) {}

  owe(item: number, outputs: Stimulus) {
    const owed = sampleOf(this.block, outputs);
    Object.assign((this.items[item] ??= {}), owed);
    for (const [name, value] of Object.entries(owed))
      (this.cycles[item + stagesOf(this.block, name).first] ??= {})[name] = value;
  }

  /** Owes the outputs in this very cycle, whatever their stages. */
  oweAt(cycle: number, outputs: Stimulus) {
    Object.assign((this.cycles[cycle] ??= {}), sampleOf(this.block, outputs));
  }

  /** How many items are owed all of these outputs. */
  countOf(outputs: Sample) {
    const wanted = Object.entries(outputs);
    return this.items.filter((item) => wanted.every(([name, value]) => item[name] === value)).length;
  }

  /** Holds the samples of a run to all that is owed. */
  check(samples: Sample[]) {
    expect(this.cycles.length, "the cycles in which something is owed").toBeGreaterThan(0);
    expect(samples.length).toBeGreaterThanOrEqual(this.cycles.length);
    const low = Object.fromEntries(this.strobes.map((name) => [name, 0]));
    samples.forEach((sample, cycle) => {
      for (const [name, value] of Object.entries({ ...low, ...this.cycles[cycle] }))
        if (sample[name] !== value) expect(sample[name], `${name} in cycle ${cycle}`).toBe(value);
    });
    for (const strobe of this.strobes) expect(cyclesWith(samples, strobe), `${strobe} rises`).not.toEqual([]);
  }
}
