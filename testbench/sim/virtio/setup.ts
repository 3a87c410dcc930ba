import type { Hardware } from "../../../hdl/rsc/params.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import { UsageError } from "../../../tools/errors.js";
import { DRIVER_NAMES, DRIVERS, type Habits, type INDIRECT } from "./drivers.js";
import { negotiatedWith, type Feature } from "./features.js";
import type { HostProfile } from "./types.js";
import { HEADER_BYTES } from "./header.js";

/** With fewer, Linux's buffers might not hold the longest frame. */
const FEWEST_LINUX_BUFFERS = 32;
const LONGEST_BUFFER = 1 << 20;
export const LONGEST_CHAIN = 256;
const LINUX_BUFFER_BYTES = [1536, 8192] as const;
/** What fragmentation adds to a chain at most. */
const FRAGMENTS = 15;

/** What follows for one driver on one core. */
export interface Setup {
  readonly habits: Habits;
  readonly negotiated: readonly Feature[];
  /** It sets up the first `enabledPairs`, and gives buffers to the first `usedPairs`. */
  readonly enabledPairs: number;
  readonly usedPairs: number;
  readonly controlQueue: number;
  readonly queueSize: number;
  readonly mostPosted: number;
  readonly indirect: (typeof INDIRECT)[number];
  /** Of a receive buffer. */
  readonly mostPieces: number;
  readonly shortestBuffer: number;
  readonly longestBuffer: number;
  /** A longer frame may find no room, however many buffers are posted. */
  readonly longestFrame: number;
}

export function within(name: string, value: number, low: number, high: number): number {
  if (Number.isInteger(value) && value >= low && value <= high) return value;
  throw new UsageError(`The host's ${name} cannot be ${value}. Give a whole number from ${low} to ${high}.`);
}

function habitsOf({ driver = "linux" }: HostProfile): Habits {
  if (DRIVER_NAMES.includes(driver)) return DRIVERS[driver];
  throw new UsageError(
    `There is no driver ${JSON.stringify(driver)}. Choose among ${DRIVER_NAMES.join(", ")}.`,
  );
}

function queueSizeOf(largest: number, { queueSize = largest }: HostProfile): number {
  if (Number.isInteger(Math.log2(within("queueSize", queueSize, 1, largest)))) return queueSize;
  throw new UsageError(`The host's queueSize cannot be ${queueSize}. Give a power of two.`);
}

function bufferRangeOf({ bufferBytes }: HostProfile, { pieces }: Habits): readonly [number, number] {
  const fixed = pieces.reduce((sum, bytes) => sum + bytes, 0);
  if (!bufferBytes) return fixed > 0 ? [fixed, fixed] : LINUX_BUFFER_BYTES;
  const shortest = within("shortest buffer", bufferBytes[0], HEADER_BYTES, LONGEST_BUFFER);
  return [shortest, within("longest buffer", bufferBytes[1], shortest, LONGEST_BUFFER)];
}

export function setupOf(hardware: Hardware, host: HostProfile): Setup {
  const [card, habits] = [cardOf(hardware), habitsOf(host)];
  const isTidy = host.bufferBytes === undefined;
  const negotiated = negotiatedWith(hardware, [...habits.declines, ...(host.declines ?? [])]);
  const pairs = negotiated.includes("MQ") || negotiated.includes("RSS") ? card.queuePairs : 1;
  const usedPairs = Math.min(pairs, within("queuePairs", host.queuePairs ?? pairs, 1, card.queuePairs));
  const queueSize = queueSizeOf(card.queueSize, host);
  const habit = host.indirect ?? (isTidy ? habits.indirect : "random") ?? "never";
  const indirect = negotiated.includes("INDIRECT_DESC") ? habit : "never";

  // No chain may be longer than its queue, and direct ones must all fit in it together.
  const mostPieces = isTidy
    ? Math.max(1, habits.pieces.length) + (habits.isFragmented ? FRAGMENTS : 0)
    : Math.min(queueSize, within("receivePieces", host.receivePieces ?? 1, 1, LONGEST_CHAIN));
  const fewest = isTidy && habits.pieces.length === 0 ? FEWEST_LINUX_BUFFERS : 1;
  const wanted = host.mostPosted ?? Math.min(queueSize, habits.mostPosted ?? queueSize);
  const fitting =
    indirect === "chains"
      ? queueSize
      : Math.floor(within("queueSize", queueSize, mostPieces, queueSize) / mostPieces);
  const mostPosted = Math.min(fitting, within("number of buffers", wanted, fewest, queueSize));

  const [shortestBuffer, longest] = bufferRangeOf(host, habits);
  const isStretched = !isTidy && !host.isCramped;
  const buffersOfFrame = !negotiated.includes("MRG_RXBUF") ? 1 : isStretched ? Infinity : mostPosted;
  return {
    ...{
      habits,
      negotiated,
      usedPairs,
      enabledPairs: habits.isWindows ? usedPairs : pairs,
      controlQueue: 2 * pairs,
    },
    ...{ queueSize, mostPosted, indirect, mostPieces, shortestBuffer },
    longestBuffer: isStretched ? Math.max(longest, HEADER_BYTES + hardware.maxFrame) : longest,
    longestFrame: buffersOfFrame * shortestBuffer - HEADER_BYTES,
  };
}
