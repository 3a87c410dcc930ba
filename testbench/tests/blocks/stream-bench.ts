// What the tests of the stream delivery's blocks share.
import { expect } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { blocksOf, flatten, type Sample, type Stimulus } from "./driver.js";

/** The first has its tables in LUT RAM. The second has them in block RAM, and decides a frame in every cycle. */
export const STREAM_CORES = [
  ["64 bits, with a CAM", blocksOf({ flows: 16, bufferKib: 128 })],
  [
    "512 bits, with the large table",
    blocksOf({ dataWidth: 512, flows: 512, bufferKib: 128, tunnels: true, udp: true }),
  ],
] as const;

export const stageOfPort = (block: Module, port: string) => block.signals.get(port)?.value.stages?.first ?? 0;

/** Random values for the inputs whose names begin with `prefix`, by the rest of their names. */
export const anyValues = (block: Module, random: Random, prefix = ""): Stimulus =>
  Object.fromEntries(
    [...block.signals.values()]
      .filter(({ kind, name }) => kind === "input" && name !== "rst" && name.startsWith(prefix))
      .map(({ name, width }) => [name.slice(prefix.length), random.bits(width)]),
  );

/** The outputs that a block owes, cycle by cycle. The `strobes` must be low wherever they are not named. */
export class Owed {
  private readonly cycles: Record<string, bigint>[] = [];

  constructor(
    private readonly block: Module,
    private readonly strobes: readonly string[],
  ) {}

  at(cycle: number, values: Stimulus) {
    for (const [name, value] of flatten(values)) (this.cycles[cycle] ??= {})[name] = value;
  }

  /** Expects each output in its own stage, counted from `cycle`. */
  item(cycle: number, values: Stimulus) {
    for (const [name, value] of flatten(values))
      (this.cycles[cycle + stageOfPort(this.block, name)] ??= {})[name] = value;
  }

  check(samples: Sample[]) {
    expect(samples.length).toBeGreaterThanOrEqual(this.cycles.length);
    const low = Object.fromEntries(this.strobes.map((name) => [name, 0n]));
    samples.forEach((sample, cycle) => {
      for (const [name, value] of Object.entries({ ...low, ...this.cycles[cycle] })) {
        const seen = typeof sample[name] === "number" ? BigInt(sample[name]) : sample[name];
        if (seen !== value) expect(seen, `${name} in cycle ${cycle}`).toBe(value);
      }
    });
    for (const strobe of this.strobes)
      expect(
        samples.some((sample) => sample[strobe]),
        `${strobe} rises`,
      ).toBe(true);
  }
}

/** A cycle of a block that takes runs from a queue, and steps through one beat whenever it has room. */
export type Turn<Run> = {
  readonly hasRoom: boolean;
  readonly isBetweenRuns: boolean;
  readonly head?: Run;
  readonly step?: { readonly run: Run; readonly index: number; readonly isLast: boolean };
};

/** The runs come in bursts, and now and then there is no room for a while. */
export function turnsOf<Run>(
  runs: readonly Run[],
  beatsIn: (run: Run) => number,
  random: Random,
): Turn<Run>[] {
  const turns: Turn<Run>[] = [];
  let stalled = 0;
  const hasRoom = () => {
    stalled = random.chance(0.06) ? random.pick([1, 1, 2, 6]) : Math.max(stalled - 1, 0);
    return stalled === 0;
  };
  runs.forEach((run, at) => {
    for (let pause = random.pick([0, 0, 0, random.int(1, 10)]); pause > 0; pause--)
      turns.push({ hasRoom: hasRoom(), isBetweenRuns: true });
    for (let index = 0; index < beatsIn(run);) {
      const turn = { hasRoom: hasRoom(), isBetweenRuns: index === 0, head: index === 0 ? run : undefined };
      if (index > 0 && random.chance(0.5)) turn.head = runs[at + 1];
      turns.push(turn.hasRoom ? { ...turn, step: { run, index, isLast: ++index === beatsIn(run) } } : turn);
    }
  });
  return turns;
}
