import { Any, bitsFor, If, range, stageOf, type Module, type Value } from "../../lang/index.js";
import { Adders, type Term } from "../../lib/ones-complement.js";
import { bigEndianWords, type Captured } from "./passing.js";

/** The header's bytes from `from` on count only with `when`, up to the next such part. */
export type OptionalPart = { readonly from: number; readonly when: Value };

/** Sums the registers that keep the words, with an adder for each. */
function sumKept(m: Module, name: string, words: readonly Value[], optional: readonly OptionalPart[]): Term {
  const adders = new Adders(m);
  const termsOf = (from: number, to = 2 * words.length): Term[] =>
    words.slice(from / 2, to / 2).map((value) => ({ value, max: Number(value.constant ?? 0xffff) }));
  const parts = optional.flatMap(({ from, when }, part): Term[] => {
    const terms = termsOf(from, optional.at(part + 1)?.from);
    if (when.constant !== undefined) return when.constant ? terms : [];
    const { value, max } = adders.sum(`${name}_part${part}`, terms);
    const stage = stageOf(value, when);
    return [
      { value: m.pipe(`${name}_part${part}_counted`, If(m.at(when, stage), m.at(value, stage), 0)), max },
    ];
  });
  return adders.sum(name, [...termsOf(0, optional.at(0)?.from), ...parts]);
}

/** Sums the words as they pass, with an adder for each lane. */
function sumPassing(m: Module, name: string, header: Captured, optional: readonly OptionalPart[]): Term {
  const adders = new Adders(m);
  const conditions = optional.map(({ when }) => when);
  const stage = stageOf(header.data, conditions);
  const [{ data, arrives }, whens] = [
    m.at({ data: header.data, arrives: header.arrives }, stage),
    m.at(conditions, stage),
  ];
  const counts = range(arrives.width).map((word) =>
    arrives.bit(word).and(whens[optional.findLastIndex(({ from }) => from <= 2 * word)] ?? 1),
  );
  const lanes = bigEndianWords(data).map((word, lane, { length }): Term => {
    const isCounted = Any(...counts.filter((_, index) => index % length === lane));
    return { value: m.pipe(`${name}_lane${lane}`, If(isCounted, word, 0)), max: 0xffff };
  });
  const beatSum = adders.sum(`${name}_beat`, lanes).value;
  const max = 0xffff * arrives.width;
  const running = m.register(name, bitsFor(max));
  const before = If(m.at(header.starts, stageOf(beatSum)), 0, running);
  return { value: m.update(running, before.add(beatSum.extend(running.width))), max };
}

/** The sum of a header's words, from the beat that holds its last. It takes the way that needs fewer adders. */
export function wordSum(
  m: Module,
  name: string,
  header: Captured,
  optional: readonly OptionalPart[] = [],
): Term {
  const words = header.words.filter(({ constant }) => constant === undefined).length;
  const lanes = header.data.width / 16;
  return words <= lanes + 2
    ? sumKept(m, name, header.words, optional)
    : sumPassing(m, name, header, optional);
}
