// Operations on words, as single gates.
import { FALSE, not, TRUE, type Graph, type Literal } from "./graph.js";

/** The lowest bit first. */
export type Word = readonly Literal[];

function reduce(word: Word, join: (a: Literal, b: Literal) => Literal): Literal {
  const half = word.length >> 1;
  return half === 0 ? word[0] : join(reduce(word.slice(0, half), join), reduce(word.slice(half), join));
}

/** The sum, with the carry on top. */
function add(g: Graph, a: Word, b: Word, carryIn: Literal): Word {
  let carry = carryIn;
  const sum = a.map((bit, at) => {
    const differs = g.xor(bit, b[at]);
    const result = g.xor(differs, carry);
    carry = g.or(g.and(bit, b[at]), g.and(differs, carry));
    return result;
  });
  return [...sum, carry];
}

const shift = (g: Graph, word: Word, amount: Word, direction: 1 | -1): Word =>
  amount.reduce<Word>(
    (shifted, select, level) =>
      shifted.map((bit, at) => g.mux(select, shifted[at + direction * 2 ** level] ?? FALSE, bit)),
    word,
  );

const any = (g: Graph, word: Word): Literal => reduce(word, (a, b) => g.or(a, b));
const xor = (g: Graph, a: Word, b: Word): Word => a.map((bit, at) => g.xor(bit, b[at]));

/** The cells that the printer's Verilog comes to. All are unsigned, and `a` and `b` are of one width. */
export const CELLS: Record<string, (g: Graph, a: Word, b: Word, select: Word) => Word> = {
  $pos: (_, a) => a,
  $not: (_, a) => a.map(not),
  $and: (g, a, b) => a.map((bit, at) => g.and(bit, b[at])),
  $or: (g, a, b) => a.map((bit, at) => g.or(bit, b[at])),
  $xor: xor,
  $add: (g, a, b) => add(g, a, b, FALSE),
  $sub: (g, a, b) => add(g, a, b.map(not), TRUE),
  $eq: (g, a, b) => [not(any(g, xor(g, a, b)))],
  $ne: (g, a, b) => [any(g, xor(g, a, b))],
  $lt: (g, a, b) => add(g, a.map(not), b, FALSE).slice(-1),
  $le: (g, a, b) => add(g, a.map(not), b, TRUE).slice(-1),
  $reduce_or: (g, a) => [any(g, a)],
  $reduce_and: (g, a) => [not(any(g, a.map(not)))],
  $reduce_xor: (g, a) => [reduce(a, (left, right) => g.xor(left, right))],
  $shl: (g, a, b) => shift(g, a, b, -1),
  $shr: (g, a, b) => shift(g, a, b, 1),
  // The printer pads what it indexes, so no index is out of range.
  $shiftx: (g, a, b) => shift(g, a, b, 1),
  // From a `case`, whose arms exclude each other. `b` has a word for each.
  $pmux(g, a, b, selects) {
    const width = b.length / selects.length;
    return a
      .slice(0, width)
      .map((bit, at) => selects.reduce((rest, select, arm) => g.mux(select, b[arm * width + at], rest), bit));
  },
  $mux: (g, a, b, [select]) => a.map((bit, at) => g.mux(select, b[at], bit)),
};
