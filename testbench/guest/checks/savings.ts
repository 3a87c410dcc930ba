// What the guest spends on each megabyte, with and without the card's help.
import { sendCounted } from "../transfers.js";
import { moderate } from "./moderation.js";
import { inbound, merging, setOffloads, step, type Check } from "./steps.js";

const SAVINGS_BYTES = 20_000_000;
const MODERATION_US = 50;

const RECEIVING = [
  { way: "no merging", core: false, software: false },
  { way: "software GRO alone", core: false, software: true },
  { way: "the core merging", core: true, software: true },
];

/** By the value of `transmit-offloads` that each needs. The last that a core can do is how Linux starts. */
const SENDING = {
  none: { way: "no offload", features: "tx off sg off tso off" },
  checksum: { way: "the core's checksum", features: "tx on sg on tso off" },
  segmentation: { way: "the core's segmentation", features: "tx on sg on tso on" },
};

/**
 * The guest is far too fast for the simulated clock. Without moderation it gets to each packet before the next one comes,
 * and software GRO has little to merge.
 */
export const savings: Check = async function* (network, bytes) {
  const transfer = inbound(Math.min(bytes, SAVINGS_BYTES));
  for (const delayUs of [0, MODERATION_US]) {
    await moderate(network, delayUs);
    for (const { way, core, software } of RECEIVING) {
      await setOffloads(network, core, software);
      const title = `${way}, interrupts ${delayUs > 0 ? `after ${delayUs} µs` : "at once"}`;
      yield { ...merging(core, await step(network, transfer, title, sendCounted)), title };
    }
  }
  const { transmitOffloads } = network.options;
  for (const [needed, { way, features }] of Object.entries(SENDING)) {
    if (transmitOffloads !== "none") await network.guest.run(`ethtool -K eth0 ${features}`);
    const title = `sending, ${way}`;
    yield { ...(await step(network, { ...transfer, from: "guest", to: "peer" }, title, sendCounted)), title };
    if (needed === transmitOffloads) break;
  }
  await moderate(network, 0);
};
