import { Constant, If, type Flow, type Module, type Value } from "../../../lang/index.js";
import { RSS_KEY_BYTES } from "./toeplitz.js";

/** The indirection table has 128 entries, so only these bits of the hash matter. */
export const TABLE_BITS = 7;

/** Bits 0 to 5 of the specification's hash types. */
export const HASH_TYPES = { ipv4: 0, tcpIpv4: 1, udpIpv4: 2, ipv6: 3, tcpIpv6: 4, udpIpv6: 5 } as const;
export const HASH_TYPE_BITS = Object.keys(HASH_TYPES).length;

/** The key of Microsoft's test vectors, which many drivers use too. */
export const BUILT_IN_KEY =
  0x6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fan;

export type TableEntry = Readonly<Record<"index" | "queue", Value>>;

/** What the driver's commands say. The fields hold from a pulse until the steering has `changed`. */
export type SteeringCommands = Readonly<Record<"setsRss" | "setsPairs" | "pairs", Value>> & {
  readonly rss: Readonly<Record<"hashTypes" | "mask" | "unclassified" | "key", Value>>;
  /** Of the table that `setsRss` may later put in force. */
  readonly entry: Flow<TableEntry>;
};

/** Each table has two banks, so that a new one takes effect between two frames. */
export type SteeringSettings = Readonly<
  Record<"hashTypes" | "mask" | "unclassified" | "pairs" | "hasTable" | "tableBank" | "spreadBank", Value>
>;

export interface Steering {
  readonly settings: SteeringSettings;
  readonly key: Value;
  /** Of the built-in table, which goes round the queues in use. */
  readonly spreadEntry: Flow<TableEntry>;
  /** High in the first cycle of new settings. */
  readonly changed: Value;
}

export function steeringSettings(m: Module, queuePairs: number, commands: SteeringCommands): Steering {
  const { rss } = commands;
  const queueBits = rss.unclassified.width;
  const layout = { hashTypes: HASH_TYPE_BITS, mask: TABLE_BITS, unclassified: queueBits };
  const settings = {
    ...m.register("steering", { ...layout, hasTable: 1, tableBank: 1, spreadBank: 1 }, 0),
    pairs: m.register("pairs", commands.pairs.width, 1),
  };
  const key = m.register("key", 8 * RSS_KEY_BYTES, BUILT_IN_KEY);
  m.when(commands.setsRss, () => {
    const { hashTypes, mask, unclassified } = rss;
    m.set(settings, { hashTypes, mask, unclassified, tableBank: settings.tableBank.not() });
    m.set(settings.hasTable, 1);
    m.set(settings.pairs, queuePairs);
    m.when(hashTypes.any(), () => m.set(key, rss.key));
  });

  const isSpreading = m.register("is_spreading", 1, 0);
  const entry = m.register("spread", { index: TABLE_BITS, queue: queueBits });
  const nextQueue = m.wire("next_queue", entry.queue.extend(commands.pairs.width).add(1));
  const hasSpread = m.wire("has_spread", isSpreading.and(entry.index.all()));
  m.when(commands.setsPairs, () => {
    m.set(isSpreading, 1);
    m.set(entry, 0);
  }).elseWhen(isSpreading, () => {
    m.set(entry, {
      index: entry.index.add(1),
      queue: If(nextQueue.eq(commands.pairs), 0, nextQueue.truncate(queueBits)),
    });
    m.set(isSpreading, hasSpread.not());
  });
  m.when(hasSpread, () => {
    m.set(settings, { pairs: commands.pairs, spreadBank: settings.spreadBank.not() });
    m.when(settings.hasTable.not(), () => m.set(settings.hashTypes, Constant(0n, HASH_TYPE_BITS).not()));
  });
  return {
    ...{ settings, key },
    spreadEntry: { valid: isSpreading, payload: entry },
    changed: m.pipeWithReset("has_changed", commands.setsRss.or(hasSpread)),
  };
}
