import { bitsFor, Constant, type Module, type Value } from "../lang/index.js";
import { timed, type Cadence, type Timed } from "./timed.js";

/** A number on its way through an adder tree. Carries are kept, and `max` sizes each adder. */
export interface Term {
  readonly value: Timed<Value>;
  readonly max: number;
}

/** Builds pipelined sums modulo 65,535 (RFC 1071), one addition in each stage. */
export class Adders {
  constructor(
    private readonly m: Module,
    private readonly cadence?: Cadence,
  ) {}

  /** The 16-bit words of `value`, which is there in `stage`. */
  words(name: string, stage: number, value: Value): Term[] {
    return value
      .extend(Math.ceil(value.width / 16) * 16)
      .split(16)
      .filter((word) => word.constant !== 0n)
      .map((word, index) => this.term(`${name}_word${index}`, stage, word, Number(word.constant ?? 0xffff)));
  }

  /** Adds the earliest terms first, so a late term costs only one more stage. */
  sum(name: string, terms: readonly Term[]): Term {
    const waiting = terms.filter(({ max }) => max > 0);
    for (let node = 0; waiting.length > 1; node++) {
      const [a, b] = waiting.sort((x, y) => x.value.stage - y.value.stage).splice(0, 2);
      const [stage, max] = [b.value.stage, a.max + b.max];
      const [left, right] = [a, b].map(({ value }) => value.at(stage).extend(bitsFor(max)));
      waiting.push(
        this.registered(waiting.length > 0 ? `${name}_node${node}` : name, stage, left.add(right), max),
      );
    }
    return waiting[0] ?? this.term(name, 0, Constant(0n, 1), 0);
  }

  /** The same sum in 16 bits. It is 0 only if every word was. */
  fold(name: string, { value, max }: Term): Term {
    if (max <= 0xffff) return { value, max };
    const { stage } = value;
    const wide = value.at(stage);
    const once = this.m.pipe(`${name}_once`, wide.truncate(16).addWithCarry(wide.slice(16).extend(16)));
    return this.registered(name, stage + 1, once.truncate(16).add(once.msb.extend(16)), 0xffff);
  }

  term(name: string, stage: number, value: Value, max: number = 2 ** value.width - 1): Term {
    return {
      value: timed(
        this.m,
        name,
        stage,
        value.extend(Math.max(value.width, bitsFor(max))).truncate(bitsFor(max)),
        this.cadence,
      ),
      max,
    };
  }

  private registered(name: string, stage: number, value: Value, max: number): Term {
    return this.term(name, stage + 1, this.m.pipe(name, value), max);
  }
}

/** Whether a sum above 0, of at most 31 bits, folds to 0xFFFF. Its halves then are each other's complement. */
export const foldsToOnes = (sum: Value): Value => sum.truncate(16).eq(sum.slice(16).extend(16).not());
