import type { Graph, Literal } from "./graph.js";

export interface Aiger {
  readonly bytes: Buffer;
  /** Reads a solver's witness: for each cycle, the input nodes that are high. */
  stimulusOf(witness: string): Set<number>[];
}

/** The part of a graph that `outputs` depend on, in the binary AIGER format. */
export function toAiger({ kinds, operands }: Graph, outputs: readonly Literal[]): Aiger {
  const cone = new Set(outputs.map((literal) => literal >> 1));
  for (const node of cone) for (const literal of operands[node]) cone.add(literal >> 1);
  const sorted = [...cone].sort((a, b) => a - b);
  const [inputs, latches, gates] = ["input", "latch", "gate"].map((kind) =>
    sorted.filter((node) => kinds[node] === kind),
  );
  const numbers = new Map([0, ...inputs, ...latches, ...gates].map((node, number) => [node, number]));
  const renamed = (literal: Literal): number => 2 * (numbers.get(literal >> 1) as number) + (literal & 1);

  const lines = [
    `aig ${numbers.size - 1} ${inputs.length} ${latches.length} ${outputs.length} ${gates.length}`,
    ...latches.map((node) => renamed(operands[node][0])),
    ...outputs.map(renamed),
  ];
  // A gate is two differences, of seven bits to the byte.
  const septets = (delta: number): number[] =>
    delta < 128 ? [delta] : [128 | (delta & 127), ...septets(delta >> 7)];
  const body = gates.flatMap((node) => {
    const [high, low] = operands[node].map(renamed).sort((a, b) => b - a);
    return [...septets(renamed(2 * node) - high), ...septets(high - low)];
  });
  return {
    bytes: Buffer.concat([Buffer.from(`${lines.join("\n")}\n`), Buffer.from(body)]),
    // The first line holds the latches.
    stimulusOf: (witness) =>
      (witness.match(/^[01]+/gm) ?? [])
        .slice(1)
        .map((row) => new Set(inputs.filter((_, at) => row[at] === "1"))),
  };
}
