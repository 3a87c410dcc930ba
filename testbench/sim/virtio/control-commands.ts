// The commands of the control queue, as the specification lays them out.
import { featureMask, OFFLOADS, type Offload } from "./features.js";
import type { Setup } from "./setup.js";
import { HASH_TYPES, KEY_BYTES, TABLE_ENTRIES, type Rss } from "./steering.js";
import type { CommandStep } from "./types.js";

export const CLASS = { queues: 4, offloads: 5, moderation: 6 } as const;
export const ANSWER = { ok: 0, error: 1 } as const;
const GUEST_ECN = 1n << 9n;

/** Little-endian fields, each a number and its bytes. */
function packed(...fields: readonly (readonly [value: number, bytes: number])[]): Uint8Array {
  return Uint8Array.from(
    fields.flatMap(([value, bytes]) =>
      Array.from({ length: bytes }, (_, index) => (value >>> (8 * index)) & 0xff),
    ),
  );
}

const message = (group: number, command: number, ...data: Uint8Array[]): Uint8Array =>
  Buffer.concat([Uint8Array.of(group, command), ...data]);

export function offloadsCommand(offloads: readonly Offload[], withEcn = false): Uint8Array {
  const mask = BigUint64Array.of(featureMask(offloads) | (withEcn ? GUEST_ECN : 0n));
  return message(CLASS.offloads, 0, new Uint8Array(mask.buffer));
}

export const pairsCommand = (pairs: number): Uint8Array => message(CLASS.queues, 0, packed([pairs, 2]));

/** Without a key, Windows's structure still has room for one byte of it. */
export function rssCommand({ types, table, unclassified, key }: Rss, transmitQueues: number): Uint8Array {
  const entries = table.map((pair) => [pair, 2] as const);
  const fields = packed(
    [types, 4],
    [table.length - 1, 2],
    [unclassified, 2],
    ...entries,
    [transmitQueues, 2],
    [key.length, 1],
  );
  return message(CLASS.queues, 1, fields, key.length > 0 ? key : new Uint8Array(1));
}

type Moderation = Extract<CommandStep, { kind: "moderate" }>;

export const moderationValues = ({ frames, microseconds }: Moderation): Uint8Array =>
  packed([frames, 4], [microseconds, 4]);

/** For the queue with this number, or else for all of one direction. */
export function moderationCommand(step: Moderation, queue?: number): Uint8Array {
  if (queue !== undefined) return message(CLASS.moderation, 2, packed([queue, 4]), moderationValues(step));
  return message(CLASS.moderation, Number(step.direction === "receive"), moderationValues(step));
}

export const moderationQuery = (queue: number): Uint8Array =>
  message(CLASS.moderation, 3, packed([queue, 4]));

const RSS_OFF: CommandStep = { kind: "rss", types: 0, table: [0], unclassified: 0, key: new Uint8Array() };
/** Drivers draw their keys at random. This one stands for those. */
const DRIVERS_KEY = Uint8Array.from(
  { length: KEY_BYTES },
  (_, index) => (index * index * 73 + 151 * index + 0x5b) % 251,
);

/** What a driver sends right after DRIVER_OK. */
export function firstCommands({ habits, usedPairs, negotiated }: Setup): CommandStep[] {
  const pairs: CommandStep = { kind: "pairs", pairs: usedPairs };
  const offloads: CommandStep = { kind: "offloads", offloads: OFFLOADS };
  const rss: CommandStep = {
    kind: "rss",
    types: Object.values<number>(HASH_TYPES).reduce((all, type) => all | type),
    table: Array.from({ length: TABLE_ENTRIES }, (_, entry) => entry % usedPairs),
    unclassified: 0,
    key: DRIVERS_KEY,
  };
  if (!habits.isWindows) return [pairs, rss, ...(habits.asksForEcn ? [offloads] : [])];
  return usedPairs === 1 ? [offloads] : [negotiated.includes("RSS") ? RSS_OFF : pairs, offloads, rss];
}
