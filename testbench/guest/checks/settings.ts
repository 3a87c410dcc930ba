// The driver changes the card's state under traffic.
import { setTimeout as sleep } from "node:timers/promises";
import { placesOf } from "../config-space.js";
import type { Network } from "../network.js";
import { CARD_DEVICE, readConfigByte, writeConfig } from "../pci-config.js";
import { check, sendHashed, type Transfer } from "../transfers.js";
import {
  inbound,
  isNegotiated,
  merging,
  SEGMENT_BYTES,
  setOffloads,
  SHORT_BYTES,
  step,
  type Check,
} from "./steps.js";

const POLL_MS = 20;
const MRG_RXBUF = 15;
/** Offsets in the virtio registers, by the specification. */
const DEVICE_FEATURES = { pci: 0x04, mmio: 0x10 };
const PCI_DEVICE_STATUS = 0x14;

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

async function reloadDriver(network: Network): Promise<void> {
  await network.unloadDriver();
  await network.loadDriver();
}

/** A connection outlives `disturb`, which comes when a quarter of it has arrived. */
const outliving = (disturb: (network: Network) => Promise<void>, remark: string): Check =>
  async function* (network, bytes) {
    const transfer = inbound(Math.min(bytes, SHORT_BYTES));
    const due = (await network.card.status()).framesIn + transfer.bytes / 4 / SEGMENT_BYTES;
    const disturbing = async (): Promise<void> => {
      while ((await network.card.status()).framesIn < due) await sleep(POLL_MS);
      await disturb(network);
    };
    await Promise.all([sendHashed(network, transfer), disturbing()]);
    yield merging(true, await step(network, transfer, remark));
  };

export const reload = outliving(reloadDriver, "after reloading the driver");

/** The driver is not told of it, as a killed DPDK process is not. The status is read through the fifth capability. */
async function resetFunction(network: Network): Promise<void> {
  const { guest } = network;
  const { resetPending, window } = placesOf(network.params);
  await writeConfig(guest, window.offset, PCI_DEVICE_STATUS);
  await writeConfig(guest, window.length, 1);
  check((await readConfigByte(guest, window.data)) !== 0, "The status of a running device reads as 0.");
  await guest.run(`echo 1 >${CARD_DEVICE}/reset`);
  while ((await readConfigByte(guest, resetPending)) !== 0) await sleep(POLL_MS);
  const status = await readConfigByte(guest, window.data);
  check(status === 0, `The device's status is ${status} after a function-level reset.`);
  await reloadDriver(network);
}

export const reset = outliving(resetFunction, "after a function-level reset");

/** Without MRG_RXBUF, Linux posts a chain of pages for each packet, as Windows does. */
export const chains: Check = async function* (network, bytes) {
  const hide = async (bits: number): Promise<void> => {
    await network.card.hide(DEVICE_FEATURES[network.options.transport], bits);
    await reloadDriver(network);
  };
  await hide(1 << MRG_RXBUF);
  check(!(await isNegotiated(network, MRG_RXBUF)), "Linux took MRG_RXBUF although it was hidden.");
  for (const connections of [1, 64])
    yield merging(
      true,
      await step(network, inbound(Math.min(bytes, SHORT_BYTES), { connections }), "no MRG_RXBUF"),
    );
  await hide(0);
};
