// The driver changes the card's state under traffic.
import { setTimeout as sleep } from "node:timers/promises";
import type { Network } from "../network.js";
import { sendHashed, type Transfer } from "../transfers.js";
import { inbound, merging, setOffloads, SHORT_BYTES, step, type Check } from "./steps.js";

const SEGMENT_BYTES = 1500;
const POLL_MS = 20;

async function sendWhileSwitching(network: Network, transfer: Transfer): Promise<void> {
  let isSending = true;
  const switching = async (): Promise<void> => {
    while (isSending) for (const isOn of [false, true]) await setOffloads(network, isOn);
  };
  await Promise.all([sendHashed(network, transfer).finally(() => (isSending = false)), switching()]);
}

export const ethtool: Check = async function* (network, bytes) {
  const transfer = inbound(Math.min(bytes, SHORT_BYTES));
  yield await step(network, transfer, "rx-gro-hw switching all along", sendWhileSwitching);
  for (const isOn of [false, true]) {
    await setOffloads(network, isOn);
    yield merging(isOn, await step(network, transfer, `rx-gro-hw ${isOn ? "on" : "off"}`));
  }
};

/** The connection outlives the driver, which goes when a quarter has come. */
export const reload: Check = async function* (network, bytes) {
  const transfer = inbound(Math.min(bytes, SHORT_BYTES));
  const due = (await network.card.status()).framesIn + transfer.bytes / 4 / SEGMENT_BYTES;
  const reloading = async (): Promise<void> => {
    while ((await network.card.status()).framesIn < due) await sleep(POLL_MS);
    await network.unloadDriver();
    await network.loadDriver();
  };
  await Promise.all([sendHashed(network, transfer), reloading()]);
  yield merging(true, await step(network, transfer, "after reloading the driver"));
};
