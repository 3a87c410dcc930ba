import { createReadStream } from "node:fs";
import { pipeline } from "node:stream";
import { getSystemErrorMap } from "node:util";
import { createGunzip } from "node:zlib";
import { UsageError } from "../../tools/errors.js";
import { Cursor } from "./cursor.js";
import { isReadableLink, toEthernet } from "./links.js";
import { pcapVariant, readPcap } from "./pcap.js";
import { isPcapng, readPcapng } from "./pcapng.js";
import { CutOffCapture, DamagedCapture, type PacketRecord } from "./record.js";
import { describeForeignFormat, describeForeignLink, SNIFF_BYTES } from "./refusals.js";

/** A path, "-" for standard input, or the bytes themselves. */
export type CaptureSource = string | Uint8Array | AsyncIterable<Uint8Array>;

/** A captured packet as an Ethernet frame without its FCS. */
export interface CapturedFrame {
  /** Wireshark's frame number. */
  readonly number: number;
  /** Nanoseconds since 1970, if the capture has a time for this frame. */
  readonly timeNs: bigint | undefined;
  readonly bytes: Buffer;
  /** How many bytes the snap length cut from the end. */
  readonly missingBytes: number;
}

export interface ReadOptions {
  /** What messages call the capture. By default its path. */
  readonly name?: string;
  /** Told when the capture is cut off in its last record. */
  readonly onWarning?: (message: string) => void;
}

const GZIP_MAGIC = Buffer.from([0x1f, 0x8b]);

/** What messages call the capture. Control characters in a file name must not reach the terminal. */
export function captureName(source: CaptureSource): string {
  if (typeof source !== "string") return "the capture";
  return source === "-" ? "standard input" : source.replace(/\p{Cc}/gu, "?");
}

function open(source: CaptureSource): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  if (typeof source !== "string") return source instanceof Uint8Array ? [source] : source;
  if (source !== "-") return createReadStream(source);
  if (process.stdin.isTTY)
    throw new UsageError("Standard input is a terminal. Pipe a capture in, or name a file.");
  return process.stdin;
}

/** The bytes of a capture as they are stored. */
export async function* readChunks(source: CaptureSource): AsyncGenerator<Uint8Array> {
  try {
    yield* open(source);
  } catch (error) {
    const cause = getSystemErrorMap().get((error as NodeJS.ErrnoException).errno ?? 0)?.[1];
    if (!cause) throw error;
    throw new UsageError(
      `Cannot read ${captureName(source)}: ${cause}. Give the path of a pcap or pcapng file.`,
    );
  }
}

async function* gunzip(packed: Cursor, onCutOff: () => void): AsyncGenerator<Uint8Array> {
  const unpacked = pipeline(packed.rest(), createGunzip({ chunkSize: 1 << 16 }), () => {});
  let offset = 0;
  try {
    for await (const chunk of unpacked) {
      offset += chunk.length;
      yield chunk;
    }
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith("Z_")) throw error;
    if (code !== "Z_BUF_ERROR") throw new DamagedCapture(offset, `gzip reports "${message}"`);
    onCutOff();
    // Iteration stops at the error, although what was unpacked before it is good.
    for (let rest = unpacked.read(); rest; rest = unpacked.read()) yield rest;
  }
}

async function openRecords(cursor: Cursor, name: string): Promise<AsyncIterable<PacketRecord>> {
  const start = await cursor.peek(4);
  const variant = pcapVariant(start);
  if (variant) return readPcap(cursor, variant);
  if (isPcapng(start)) return readPcapng(cursor);
  throw new UsageError(`${name} is ${describeForeignFormat(await cursor.peek(SNIFF_BYTES))}`);
}

/** Streams the frames of a pcap or pcapng capture, gzipped or not. Bad input throws a UsageError. */
export async function* readCapture(
  source: CaptureSource,
  options: ReadOptions = {},
): AsyncGenerator<CapturedFrame> {
  const name = options.name ?? captureName(source);
  const file = new Cursor(readChunks(source));
  let cursor = file;
  let isCutOff = false;
  let frames = 0;
  try {
    if ((await file.peek(2)).subarray(0, 2).equals(GZIP_MAGIC)) {
      cursor = new Cursor(gunzip(file, () => (isCutOff = true)));
    }
    for await (const record of await openRecords(cursor, cursor === file ? name : `${name}, unpacked,`)) {
      if (!isReadableLink(record.linkType)) {
        throw new UsageError(`Frame ${record.number} of ${name} has ${describeForeignLink(record.linkType)}`);
      }
      const { bytes, missingBytes } = toEthernet(record);
      frames++;
      yield { number: record.number, timeNs: record.timeNs, bytes, missingBytes };
    }
    if (isCutOff) throw new CutOffCapture(cursor.offset);
  } catch (error) {
    const place = (offset: number): string => `byte ${offset}${cursor === file ? "" : " (unpacked)"}`;
    if (error instanceof DamagedCapture) {
      const remedy = frames > 0 ? `keep the good frames: editcap -r IN OUT 1-${frames}` : "capture again";
      throw new UsageError(
        `${name} is damaged at ${place(error.offset)}: ${error.message}.\nGet a fresh copy, or ${remedy}`,
      );
    }
    if (!(error instanceof CutOffCapture)) throw error;
    options.onWarning?.(
      `The capture is cut off at ${place(error.offset)}; using the ${frames} frames before that.`,
    );
  } finally {
    await cursor.close();
    await file.close();
  }
}
