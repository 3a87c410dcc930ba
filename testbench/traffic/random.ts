const TWO_TO_32 = 2 ** 32;

/** Spreads neighbouring seeds far apart (the MurmurHash3 finaliser). */
function scramble(value: number): number {
  let mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  mixed = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return mixed ^ (mixed >>> 16);
}

/** Seeded random numbers (xorshift128): a seed gives the same numbers on every machine. */
export class Random {
  private readonly state: Int32Array;

  constructor(seed: number) {
    const folded = scramble(seed) ^ Math.floor(seed / TWO_TO_32);
    this.state = Int32Array.from([1, 2, 3, 4], (word) => scramble(folded + Math.imul(word, 0x9e3779b9)));
  }

  uint32(): number {
    const { state } = this;
    const oldest = state[0] ^ (state[0] << 11);
    const newest = state[3];
    state[0] = state[1];
    state[1] = state[2];
    state[2] = newest;
    state[3] = newest ^ (newest >>> 19) ^ oldest ^ (oldest >>> 8);
    return state[3] >>> 0;
  }

  /** From 0 up to, but not including, 1. */
  fraction(): number {
    return this.uint32() / TWO_TO_32;
  }

  /** From `low` to `high`, both included. */
  int(low: number, high: number): number {
    return low + Math.floor(this.fraction() * (high - low + 1));
  }

  chance(probability: number): boolean {
    return this.fraction() < probability;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.int(0, choices.length - 1)];
  }

  shuffled<T>(items: readonly T[]): T[] {
    const result = [...items];
    for (let index = result.length - 1; index > 0; index--) {
      const other = this.int(0, index);
      [result[index], result[other]] = [result[other], result[index]];
    }
    return result;
  }

  bytes(length: number): Uint8Array {
    const result = new Uint8Array(length);
    for (let index = 0; index < length; index++) result[index] = this.uint32() >>> 24;
    return result;
  }

  bits(width: number): bigint {
    let result = 0n;
    for (let done = 0; done < width; done += 32) result = (result << 32n) | BigInt(this.uint32());
    return BigInt.asUintN(width, result);
  }
}
