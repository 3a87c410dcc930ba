import { sendCounted } from "../transfers.js";
import { inbound, merging, setOffloads, step, type Check } from "./steps.js";

const SAVINGS_BYTES = 20_000_000;
const MODERATION_US = 50;

/**
 * The guest is far too fast for the simulated clock, so it gets to each packet before the next one comes, and software
 * GRO has little to merge. Delayed interrupts give it the batches that it has behind a real card.
 */
export const savings: Check = async function* (network, bytes) {
  const ways = [
    ["no merging", false, false],
    ["software GRO alone", false, true],
    ["the core merging", true, true],
  ] as const;
  const transfer = inbound(Math.min(bytes, SAVINGS_BYTES));
  for (const delayUs of [MODERATION_US, 0]) {
    await network.card.delayInterrupts(delayUs);
    for (const [way, core, software] of ways) {
      await setOffloads(network, core, software);
      const title = `${way}, interrupts ${delayUs > 0 ? `after ${delayUs} µs` : "at once"}`;
      yield { ...merging(core, await step(network, transfer, title, sendCounted)), title };
    }
  }
};
