import { interruptCounts } from "../meter.js";
import type { Network } from "../network.js";
import { check } from "../transfers.js";
import { inbound, isNegotiated, setOffloads, SHORT_BYTES, step, type Check } from "./steps.js";

const LONG_US = 500;
/** So many that mostly the time decides. */
const FRAMES = 1024;
const VQ_NOTF_COAL = 52;

/** With 0 the card interrupts at once. `ethtool` is the start of the command. */
export async function moderate(
  { card, guest }: Network,
  microseconds: number,
  ethtool = "ethtool -C eth0",
): Promise<void> {
  // Linux takes tx-frames 0 for another way of freeing what it has sent.
  const frames = microseconds > 0 ? FRAMES : 1;
  await guest.run(
    `${ethtool} ${["rx", "tx"].map((way) => `${way}-usecs ${microseconds} ${way}-frames ${frames}`).join(" ")}`,
  );
  await card.linger(microseconds);
}

export function checkModerated(interrupts: readonly number[], microseconds: number, frames: number): void {
  const [most, allowed] = [Math.max(...interrupts), Math.ceil(microseconds / LONG_US + frames / FRAMES) + 1];
  check(most <= allowed, `A queue interrupted ${most} times, where its moderation allows ${allowed}.`);
}

/** Without merging, so that every frame is a reason to interrupt. */
export const moderation: Check = async function* (network, bytes) {
  const { card, guest, params, usualQueues } = network;
  const eachQueue = `ethtool -Q eth0 queue_mask 0x${(2 ** usualQueues - 1).toString(16)} -C`;
  const commands = ["ethtool -C eth0", ...((await isNegotiated(network, VQ_NOTF_COAL)) ? [eachQueue] : [])];
  await setOffloads(network, false);
  for (const command of commands) {
    await moderate(network, LONG_US, command);
    const [start, before] = [await card.status(), await interruptCounts(guest)];
    const remark = `${LONG_US} µs, set for ${command === eachQueue ? "each queue" : "the card"}`;
    const taken = await step(network, inbound(Math.min(bytes, SHORT_BYTES)), remark);
    const [after, end] = [await interruptCounts(guest), await card.status()];
    const interrupts = after.map((count, vector) => count - before[vector]);
    checkModerated(interrupts, (end.cycles - start.cycles) / params.clockMhz, taken.frames);
    await moderate(network, 0, command);
    yield taken;
  }
  await setOffloads(network, true);
};
