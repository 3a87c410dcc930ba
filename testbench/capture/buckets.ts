import { appendFileSync, closeSync, existsSync, openSync, readSync } from "node:fs";

/** In numbers, over all buckets. */
const HELD = 1 << 18;

/** Rows of numbers, sorted into buckets that overflow into files. A bucket gives its rows back in their order. */
export class Buckets {
  private readonly held: Float64Array;
  private readonly used: Uint32Array;
  private readonly room: number;

  constructor(
    private readonly path: string,
    readonly count: number,
    private readonly width: number,
  ) {
    this.room = width * Math.ceil(HELD / width / count);
    this.held = new Float64Array(count * this.room);
    this.used = new Uint32Array(count);
  }

  add(bucket: number, row: readonly number[]): void {
    if (this.used[bucket] === this.room) {
      const { buffer, byteOffset, byteLength } = this.heldIn(bucket);
      appendFileSync(`${this.path}-${bucket}`, new Uint8Array(buffer, byteOffset, byteLength));
      this.used[bucket] = 0;
    }
    this.held.set(row, bucket * this.room + this.used[bucket]);
    this.used[bucket] += this.width;
  }

  forEach(bucket: number, visit: (row: Float64Array) => void): void {
    const visitAll = (numbers: Float64Array): void => {
      for (let at = 0; at < numbers.length; at += this.width) visit(numbers.subarray(at, at + this.width));
    };
    if (existsSync(`${this.path}-${bucket}`)) {
      const file = openSync(`${this.path}-${bucket}`, "r");
      const numbers = new Float64Array(this.room);
      try {
        while (readSync(file, numbers) > 0) visitAll(numbers);
      } finally {
        closeSync(file);
      }
    }
    visitAll(this.heldIn(bucket));
  }

  private heldIn(bucket: number): Float64Array {
    return this.held.subarray(bucket * this.room, bucket * this.room + this.used[bucket]);
  }
}
