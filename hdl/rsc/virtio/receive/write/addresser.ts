import {
  All,
  Any,
  Concat,
  Constant,
  If,
  OneOf,
  zipBundles,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import type { Plan } from "../../../plan.js";
import type { SmallWrite } from "../../records.js";
import { LITERAL_PERIOD } from "./aligner.js";
import {
  LITERAL_BYTES,
  RECEIPT_BITS,
  RECEIPTS,
  widthsOf,
  type BufferAddress,
  type Element,
  type Piece,
  type Transfer,
} from "../shape.js";

/** A transfer with its place in memory. */
export type Write = Omit<Transfer, "offset" | "bytes"> &
  Readonly<Record<"address" | "lastByte" | "isEmpty" | "receipt", Value>>;

export type AddresserInputs = {
  readonly piece: Stream<Piece>;
  readonly element: Stream<Element>;
  readonly small: Stream<SmallWrite>;
  readonly usedAddress: Value;
  readonly fetched: Stream<BufferAddress>;
  /** Moves every stage on. */
  readonly advances: Value;
};

export type AddresserOutputs = {
  readonly write: Stream<Write>;
  readonly takes: Readonly<Record<"piece" | "element" | "small", Value>>;
  readonly isBusy: Value;
};

const ELEMENT_BYTES = 8;

export function addresser(m: Module, plan: Plan, inputs: AddresserInputs): AddresserOutputs {
  m.describe("Picks the next write, and finds its address.", {
    write: "A write, with its address.",
    takes: "Takes a source's write.",
    isBusy: "A write is inside.",
  });
  const { piece, element, small, advances } = inputs;
  const widths = widthsOf(plan);

  // An element may pass after each piece of a frame. So elements keep up, and a burst of them holds no frame back.
  const isElementsTurn = m.register("is_elements_turn", 1, 0);
  const prefersElement = element.valid.and(isElementsTurn.or(piece.valid.not()));
  const picks = m.wire("picks", {
    small: small.valid,
    element: prefersElement.andNot(small.valid),
    piece: All(piece.valid, prefersElement.not(), small.valid.not()),
  });
  const takes = m.wire("takes", {
    small: advances,
    element: picks.element.and(advances),
    piece: picks.piece.and(advances),
  });
  m.update(isElementsTurn, picks.piece.and(piece.payload.isFromFrame), takes.piece.or(takes.element));

  const { id, offset, bytes, source, literal, isFromFrame, isEmpty } = piece.payload;
  const other = {
    offset: If(small.valid, 0, element.payload.offset.extend(widths.offset)),
    bytes: If(small.valid, small.payload.bytes, ELEMENT_BYTES).extend(bytes.width),
    literal: If(small.valid, small.payload.data, element.payload.data.extend(64)).extend(8 * LITERAL_BYTES),
    // Only the low bits count for a literal.
    source: source.and(Constant(LITERAL_PERIOD - 1, source.width).not()),
  };
  const receipt = OneOf(RECEIPT_BITS, [
    [picks.small, RECEIPTS.smallWrite],
    [
      picks.element,
      If(element.payload.isLast, RECEIPTS.lastElement, Constant(RECEIPTS.element, RECEIPT_BITS)),
    ],
  ]);
  const own = { offset: offset.extend(widths.offset), bytes, literal, source };
  const chosen = {
    ...zipBundles(own, other, (a, b) => If(picks.piece, a, b)),
    ...{ receipt, isFromFrame: picks.piece.and(isFromFrame), isEmpty: picks.piece.and(isEmpty) },
  };
  const picked = m.pipe("picked", chosen, advances);
  const { id: fetchedId, address: fetchedAddress } = inputs.fetched.payload;
  const bufferAddress = m.ram("addresses", {
    style: "block",
    write: { enable: inputs.fetched.valid, address: fetchedId, data: fetchedAddress },
    read: { enable: advances, address: id },
  });
  const smallAddress = m.pipe("small_address", small.payload.address, advances);

  const base = m.pipe(
    "base",
    If(
      picked.receipt.eq(RECEIPTS.none),
      bufferAddress,
      If(picked.receipt.eq(RECEIPTS.smallWrite), smallAddress, inputs.usedAddress),
    ),
    advances,
  );
  const based = m.pipe("based", picked, advances);

  // The sum takes two stages: its carry reaches the high bits a cycle later.
  const { offset: distance, bytes: length, ...rest } = based;
  const { low, high, ...added } = m.pipe(
    "added",
    {
      ...rest,
      lastByte: length.sub(1),
      low: base.truncate(distance.width).addWithCarry(distance),
      high: base.slice(distance.width),
    },
    advances,
  );
  const address = Concat(high.add(low.msb.extend(high.width)), low.truncate(distance.width));
  const write = m.pipe("placed", { ...added, address }, advances);

  const hasPicked = m.pipeWithReset("has_picked", Any(small.valid, element.valid, piece.valid), advances);
  const hasBased = m.pipeWithReset("has_based", hasPicked, advances);
  const hasAdded = m.pipeWithReset("has_added", hasBased, advances);
  const valid = m.pipeWithReset("has_placed", hasAdded, advances);
  const isBusy = Any(
    hasPicked.andNot(picked.isEmpty),
    hasBased.andNot(based.isEmpty),
    hasAdded.andNot(added.isEmpty),
    valid.andNot(write.isEmpty),
  );
  return { write: { valid, payload: write }, takes, isBusy };
}
