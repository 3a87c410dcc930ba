// A virtio driver and its steps, as a saved case holds them.
import { z } from "zod";
import { DRIVER_NAMES, INDIRECT } from "../sim/virtio/drivers.js";
import { ALL_FEATURES, OFFLOADS } from "../sim/virtio/features.js";
import { ALL_MISTAKES, type Mistake } from "../sim/virtio/mistakes.js";

export const whole = z.int().nonnegative();
export const chance = z.number().min(0).lt(1).optional();
export const bytes = z
  .hex()
  .refine((hex) => hex.length % 2 === 0, "an odd number of hex digits")
  .transform((hex) => new Uint8Array(Buffer.from(hex, "hex")));
export const inFlight = z.boolean().optional();

export const host = z
  .strictObject({
    driver: z.enum(DRIVER_NAMES),
    declines: z.array(z.enum(ALL_FEATURES)),
    queuePairs: whole,
    queueSize: whole,
    mostPosted: whole,
    bufferBytes: z.tuple([whole, whole]),
    receivePieces: whole,
    isCramped: z.boolean(),
    transmitPieces: whole,
    indirect: z.enum(INDIRECT),
    scattersIds: z.boolean(),
    usesIrqLine: z.boolean(),
    pollDelay: whole,
    latency: whole,
    writeLatency: whole,
    mostInFlight: whole,
    jitter: whole,
    busStallChance: chance,
    pacesMac: z.boolean(),
  })
  .partial()
  .optional();

const header = z.partialRecord(
  z.enum(["flags", "gso_type", "hdr_len", "gso_size", "csum_start", "csum_offset"]),
  whole,
);

export const DRIVER_STEPS = [
  z.strictObject({
    kind: z.literal("restartDriver"),
    host,
    mistake: z.enum(ALL_MISTAKES).optional(),
    pause: whole.optional(),
    isFunctionReset: z.boolean().optional(),
    inFlight,
  }),
  z.strictObject({ kind: z.literal("offloads"), offloads: z.array(z.enum(OFFLOADS)), inFlight }),
  z.strictObject({ kind: z.literal("pairs"), pairs: whole, inFlight }),
  z.strictObject({
    kind: z.literal("rss"),
    types: whole,
    table: z.array(whole),
    unclassified: whole,
    key: bytes,
    inFlight,
  }),
  z.strictObject({
    kind: z.literal("moderate"),
    direction: z.enum(["receive", "transmit"]),
    pair: whole.optional(),
    frames: whole,
    microseconds: whole,
    inFlight,
  }),
  z.strictObject({ kind: z.literal("command"), bytes, inFlight }),
  z.strictObject({ kind: z.literal("starve"), pair: whole, isStarved: z.boolean(), inFlight }),
  z.strictObject({ kind: z.literal("transmit"), bytes, header: header.optional(), queue: whole.optional() }),
  z.strictObject({ kind: z.literal("holdMac"), isHeld: z.boolean() }),
  z.strictObject({ kind: z.literal("link"), isUp: z.boolean(), inFlight }),
] as const;

/** The device of format version 1 refused every chain on receive, and every table. These are the nearest that it still does. */
const FORMER_MISTAKES = new Map<unknown, Mistake>([
  ["chainedReceiveBuffer", "receiveChainLoops"],
  ["indirectTransmitBuffer", "transmitTableInTable"],
]);
/** It also refused the class of moderation, and GUEST_ECN among the offloads. */
const FORMERLY_REFUSED = /^(06|05000202000000000000$)/i;
const UNKNOWN_CLASS = "86";

/** A step of version 1, not yet checked, as one that asks the same of today's device. */
export function fromFirstVersion(step: Readonly<Record<string, unknown>> | null): unknown {
  const mistake = FORMER_MISTAKES.get(step?.mistake);
  if (mistake) return { ...step, mistake };
  if (step?.kind !== "command" || typeof step.bytes !== "string" || !FORMERLY_REFUSED.test(step.bytes))
    return step;
  return { ...step, bytes: UNKNOWN_CLASS + step.bytes.slice(2) };
}
