import {
  All,
  anyStage,
  bitsFor,
  Concat,
  Constant,
  If,
  inStage,
  OneOf,
  Probe,
  selfStarting,
  snakeCase,
  stageOf,
  type Case,
  type Module,
  type Flow,
  type Value,
} from "../lang/index.js";
import { addWithCarryIn } from "./carry-logic.js";
import { flag } from "./counters.js";

export type CounterBankInputs = {
  /** What to add to each counter in this cycle. */
  readonly increments: Readonly<Record<string, Value>>;
  /** `starts` for one cycle. The other two hold until the answer. */
  readonly read: Readonly<Record<"starts" | "counter" | "isHigh", Value>>;
};

/** A counter's words in the RAM. `latch` is its high word as it was when the low one was last read. */
const WORD = { low: 0, high: 1, latch: 2 } as const;
const WORD_BITS = 32;

/** The cycles in which the bank comes to each of `counters` once. */
export const roundCycles = (counters: number): number => Object.keys(WORD).length * counters;

/** A word of a counter. */
export type Visit = Readonly<Record<"counter" | "word", Value>>;

/** A read `isWaiting` until `visit` comes to `wanted`. */
export const bankProbe = new Probe<
  Readonly<Record<"visit" | "wanted", Visit>> & { readonly isWaiting: Value }
>("a counter bank");

/**
 * 64-bit counters in LUT RAM, with one adder that visits them in turn. A small register gathers each one's increments
 * between visits. A read waits for the next visit, so it misses nothing that was counted before it.
 */
export function counterBank(m: Module, { increments, read }: CounterBankInputs): { answer: Flow<Value> } {
  const names = Object.keys(increments);
  m.describe(`${names.length} counters of 64 bits, in LUT RAM.`, {
    increments: "What to add to each counter.",
    read: "Asks for one word of a counter.",
    answer: "That word.",
  });
  m.head(0, "read a word, and take what has gathered", "add", "write it back");
  const state = m.register("visit", { counter: bitsFor(names.length - 1), word: 2 }, 0);
  const visit = inStage(state, 0);
  const [isLast, isDone] = [visit.counter.eq(names.length - 1), visit.word.eq(WORD.latch)];
  // The RAM has no reset, so the first round takes every word for 0.
  const isFirstRound = m.register("is_first_round", 1, 1);
  m.set(state.word, visit.word.add(1));
  m.when(isDone, () => {
    m.set(state, { word: WORD.low, counter: visit.counter.add(1) });
    m.when(isLast, () => m.set([state.counter, isFirstRound], 0));
  });
  selfStarting.offer(m, state);

  const gathered = names.map((name, index): Case => {
    const step = m.pipeWithReset(`${snakeCase(name)}_step`, increments[name]);
    const sum = m.register(snakeCase(name), step.width + bitsFor(roundCycles(names.length) - 1), 0);
    const isTaken = m.register(`takes_${snakeCase(name)}`, 1, Number(index === 0));
    m.update(isTaken, isDone.and(visit.counter.eq((index + names.length - 1) % names.length)));
    selfStarting.offer(m, isTaken);
    m.update(sum, If(isTaken, 0, sum).add(step.extend(sum.width)));
    return [isTaken, sum.extend(WORD_BITS)];
  });

  const wanted = { counter: read.counter, word: Concat(read.isHigh, Constant(0n, 1)) };
  const address = m.wire("address", Concat(visit.counter, visit.word));
  const isThere = m.wire("is_there", address.eq(Concat(wanted.counter, wanted.word)));
  const isWaiting = flag(m, "is_waiting", { set: read.starts, clear: isThere });
  const serves = m.wire("serves", isWaiting.and(isThere));
  bankProbe.offer(m, { visit, wanted, isWaiting });

  const result = m.forward("result", WORD_BITS, 2);
  const stored = m.ram("words", {
    style: "distributed",
    write: { enable: All(), address: m.at(address, stageOf(result)), data: result },
    read: { address },
  });
  const operand = m.pipe("operand", {
    addend: OneOf(WORD_BITS, gathered),
    isFirstRound,
    isHigh: visit.word.eq(WORD.high),
  });
  const valid = m.atWithReset(serves, stageOf(result));
  // After a read of the low word, the high one stays in the adder for a cycle more, and so goes to the latch too.
  const latches = anyStage(m.pipeWithReset("latches", valid.andNot(read.isHigh)));
  const sum = m.register("sum", WORD_BITS + 1);
  const carry = sum.msb.and(operand.isHigh);
  const total = addWithCarryIn(If(operand.isFirstRound, 0, stored), operand.addend, carry);
  m.drive(result, m.update(sum, total, latches.not()).truncate(WORD_BITS));
  return { answer: { valid, payload: result } };
}
