import type { CoreParams, Hardware } from "../../../hdl/rsc/params.js";
import { registerMap } from "../../../hdl/rsc/registers.js";
import { FAULTS, PCI_STRUCTURES } from "../../../hdl/rsc/virtio/layout.js";
import { UsageError } from "../../../tools/index.js";
import {
  ALL_MISTAKES,
  FEATURE_BITS,
  HEADER_BYTES,
  MISTAKES,
  type Feature,
  type HostProfile,
  type Mistake,
} from "./types.js";

/** About a microsecond: a PCIe round trip. */
export const DEFAULT_LATENCY = 250;
const DEFAULT_POLL_DELAY = 500;
/** With fewer, Linux's buffers might not hold the longest frame. */
const FEWEST_LINUX_BUFFERS = 32;
const MOST_PIECES = 19;
const LONGEST_BUFFER = 1 << 20;
const LONGEST_DELAY = 1_000_000;

/** What each feature depends on. */
const NEEDS: Partial<Record<Feature, Feature>> = {
  GUEST_TSO4: "GUEST_CSUM",
  GUEST_TSO6: "GUEST_CSUM",
  GUEST_USO4: "GUEST_CSUM",
  GUEST_USO6: "GUEST_CSUM",
  CTRL_GUEST_OFFLOADS: "CTRL_VQ",
};

function offeredBy({ mac, udp }: Hardware): Feature[] {
  const all = Object.keys(FEATURE_BITS) as Feature[];
  return all.filter((name) => (name === "MAC" ? mac : !name.startsWith("GUEST_USO") || udp));
}

export function negotiatedWith(hardware: Hardware, { declines = [] }: HostProfile): Feature[] {
  if (declines.includes("VERSION_1") || declines.includes("MRG_RXBUF"))
    throw new UsageError("A driver cannot decline VERSION_1 or MRG_RXBUF. Leave them out of declines.");
  return offeredBy(hardware).filter(
    (name) => !declines.includes(name) && !declines.includes(NEEDS[name] ?? name),
  );
}

export const featureMask = (features: readonly Feature[]): bigint =>
  features.reduce((mask, name) => mask | (1n << BigInt(FEATURE_BITS[name])), 0n);

function within(name: string, value: number, low: number, high: number): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  throw new UsageError(`The host's ${name} cannot be ${value}. Give a whole number from ${low} to ${high}.`);
}

export function queueSizeOf(
  { queueSize: largest = 0 }: Hardware,
  { queueSize = largest }: HostProfile,
): number {
  if (Number.isInteger(Math.log2(within("queueSize", queueSize, 1, largest)))) return queueSize;
  throw new UsageError(`The host's queueSize cannot be ${queueSize}. Give a power of two.`);
}

export const longestFrameFor = (hardware: Hardware, host: HostProfile): number =>
  host.isCramped && host.bufferBytes
    ? queueSizeOf(hardware, host) * host.bufferBytes[0] - HEADER_BYTES
    : Infinity;

/** A `Profile` of harness/virtio/profile.h. */
export function encodeProfile(
  params: CoreParams,
  host: HostProfile,
  pause = 0,
  mistake?: Mistake,
): Uint8Array {
  const { bufferBytes, busStallChance = 0 } = host;
  if (!(busStallChance >= 0 && busStallChance < 1))
    throw new UsageError(
      `The host's busStallChance is ${busStallChance}. Give a chance from 0 up to, but not including, 1.`,
    );
  const shortest = bufferBytes ? within("shortest buffer", bufferBytes[0], HEADER_BYTES, LONGEST_BUFFER) : 0;
  const queueSize = queueSizeOf(params, host);
  const { common, notify, isr, device } = PCI_STRUCTURES;
  const masks = BigUint64Array.of(
    featureMask(offeredBy(params)),
    featureMask(negotiatedWith(params, host)),
    BigInt(`0x0${params.mac?.replaceAll(":", "") ?? ""}`),
  );
  const words = Uint32Array.of(
    params.queueSize ?? 0,
    queueSize,
    within(
      "number of buffers",
      host.mostPosted ?? queueSize,
      bufferBytes ? 1 : FEWEST_LINUX_BUFFERS,
      queueSize,
    ),
    params.maxFrame,
    within("transmitPieces", host.transmitPieces ?? 0, 0, MOST_PIECES),
    shortest,
    bufferBytes ? within("longest buffer", bufferBytes[1], shortest, LONGEST_BUFFER) : 0,
    within("latency", host.latency ?? DEFAULT_LATENCY, 0, LONGEST_DELAY),
    within("jitter", host.jitter ?? 0, 0, LONGEST_DELAY),
    within("pollDelay", host.pollDelay ?? DEFAULT_POLL_DELAY, 0, LONGEST_DELAY),
    Number(params.transport === "pci" && !host.usesIrqLine),
    Number(host.isCramped ?? false),
    within("pause", pause, 0, LONGEST_DELAY),
    mistake ? 1 + ALL_MISTAKES.indexOf(mistake) : 0,
    mistake ? 2 ** Object.keys(FAULTS).indexOf(MISTAKES[mistake]) : 0,
    registerMap(params).find(({ name }) => name === "virtioFault")?.offset ?? 0,
    ...[common, notify, isr, device].map(({ offset }) => offset),
  );
  return Buffer.concat(
    [masks, Float64Array.of(busStallChance), words].map(({ buffer }) => new Uint8Array(buffer)),
  );
}
