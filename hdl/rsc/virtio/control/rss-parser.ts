import { All, Concat, type Flow, type Module, type Value } from "../../../lang/index.js";
import { HASH_TYPE_BITS, TABLE_BITS, type SteeringCommands } from "../rss/settings.js";
import { RSS_KEY_BYTES } from "../rss/toeplitz.js";
import type { CommandByte } from "./command-reader.js";

export type RssParserInputs = {
  readonly byte: Flow<CommandByte>;
  /** The bytes after the class and the command, the first lowest. */
  readonly argument: Value;
  readonly restarts: Value;
};

export type RssParserOutputs = Pick<SteeringCommands, "rss" | "entry"> & { readonly isValid: Value };

/** The class, the command, hash_types, indirection_table_mask and unclassified_queue. */
const FIXED_BYTES = 10;

/** It reads every command as one of RSS. That writes only the table's spare bank, so it does no harm. */
export function rssParser(m: Module, queuePairs: number, inputs: RssParserInputs): RssParserOutputs {
  m.describe("Parses struct virtio_net_rss_config, whose table and key vary in length.", {
    rss: "Its fields.",
    entry: "An entry of its table.",
    isValid: "It is whole, and names only queues that exist.",
  });
  const { valid, payload: byte } = inputs.byte;
  const queueBits = Math.ceil(Math.log2(queuePairs));
  const hashTypes = inputs.argument.truncate(HASH_TYPE_BITS);
  const [mask, unclassified] = inputs.argument.slice(32, 32).split(16);
  const state = m.stateMachine("state", ["fixed", "table", "transmitQueues", "keyLength", "key", "whole"]);
  const key = m.register("key", 8 * RSS_KEY_BYTES);
  const { entries, keyLeft } = m.register("count", { entries: TABLE_BITS, keyLeft: 8 });
  const isHigh = m.register("is_high", 1, 0);
  const isBad = m.register("is_bad", 1, 0);
  const word = m.wire("word", Concat(byte.data, m.pipe("low_byte", byte.data, valid)));
  const refuseUnless = (condition: Value): void => void m.when(condition.not(), () => m.set(isBad, 1));

  m.when(valid, () => {
    m.set(isHigh, isHigh.not());
    state.in("fixed", () => {
      m.set(entries, 0);
      m.when(byte.index.eq(FIXED_BYTES - 1), () => state.goto("table"));
    });
    state.in("table", () =>
      m.when(isHigh, () => {
        refuseUnless(word.lt(queuePairs));
        m.set(entries, entries.add(1));
        m.when(entries.eq(mask.truncate(TABLE_BITS)), () => state.goto("transmitQueues"));
      }),
    );
    state.in("transmitQueues", () =>
      m.when(isHigh, () => {
        refuseUnless(word.ne(0).and(word.le(queuePairs)));
        state.goto("keyLength");
      }),
    );
    state.in("keyLength", () => {
      // Windows switches RSS off with no hash types and no key.
      refuseUnless(byte.data.eq(RSS_KEY_BYTES).or(hashTypes.eq(0).and(byte.data.lt(RSS_KEY_BYTES))));
      m.set(keyLeft, byte.data);
      m.when(byte.data.eq(0), () => state.goto("whole")).otherwise(() => state.goto("key"));
    });
    state.in("key", () => {
      m.set([key, keyLeft], [Concat(key.truncate(key.width - 8), byte.data), keyLeft.sub(1)]);
      m.when(keyLeft.eq(1), () => state.goto("whole"));
    });
  });
  m.when(inputs.restarts, () => {
    m.set([isHigh, isBad], 0);
    state.goto("fixed");
  });

  const isPowerOfTwo = mask.and(mask.add(1)).eq(0);
  const fieldsFit = m.pipe(
    "fields_fit",
    All(mask.lt(2 ** TABLE_BITS), isPowerOfTwo, unclassified.lt(queuePairs)),
  );
  return {
    rss: { hashTypes, mask: mask.truncate(TABLE_BITS), unclassified: unclassified.truncate(queueBits), key },
    entry: {
      valid: All(valid, state.is("table"), isHigh),
      payload: { index: entries, queue: word.truncate(queueBits) },
    },
    isValid: All(state.is("whole"), isBad.not(), fieldsFit),
  };
}
