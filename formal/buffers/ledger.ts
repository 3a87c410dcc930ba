// A ledger of the driver's buffers: each that the device holds is the nth of one chain, and links to the next.
// A unit's or a lone frame's chain goes by the number of its first buffer.
import { All, Any, Choose, Constant, First, If, range, type Value } from "../../hdl/lang/index.js";
import { LENGTH_BITS, type Buffer } from "../../hdl/rsc/virtio/receive/shape.js";
import type { CoreHarness } from "../blocks.js";
import { allWords } from "../by-name.js";
import { Implies, Select, Sum, type Values } from "../harness.js";

export const BUFFERS = 4;
const BITS = Math.log2(BUFFERS) + 1;

/** A `LOOSE` buffer is on its way to the free list. Reset makes each the driver's. */
export const [FREE, RETIRING, LOOSE, DRIVERS] = range(4).map((kind) => Constant(BUFFERS + kind, BITS));

export type Entry = Values<"chain" | "number" | "length">;

/** What moves a buffer in this cycle. */
export type Moves = {
  readonly posted: Values<"valid"> & Buffer;
  readonly added: Values<"valid" | "id">;
  /** The first free buffer goes to the end of this chain. */
  readonly taken: Values<"valid" | "chain">;
  readonly retiring: Values<"valid" | "chain">;
  /** The first retiring buffer leaves its chain. */
  readonly retired: Values<"valid" | "isSpare">;
};

export const chainOf = ({ id }: Pick<Buffer, "id">): Value => id.truncate(BITS);

export class Ledger {
  readonly entries: readonly Entry[];

  constructor(private readonly h: CoreHarness) {
    this.entries = range(BUFFERS).map((id) => ({
      chain: h.top.register(`ghost_buffer${id}_chain`, BITS, Number(DRIVERS.constant)),
      ...h.top.register(`ghost_buffer${id}`, { number: BITS, length: LENGTH_BITS }),
    }));
  }

  at(id: Value): Entry {
    return Select(id, this.entries);
  }

  sizeOf(chain: Value): Value {
    return this.h.shared(Sum(BITS, ...this.entries.map((entry) => entry.chain.eq(chain))));
  }

  isIn(id: Value, chain: Value): Value {
    return id.lt(BUFFERS).and(this.at(id).chain.eq(chain));
  }

  /** Whether this is the buffer with that `number` in the chain, at its posted length. */
  is({ id, length }: Buffer, chain: Value, number: Value | number): Value {
    const entry = this.at(id);
    const isNumbered =
      typeof number === "number" ? entry.number.eq(number) : entry.number.extend(number.width).eq(number);
    return All(this.isIn(id, chain), isNumbered, entry.length.eq(length));
  }

  /** Enters the moves, and asserts that the links follow them. Returns the links. */
  keep({ posted, added, taken, retiring, retired }: Moves): Buffer[] {
    const { h } = this;
    const [free, takersSize] = [this.sizeOf(FREE), this.sizeOf(taken.chain)];
    this.entries.forEach(({ chain, number, length }, id) => {
      const [isTakenFrom, isRetiredFrom] = [
        taken.valid.and(chain.eq(FREE)),
        retired.valid.and(chain.eq(RETIRING)),
      ];
      const [isPosted, isAdded] = [posted, added].map((move) => move.valid.and(move.id.eq(id)));
      const isTaken = isTakenFrom.and(number.eq(0));
      const nextChain = First(
        [
          [isPosted, LOOSE],
          [isAdded, FREE],
          [isTaken, taken.chain],
          [retiring.valid.and(chain.eq(retiring.chain)), RETIRING],
          [isRetiredFrom.and(number.eq(0)), If(retired.isSpare, LOOSE, DRIVERS)],
        ],
        chain,
      );
      const moved = If(isTakenFrom.or(isRetiredFrom), number.sub(1), number);
      h.top.update(
        { chain, number },
        { chain: nextChain, number: If(isAdded, free, If(isTaken, takersSize, moved)) },
      );
      h.top.update(length, Choose(isPosted, posted.length, length));
    });

    const links = allWords<Buffer>(h, "receive.pool.links", BUFFERS).now;
    this.entries.forEach(({ chain, number }, id) => {
      const twins = this.entries
        .slice(0, id)
        .map((other) => other.chain.eq(chain).and(other.number.eq(number)));
      const [size, head] = [this.sizeOf(chain), this.at(chain)];
      h.assert({
        [`lemma_buffer${id}_is_in_its_chain`]: Implies(
          chain.lt(LOOSE),
          All(number.lt(size), Any(...twins).not()),
          Implies(chain.lt(FREE), head.chain.eq(chain), head.number.eq(0)),
          Implies(number.add(1).ne(size), this.is(links[id], chain, number.add(1))),
        ),
      });
    });
    return links;
  }
}
