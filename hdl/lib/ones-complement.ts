import { bitsFor, Concat, Constant, stageOf, type Module, type Value } from "../lang/index.js";

/** A number on its way through an adder tree. Carries are kept, and `max` sizes each adder. */
export interface Term {
  readonly value: Value;
  readonly max: number;
}

/** Builds pipelined sums modulo 65,535 (RFC 1071), one addition in each stage. */
export class Adders {
  constructor(private readonly m: Module) {}

  /** The 16-bit words of `value`. */
  words(name: string, value: Value): Term[] {
    return value
      .extend(Math.ceil(value.width / 16) * 16)
      .split(16)
      .filter((word) => word.constant !== 0n)
      .map((word, index) => this.term(`${name}_word${index}`, word));
  }

  /** Adds the earliest terms first, so a late term costs only one more stage. */
  sum(name: string, terms: readonly Term[]): Term {
    const waiting = terms.filter(({ max }) => max > 0);
    const arrival = ({ value }: Term): number => (value.constant === undefined ? stageOf(value) : 0);
    for (let node = 0; waiting.length > 1; node++) {
      const [a, b] = waiting.sort((x, y) => arrival(x) - arrival(y)).splice(0, 2);
      const max = a.max + b.max;
      const [left, right] = [a.value, b.value].map((value) =>
        this.m.at(value, arrival(b)).extend(bitsFor(max)),
      );
      waiting.push({
        value: this.m.pipe(waiting.length > 0 ? `${name}_node${node}` : name, left.add(right)),
        max,
      });
    }
    return waiting[0] ?? this.term(name, Constant(0n, 1));
  }

  /** The same sum in 16 bits. It is 0 only if every word was. */
  fold(name: string, { value, max }: Term): Value {
    if (max <= 0xffff) return value;
    const once = this.foldOnce(name, value);
    return this.m.pipe(name, once.truncate(16).add(once.msb.extend(16)));
  }

  /** The complement of `fold`. Subtracting from all ones needs no inverters. */
  checksum(name: string, { value }: Term): Value {
    const once = this.foldOnce(name, value);
    const doubled = Constant(2 * 0xffff, 17).sub(Concat(once.truncate(16), once.msb));
    return this.m.pipe(name, doubled.slice(1));
  }

  term(name: string, value: Value): Term {
    const max = Number(value.constant ?? 2 ** value.width - 1);
    return { value: this.m.wire(name, value.truncate(bitsFor(max))), max };
  }

  private foldOnce(name: string, sum: Value): Value {
    return this.m.pipe(`${name}_once`, sum.truncate(16).addWithCarry(sum.slice(16).extend(16)));
  }
}

/** Whether a sum above 0, of at most 31 bits, folds to 0xFFFF. Its halves then are each other's complement. */
export const foldsToOnes = (sum: Value): Value => sum.truncate(16).eq(sum.slice(16).extend(16).not());
