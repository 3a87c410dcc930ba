// Drives the channels of a top module at random, by the rules, and notes what moves.
import type { Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { withIcarus } from "../support/icarus.js";

export interface Traffic {
  /** The items for each input channel, whose payload is one value. */
  readonly sources: Readonly<Record<string, readonly number[]>>;
  readonly sinks: readonly string[];
  readonly cycles: number;
  /** Makes gaps and refusals. Without it there are none. */
  readonly random?: Random;
}

/** What each sink got. It also checks that every output holds until it is taken. */
export function received(
  m: Module,
  { sources, sinks, cycles, random }: Traffic,
): Promise<Record<string, number[]>> {
  const senders = Object.entries(sources).map(([name, items]) => ({ name, left: [...items], valid: false }));
  const takers = sinks.map((name) => ({
    name,
    got: [] as number[],
    refused: undefined as bigint | undefined,
  }));
  return withIcarus(m, async (advance) => {
    await advance([{ rst: 1 }]);
    for (let cycle = 0; cycle < cycles; cycle++) {
      const isCongested = cycle % 80 < 40;
      const inputs: Record<string, number> = { rst: 0 };
      for (const sender of senders) {
        sender.valid ||= sender.left.length > 0 && (random?.chance(isCongested ? 0.9 : 0.3) ?? true);
        inputs[`${sender.name}_valid`] = Number(sender.valid);
        inputs[`${sender.name}_payload`] = sender.valid ? sender.left[0] : (random?.int(0, 255) ?? 0);
      }
      for (const name of sinks)
        inputs[`${name}_ready`] = Number(random?.chance(isCongested ? 0.3 : 0.9) ?? true);
      const [outputs] = await advance([inputs]);
      for (const sender of senders.filter(({ name, valid }) => valid && outputs[`${name}_ready`])) {
        sender.left.shift();
        sender.valid = false;
      }
      for (const taker of takers) {
        const offered = outputs[`${taker.name}_valid`] ? outputs[`${taker.name}_payload`] : undefined;
        if (taker.refused !== undefined && offered !== taker.refused)
          throw new Error(`${taker.name} did not hold in cycle ${cycle}.`);
        const isReady = inputs[`${taker.name}_ready`] === 1;
        if (offered !== undefined && isReady) taker.got.push(Number(offered));
        taker.refused = isReady ? undefined : offered;
      }
    }
    return Object.fromEntries(takers.map(({ name, got }) => [name, got]));
  });
}
