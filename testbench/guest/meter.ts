import { setTimeout as sleep } from "node:timers/promises";
import type { Card } from "./card.js";
import { PROCESSORS } from "./machine.js";
import type { Host } from "./host.js";
import type { Network } from "./network.js";
import { check } from "./transfers.js";

/** What happened during one piece of work. */
export interface Usage {
  /** That entered the core. */
  readonly frames: number;
  /** On purpose, before the core. */
  readonly framesLost: number;
  /** By the core, for lack of room or of a driver. They are among `frames`. */
  readonly framesDropped: number;
  readonly framesTransmitted: number;
  /** That the guest's driver received. */
  readonly packets: number;
  /** That it gave the card to send. */
  readonly packetsTransmitted: number;
  /** That reached the guest's TCP, after software GRO. */
  readonly tcpPackets: number;
  /** From the card, for all its queues. */
  readonly interrupts: number;
  /** Of the guest's CPU, in the kernel and in programs. */
  readonly instructions: number;
}

/** What the card counts itself. */
export interface CardUsage extends Pick<
  Usage,
  "frames" | "framesLost" | "framesDropped" | "framesTransmitted"
> {
  /** That the core wrote to the guest's memory. */
  readonly delivered: number;
}

interface Reading extends CardUsage, Omit<Usage, "instructions"> {
  /** By the core: packets that it was given and did not send. */
  readonly unsent: number;
  readonly refusedPackets: number;
  readonly taint: number;
}

const POLL_MS = 20;
const STATISTICS = ["rx_packets", "tx_packets", "rx_length_errors", "rx_frame_errors"];

export const sum = (counts: readonly number[]): number => counts.reduce((total, count) => total + count, 0);

/** Counters of the host's TCP, by their names in /proc/net/snmp. */
export async function tcpCounters(host: Host): Promise<Record<string, number>> {
  const [names, values] = (await host.run("grep ^Tcp: /proc/net/snmp")).map((line) => line.split(" "));
  return Object.fromEntries(names.map((name, column) => [name, Number(values[column])]));
}

/** Since power-on. */
export async function readCard(card: Card): Promise<CardUsage> {
  const framesDropped = await card.read("lengthDrops", "overflowDrops", "notReadyDrops", "noBufferDrops");
  const merged = await card.read("coalescedPkts", "udpCoalescedPkts");
  const units = await card.read("coalesceEvents", "udpCoalesceEvents");
  const { framesIn: frames, framesLost, framesOut: framesTransmitted } = await card.status();
  const delivered = frames - framesDropped - merged + units;
  return { frames, framesLost, framesDropped, framesTransmitted, delivered };
}

export function change<T extends Record<keyof T, number>>(before: T, after: T): T {
  const names = Object.keys(after) as (keyof T)[];
  return Object.fromEntries(names.map((name) => [name, after[name] - before[name]])) as T;
}

/** For each of the card's interrupts, on all processors together. */
export async function interruptCounts(guest: Host): Promise<number[]> {
  const lines = await guest.run("grep virtio /proc/interrupts");
  return lines.map((line) =>
    sum(
      line
        .trim()
        .split(/ +/)
        .slice(1, 1 + PROCESSORS)
        .map(Number),
    ),
  );
}

async function read({ card, guest }: Network): Promise<Reading> {
  const lines = await guest.run(
    "cd /sys/class/net/eth0/statistics",
    `cat ${STATISTICS.join(" ")} /proc/sys/kernel/tainted`,
    "cd /",
  );
  const [packets, packetsTransmitted, lengthErrors, frameErrors, taint] = lines.map(Number);
  const interrupts = sum(await interruptCounts(guest));
  const tcpPackets = (await tcpCounters(guest)).InSegs;
  const unsent = await card.read("transmitDrops");
  const refusedPackets = lengthErrors + frameErrors;
  return {
    ...(await readCard(card)),
    packets,
    packetsTransmitted,
    tcpPackets,
    interrupts,
    taint,
    unsent,
    refusedPackets,
  };
}

/** A reading during which no frame was on its way, so that the counters of core and kernel belong together. */
async function readAtRest(network: Network): Promise<Reading> {
  for (;;) {
    const { isAtRest, framesIn } = await network.card.status();
    const reading = isAtRest ? await read(network) : await sleep(POLL_MS, undefined);
    if (reading?.frames === framesIn) return reading;
  }
}

/** Fails if the guest's kernel objects to anything, or a frame goes missing, which TCP alone would hide. */
export async function measure(network: Network, work: () => Promise<void>): Promise<Usage> {
  const before = await readAtRest(network);
  const start = await network.guest.instructions();
  await work();
  const instructions = (await network.guest.instructions()) - start;
  const after = await readAtRest(network);
  const { delivered, unsent, refusedPackets, taint, ...usage } = change(before, after);

  check(taint === 0, "The guest's kernel printed a warning.");
  check(unsent === 0, `The core refused to send ${unsent} packets.`);
  check(refusedPackets === 0, `The driver refused ${refusedPackets} packets.`);
  check(
    usage.packets === delivered,
    `By the core's counters ${usage.frames} frames became ${delivered} packets, but the driver received ${usage.packets}.`,
  );
  return { ...usage, instructions };
}
