import { spawn } from "node:child_process";
import { pipeline } from "node:stream";
import { constants, crc32, createInflateRaw } from "node:zlib";
import { findOnPath, UsageError } from "../../tools/index.js";
import type { Cursor } from "./cursor.js";
import { DamagedCapture } from "./record.js";
import { printable } from "./source.js";

/** Each is named after its program. */
const PACKERS = [
  { name: "gzip", magic: "\x1f\x8b" },
  { name: "zstd", magic: "\x28\xb5\x2f\xfd" },
  { name: "lz4", magic: "\x04\x22\x4d\x18" },
  { name: "xz", magic: "\xfd7zXZ" },
  { name: "bzip2", magic: "BZh" },
].map(({ name, magic }) => ({ name, magic: Buffer.from(magic, "latin1") }));

const GZIP = { headerBytes: 10, trailerBytes: 8, headerCrc: 2, extra: 4, name: 8, comment: 16 };

/** What these bytes are compressed with, if anything. */
export const packerOf = (start: Buffer): string | undefined =>
  PACKERS.find(({ magic }) => start[0] === magic[0] && magic.equals(start.subarray(0, magic.length)))?.name;

async function skipText(packed: Cursor): Promise<void> {
  for (let bytes = await packed.peek(1); bytes.length > 0; bytes = await packed.peek(1)) {
    const end = bytes.indexOf(0);
    packed.advance(end < 0 ? bytes.length : end + 1);
    if (end >= 0) return;
  }
}

async function skipGzipHeader(packed: Cursor): Promise<void> {
  const [, , , flags] = await packed.peek(GZIP.headerBytes);
  await packed.skip(GZIP.headerBytes);
  if (flags & GZIP.extra) {
    const [low = 0, high = 0] = await packed.peek(2);
    await packed.skip(2 + low + 256 * high);
  }
  if (flags & GZIP.name) await skipText(packed);
  if (flags & GZIP.comment) await skipText(packed);
  if (flags & GZIP.headerCrc) await packed.skip(2);
}

/** Unpacks one deflate stream, or as much as there is of it, and consumes no byte after its end. */
async function* inflate(packed: Cursor): AsyncGenerator<Buffer> {
  const inflater = createInflateRaw({ chunkSize: 1 << 16, finishFlush: constants.Z_SYNC_FLUSH });
  async function feed(): Promise<void> {
    for (let chunk = await packed.peek(1); chunk.length > 0; chunk = await packed.peek(1)) {
      const before = inflater.bytesWritten;
      await new Promise((done) => inflater.write(chunk, done));
      const taken = inflater.bytesWritten - before;
      packed.advance(taken);
      if (taken < chunk.length) return;
    }
    inflater.end();
  }
  const feeding = feed().catch((error: Error) => void inflater.destroy(error));
  yield* inflater;
  await feeding;
}

/** Node's own gunzip cannot say where its members end, and a file that is not compressed may follow them. */
async function* gunzip(packed: Cursor, onCutOff: () => void): AsyncGenerator<Uint8Array> {
  let offset = 0;
  while (packerOf(await packed.peek(2)) === "gzip") {
    await skipGzipHeader(packed);
    let crc = 0;
    try {
      for await (const chunk of inflate(packed)) {
        offset += chunk.length;
        crc = crc32(chunk, crc);
        yield chunk;
      }
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      throw code?.startsWith("Z_") ? new DamagedCapture(offset, `gzip reports "${message}"`) : error;
    }
    const trailer = await packed.peek(GZIP.trailerBytes);
    if (trailer.length < GZIP.trailerBytes) onCutOff();
    else if (trailer.readUInt32LE() !== crc) throw new DamagedCapture(offset, "gzip's checksum is wrong");
    await packed.skip(GZIP.trailerBytes);
  }
  // Tapes and some archivers pad with zeros.
  while ((await packed.peek(1))[0] === 0) packed.advance(1);
}

/** Hands all the rest of the file to the user's own program. */
async function* unpackWith(packer: string, packed: Cursor, name: string): AsyncGenerator<Uint8Array> {
  const program = findOnPath(packer);
  if (!program)
    throw new UsageError(`${name} is compressed with ${packer}, which is not on PATH. Install it.`);
  const child = spawn(program, ["-dc"]);
  let complaint = "";
  child.stderr.on("data", (text) => (complaint ||= String(text).trim().split("\n")[0]));
  child.on("error", ({ message }) => (complaint ||= message));
  const closed = new Promise((done) => child.on("close", done));
  // The program's own complaint says more than a broken pipe.
  pipeline(packed.rest(), child.stdin, () => undefined);
  try {
    yield* child.stdout;
    // Bytes that it leaves unread may get a complaint and no bad status.
    if ((await closed) === 0 && complaint === "") return;
    throw new UsageError(
      `${packer} cannot unpack all of ${name} (${printable(complaint) || "it gives no cause"}).\n` +
        `Name joined parts one by one, or use what it can unpack: ${packer} -dc FILE | rscgen sim -`,
    );
  } finally {
    child.kill();
  }
}

/** The content of the compressed bytes that are next in `packed`. */
export const unpack = (
  packer: string,
  packed: Cursor,
  name: string,
  onCutOff: () => void,
): AsyncGenerator<Uint8Array> =>
  packer === "gzip" ? gunzip(packed, onCutOff) : unpackWith(packer, packed, name);
