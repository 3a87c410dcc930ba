import { createReadStream, createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { getSystemErrorMap } from "node:util";
import { UsageError } from "../../tools/errors.js";

/** A path, "-" for standard input, or the bytes themselves. */
export type PartSource = string | Uint8Array | AsyncIterable<Uint8Array>;

/** One file, or the files of a rotated set in any order. */
export type CaptureSource = PartSource | readonly PartSource[];

export const sourcesOf = (source: CaptureSource): readonly PartSource[] =>
  Array.isArray(source) ? source : [source as PartSource];

/** Control characters in a name must not reach the terminal. */
export const printable = (name: string): string => name.replace(/\p{Cc}/gu, "?");

/** What messages call the capture. */
export function captureName(source: CaptureSource): string {
  const [first, ...others] = sourcesOf(source);
  if (typeof first !== "string") return "the capture";
  const name = first === "-" ? "standard input" : printable(first);
  return others.length > 0 ? `${name} and ${others.length} more` : name;
}

function open(source: PartSource): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  if (typeof source !== "string") return source instanceof Uint8Array ? [source] : source;
  if (source !== "-") return createReadStream(source);
  if (process.stdin.isTTY)
    throw new UsageError("Standard input is a terminal. Pipe a capture in, or name a file.");
  return process.stdin;
}

async function* readChunks(source: PartSource): AsyncGenerator<Uint8Array> {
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

async function canReadAgain(source: PartSource): Promise<boolean> {
  if (typeof source !== "string") return source instanceof Uint8Array;
  return source !== "-" && (await stat(source).catch(() => undefined))?.isFile() === true;
}

/** One file of a capture, as it is stored. */
export class Part {
  /** What a pipe has given to `preview`, or is about to. */
  private readonly previewed: Promise<IteratorResult<Uint8Array>>[] = [];

  private constructor(
    readonly name: string,
    private source: PartSource,
    private pipe: AsyncGenerator<Uint8Array> | undefined,
  ) {}

  static async open(source: PartSource, name = captureName(source)): Promise<Part> {
    return new Part(name, source, (await canReadAgain(source)) ? undefined : readChunks(source));
  }

  /** For a look at the start: `chunks` gives these bytes again, even from a pipe. */
  async *preview(): AsyncGenerator<Uint8Array> {
    if (!this.pipe) return yield* this.chunks();
    for (let index = 0; ; index++) {
      const next = await (this.previewed[index] ??= this.pipe.next());
      if (next.done) return;
      yield next.value;
    }
  }

  /** A pipe gives them only once, unless it is stored. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    if (!this.pipe) return yield* readChunks(this.source);
    try {
      for await (const next of this.previewed.splice(0)) if (!next.done) yield next.value;
      yield* this.pipe;
    } finally {
      this.close();
    }
  }

  /** Copies a pipe to this path, and reads it from there from now on. */
  async store(path: string): Promise<void> {
    if (!this.pipe) return;
    await pipeline(this.chunks(), createWriteStream(path)).catch((error: NodeJS.ErrnoException) => {
      if (!error.syscall) throw error;
      throw new UsageError(
        `Cannot keep a copy of ${this.name} in ${path} (${error.code}). Name a file, or set TMPDIR to a folder with room.`,
      );
    });
    [this.source, this.pipe] = [path, undefined];
  }

  /** Does not wait: a pipe may stay silent for ever. */
  close(): void {
    void this.pipe?.return(undefined).catch(() => undefined);
  }
}
