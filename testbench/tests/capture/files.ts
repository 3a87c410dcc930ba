import { readCapture, type CapturedFrame, type CaptureSource } from "../../capture/reader.js";

export type Order = "LE" | "BE";

export interface Packet {
  readonly bytes: Uint8Array;
  /** In the file's own resolution. */
  readonly ticks?: bigint;
  readonly originalLength?: number;
}

/** Integers of `size` bytes each. */
export function words(order: Order, size: number, ...values: number[]): Buffer {
  const bytes = Buffer.alloc(size * values.length);
  values.forEach((value, index) => bytes[`writeUInt${order}`](value, index * size, size));
  return bytes;
}

export function pcap(
  packets: readonly Packet[],
  { order = "LE" as Order, magic = 0xa1b2c3d4, minor = 4, swapped = false, snap = 65535, link = 1 } = {},
): Buffer {
  const perSecond = magic === 0xa1b23c4d ? 10n ** 9n : 10n ** 6n;
  const extra = Buffer.alloc(magic === 0xa1b2cd34 ? 8 : 0);
  const records = packets.flatMap(({ bytes, ticks = 0n, originalLength = bytes.length }) => {
    const lengths = swapped ? [originalLength, bytes.length] : [bytes.length, originalLength];
    return [words(order, 4, Number(ticks / perSecond), Number(ticks % perSecond), ...lengths), extra, bytes];
  });
  const header = [words(order, 4, magic), words(order, 2, 2, minor), words(order, 4, 0, 0, snap, link)];
  return Buffer.concat([...header, ...records]);
}

const padded = (bytes: Uint8Array) => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);

/** Makes the blocks of a pcapng section. */
export function blocks(order: Order) {
  const block = (type: number, ...parts: Uint8Array[]) => {
    const body = Buffer.concat(parts.map(padded));
    return Buffer.concat([words(order, 4, type, body.length + 12), body, words(order, 4, body.length + 12)]);
  };
  const timed = ({ bytes, ticks = 0n, originalLength = bytes.length }: Packet) => [
    words(order, 4, Number(ticks >> 32n), Number(ticks & 0xffffffffn), bytes.length, originalLength),
    bytes,
  ];
  return {
    block,
    option: (code: number, value: Uint8Array) =>
      Buffer.concat([words(order, 2, code, value.length), padded(value)]),
    section: () =>
      block(0x0a0d0d0a, words(order, 4, 0x1a2b3c4d), words(order, 2, 1, 0), Buffer.alloc(8, 0xff)),
    interface: (link: number, snap = 0, ...options: Uint8Array[]) =>
      block(1, words(order, 2, link, 0), words(order, 4, snap), ...options),
    packet: (index: number, packet: Packet, ...options: Uint8Array[]) =>
      block(6, words(order, 4, index), ...timed(packet), ...options),
    oldPacket: (index: number, packet: Packet) => block(2, words(order, 2, index, 7), ...timed(packet)),
    simplePacket: ({ bytes, originalLength = bytes.length }: Packet) =>
      block(3, words(order, 4, originalLength), bytes),
  };
}

export async function read(source: CaptureSource) {
  const frames: CapturedFrame[] = [];
  const warnings: string[] = [];
  for await (const frame of readCapture(source, { onWarning: (text) => warnings.push(text) }))
    frames.push(frame);
  return { frames, warnings };
}

export async function* inPieces(bytes: Uint8Array, size: number) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}
