import type { InputFrame } from "../model/index.js";

/** In the order of `Command` in harness/channel.h. */
// prettier-ignore
const COMMANDS = [
  "frame", "wait", "flush", "write", "read", "awaitRegisters", "awaitDecisions",
  "stallSink", "reset", "timers", "start", "drain", "finish",
  "awaitSink", "startDriver", "transmit", "control", "link", "holdMac", "starve",
] as const;
const CODES = Object.fromEntries(COMMANDS.map((name, code) => [name, code]));

export const FRAME_FLAG = { hasSideband: 1, emptyLastBeat: 2, cut: 4, flushes: 8 } as const;

const HEADER_BYTES = 16;
const SIDEBAND_BYTES = 24;
const BATCH_BYTES = 64 * 1024;

/** Packs commands for the harness into batches. */
export class CommandWriter {
  private bytes = new Uint8Array(2 * BATCH_BYTES);
  private view = new DataView(this.bytes.buffer);
  private used = 0;

  get isEmpty(): boolean {
    return this.used === 0;
  }

  get isFull(): boolean {
    return this.used >= BATCH_BYTES;
  }

  /** What has been packed since the last call. */
  takeBatch(): Buffer {
    const batch = Buffer.from(this.bytes.subarray(0, this.used));
    this.used = 0;
    return batch;
  }

  command(kind: (typeof COMMANDS)[number], { flags = 0, address = 0, value = 0, cycles = 0 } = {}): void {
    const at = this.reserve(HEADER_BYTES);
    this.view.setUint32(at, CODES[kind] | (flags << 8) | (address << 16), true);
    this.view.setUint32(at + 4, value, true);
    this.view.setFloat64(at + 8, cycles, true);
  }

  withBytes(kind: (typeof COMMANDS)[number], bytes: Uint8Array, flags = 0): void {
    this.command(kind, { flags, value: bytes.length });
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
  }

  frame({ bytes, user, id }: InputFrame, notBefore: number, shape: number, flushAtBeat?: number): void {
    const hasSideband = user !== 0n || id !== 0n;
    const flags =
      shape |
      (hasSideband ? FRAME_FLAG.hasSideband : 0) |
      (flushAtBeat === undefined ? 0 : FRAME_FLAG.flushes);
    const address = Math.min(flushAtBeat ?? 0, 0xffff);
    this.command("frame", { flags, address, value: bytes.length, cycles: notBefore });
    if (hasSideband) {
      const at = this.reserve(SIDEBAND_BYTES);
      this.view.setBigUint64(at, user, true);
      this.view.setBigUint64(at + 8, user >> 64n, true);
      this.view.setBigUint64(at + 16, id, true);
    }
    const at = this.reserve(bytes.length);
    this.bytes.set(bytes, at);
  }

  private reserve(size: number): number {
    if (this.used + size > this.bytes.length) {
      const larger = new Uint8Array(2 * (this.used + size));
      larger.set(this.bytes);
      this.bytes = larger;
      this.view = new DataView(larger.buffer);
    }
    return (this.used += size) - size;
  }
}
