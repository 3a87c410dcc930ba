// What a client asks of the DMA write engine, and what it hears back.
import { Constant, type Channel, type Flow, type Value } from "../lang/index.js";

/** The most bytes that a request can carry itself. */
export const LITERAL_BYTES = 12;
export const OFFSET_BITS = 20;
export const WRITE_LENGTH_BITS = 15;

/**
 * Writes `bytes` bytes at `base + offset`, at any alignment. They are those of the client's RAM from byte `position` on,
 * except that the first are bytes `literalSkip` to 11 of `literal`. So a header and the frame behind it make one burst.
 * A field may be narrower than the engine's.
 */
export type WriteRequest = Readonly<
  Record<"base" | "offset" | "bytes" | "position" | "literal" | "literalSkip", Value>
>;

/** `data` is the beat of the client's RAM that `read` named two cycles before. */
export type WriteClient = { readonly request: Channel<WriteRequest>; readonly data?: Value };

export type WriteProgress = {
  /** The number of a beat of the client's RAM. It may lie just outside the bytes asked for. */
  readonly read: Flow<Value>;
  /** High for a cycle when a request's last beat is read. */
  readonly hasRead: Value;
  /** High for a cycle when a request's last burst got OKAY. An empty request has none. */
  readonly acknowledged: Value;
};

const NOTHING = Constant(0n, 0);

/** Writes the low `bytes` bytes of `literal`, by default all of it. */
export const literalWrite = (
  base: Value,
  offset: Value,
  literal: Value,
  bytes: Value = Constant(literal.width / 8, 4),
): WriteRequest => ({ base, offset, bytes, literal, literalSkip: NOTHING, position: NOTHING });

/** Writes bytes of the client's RAM. */
export const copyWrite = (base: Value, offset: Value, bytes: Value, position: Value): WriteRequest => ({
  ...{ base, offset, bytes, position },
  ...{ literal: NOTHING, literalSkip: Constant(LITERAL_BYTES, 4) },
});
