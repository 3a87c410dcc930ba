import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { resolveConfig, simulateCapture, type CaptureSource, type SimOptions } from "../../../gen/index.js";
import { Sender, type Segment } from "../../packets/index.js";
import { scratchFolder } from "../support/programs.js";
import { blocks, words, type Packet } from "./files.js";

export const ng = blocks("LE");
export const concat = (...parts: Uint8Array[]) => Buffer.concat(parts);
export const hex = (text: string) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** Twenty segments that make one unit. */
export const twenty = (fields: Partial<Segment> = {}) =>
  new Sender(fields).burst(20, 1000).map((frame) => Buffer.from(frame));

/** Two microseconds apart. */
export const timed = (frames: Uint8Array[], first = 0): Packet[] =>
  frames.map((bytes, index) => ({ bytes, ticks: BigInt(1e15 + 2 * (first + index)) }));

export const modelRun = async (source: CaptureSource, options: SimOptions = {}) =>
  (await simulateCapture(resolveConfig(), source, { engine: "model", ...options })).summary;

export function saved(bytes: Uint8Array, name = "capture", folder = scratchFolder()) {
  writeFileSync(join(folder, name), bytes);
  return join(folder, name);
}

export const cookedV1 = (frame: Buffer, type = 0) =>
  concat(words("BE", 2, type, 1, 6), frame.subarray(6, 14), frame.subarray(12));

export const cookedV2 = (frame: Buffer, index: number, type = 0) =>
  concat(
    frame.subarray(12, 14),
    words("BE", 2, 0, 0, index, 1),
    Buffer.of(type, 6),
    frame.subarray(6, 14),
    frame.subarray(14),
  );

export function pktap(packet: Buffer, { name = "en0", link = 1, flags = 1, length = 108, type = 1 } = {}) {
  const fields = [
    words("LE", 4, length, type, link),
    Buffer.concat([Buffer.from(name)], 24),
    words("LE", 4, flags),
  ];
  return concat(Buffer.concat(fields, length), packet);
}

/** A pcapng file of these Ethernet interfaces. A row is an interface, a frame, and perhaps the packet's flags. */
export const onInterfaces = (names: string[], rows: (readonly [number, Uint8Array, number?])[]) =>
  Buffer.concat([
    ng.section(),
    ...names.map((name) => ng.interface(1, 0, ng.option(2, Buffer.from(name)))),
    ...rows.map(([index, bytes, flags]) =>
      ng.packet(index, { bytes }, ...(flags ? [ng.option(2, words("LE", 4, flags))] : [])),
    ),
  ]);

export const on = (index: number, frames: Uint8Array[]) => frames.map((frame) => [index, frame] as const);

/** The first of each list, then the second of each, and so on. */
export const inTurn = <T>(...lists: T[][]) => lists[0].flatMap((_, at) => lists.map((list) => list[at]));
