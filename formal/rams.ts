// Stand-ins for RAMs. Each can do all that the RAM can, so a proof with it holds for the RAM, at any depth.
// A RAM is given by the word that it returns, or that the table around it does.
import {
  All,
  If,
  leavesOf,
  moduleOf,
  modulesOf,
  range,
  Switch,
  type Bundle,
  type Ram,
  type Signal,
  type Value,
} from "../hdl/lang/index.js";
import { NEVER, type Harness } from "./harness.js";

/** Takes the array away, and has the read register load `word` from the top. */
function standIn(h: Harness, register: Signal, word: Value): void {
  const { readEnable } = register.ram as Ram;
  register.kind = "register";
  register.ram = undefined;
  moduleOf(register).update(register.value, h.lower(word, moduleOf(register)), readEnable);
}

/** Goes back through wires, slices and registers. A bypass has the stored word as its last choice. */
function wordRegister(read: Bundle): Signal {
  const [{ node }] = [...leavesOf(read).values()].filter(({ constant }) => constant === undefined);
  if (node.kind !== "signal") return wordRegister(node.args.at(-1) as Value);
  const signal = node.signal as Signal;
  return signal.ram ? signal : wordRegister(signal.driver as Value);
}

const nameOf = (h: Harness, register: Signal): string =>
  `${h.nameOf(moduleOf(register))}_${register.ram?.name}`;

const anyWord = (h: Harness, { width }: Signal): Value => h.free(h.freshName("word"), width);

/**
 * Keeps the word at `address` only, and returns it. Other reads give anything, as do collisions in block RAM.
 * `address` may change only after a cycle with `moves`.
 */
export function followWord<B extends Bundle>(h: Harness, ram: B, address: Value, moves = NEVER): B {
  const register = wordRegister(ram);
  const { fieldsOf, style, writeEnable, writeAddress, writeData, readAddress } = register.ram as Ram;
  const writes = h.lift(writeEnable).and(h.lift(writeAddress).eq(address));
  const written = If(moves, anyWord(h, register), h.lift(writeData));
  const word = h.top.pipe(`followed_${nameOf(h, register)}`, written, writes.or(moves));
  const isKnown = All(h.lift(readAddress).eq(address), ...(style === "block" ? [writes.not()] : []));
  standIn(h, register, If(isKnown, word, anyWord(h, register)));
  return fieldsOf(word) as B;
}

/** The first `count` words of a RAM, by default all: as they are, and with this cycle's write. Others read as anything. */
export function allWords<B extends Bundle>(h: Harness, ram: B, count?: number): Record<"now" | "next", B[]> {
  const register = wordRegister(ram);
  const { fieldsOf, style, ...ports } = register.ram as Ram;
  const [writes, address, data, readAddress] = h.lift([
    ports.writeEnable,
    ports.writeAddress,
    ports.writeData,
    ports.readAddress,
  ]);
  const isWritten = range(count ?? 2 ** address.width).map((at) => writes.and(address.eq(at)));
  const now = isWritten.map((enable, at) => h.top.pipe(`${nameOf(h, register)}${at}`, data, enable));
  const next = h.shared(now.map((word, at) => If(isWritten[at], data, word)));
  const collides = style === "block" ? writes.and(address.eq(readAddress)) : NEVER;
  const isKnown = readAddress.le(now.length - 1).andNot(collides);
  standIn(h, register, If(isKnown, Switch(readAddress, now), anyWord(h, register)));
  return { now: now.map(fieldsOf) as B[], next: next.map(fieldsOf) as B[] };
}

/**
 * Returns whether every word written obeys `rule`, for the proof to assert. Reads give any word that obeys it,
 * which takes for granted that no word is used before it was written.
 */
export function ruleOfWords<B extends Bundle>(h: Harness, ram: B, rule: (word: B) => Value): Value {
  const register = wordRegister(ram);
  const { fieldsOf, writeEnable, writeData } = register.ram as Ram;
  const word = anyWord(h, register);
  h.assume({ [`${nameOf(h, register)}_was_written`]: rule(fieldsOf(word) as B) });
  standIn(h, register, word);
  return h
    .lift(writeEnable)
    .not()
    .or(rule(fieldsOf(h.lift(writeData)) as B));
}

/** Every RAM that is left gives anything. */
export function forgetRams(h: Harness): void {
  for (const register of modulesOf(h.top).flatMap((module) => [...module.signals.values()])) {
    if (register.ram) standIn(h, register, anyWord(h, register));
  }
}

/** Keeps the RAM's first `words` words, a power of two. That serves a FIFO that never holds more. */
export function shortenRam(read: Bundle, words: number): void {
  const register = wordRegister(read);
  const ram = register.ram as Ram;
  const [writeAddress, readAddress] = [ram.writeAddress, ram.readAddress].map((address) =>
    address.truncate(Math.min(address.width, Math.log2(words))),
  );
  register.ram = { ...ram, writeAddress, readAddress };
}
