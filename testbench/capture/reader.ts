import { join } from "node:path";
import { UsageError } from "../../tools/errors.js";
import { readRecords } from "./file.js";
import { toEthernet } from "./links.js";
import { Unwrapper } from "./mirror.js";
import { unwrapPktap } from "./pktap.js";
import type { CapturedFrame, CaptureInterface } from "./record.js";
import { describeForeignLink } from "./refusals.js";
import { captureName, Part, sourcesOf, type CaptureSource } from "./source.js";

export type { CapturedFrame, CaptureSource };

export interface ReadOptions {
  /** What messages call the capture. By default its path. */
  readonly name?: string;
  /** Told when frames are lost: a file is cut off in its last record, or fragments of a mirrored frame are missing. */
  readonly onWarning?: (message: string) => void;
  /** An interface that this rejects may have a link type that is not read. Its frames are then skipped. */
  readonly needs?: (source: CaptureInterface) => boolean;
}

/** The files of a capture in their order, ready to be read. */
export interface Capture {
  readonly name: string;
  readonly parts: readonly Part[];
  /** Whether frames may come from several interfaces, going by the first frame of each file. */
  readonly mayHaveLayers: boolean;
}

/** tcpdump counts its files without leading zeros, so the shell puts 10 before 2. Other names keep their order. */
function inNameOrder(parts: readonly Part[]): readonly Part[] {
  const bare = ({ name }: Part): string => name.replace(/\.(gz|zst|lz4|xz|bz2)$/, "");
  if (new Set(parts.map((part) => bare(part).replace(/\d/g, ""))).size > 1) return parts;
  return parts.toSorted((a, b) => bare(a).localeCompare(bare(b), "en", { numeric: true }));
}

/** Puts the files in the order of their first frames' times, which also undoes the wrap of `tcpdump -W`. */
export async function openCapture(source: CaptureSource, name?: string): Promise<Capture> {
  const sources = sourcesOf(source);
  const isInSet = sources.length > 1;
  if (sources.length === 0) throw new UsageError("The list of captures is empty. Name at least one file.");
  if (sources.filter((part) => part === "-").length > 1)
    throw new UsageError("Standard input can be read only once. Give - once.");
  const parts = await Promise.all(sources.map((part) => Part.open(part, isInSet ? undefined : name)));
  const starts: { part: Part; timeNs: bigint | undefined }[] = [];
  let mayHaveLayers = false;
  try {
    for (const part of inNameOrder(parts)) {
      let timeNs: bigint | undefined = 0n;
      for await (const first of readRecords(part.preview(), {
        name: part.name,
        numbering: { last: 0 },
        isInSet,
      })) {
        timeNs = first.timeNs;
        mayHaveLayers ||= (toEthernet(unwrapPktap(first) ?? first) ?? first).interface !== undefined;
        break;
      }
      starts.push({ part, timeNs });
    }
  } catch (error) {
    for (const part of parts) part.close();
    throw error;
  }
  if (starts.every(({ timeNs }) => timeNs !== undefined))
    starts.sort((a, b) => Number((a.timeNs ?? 0n) - (b.timeNs ?? 0n)));
  return { name: name ?? captureName(source), parts: starts.map(({ part }) => part), mayHaveLayers };
}

/** Makes a capture one that can be read many times, by copying its pipes into a folder. */
export async function storeCapture({ parts }: Capture, folder: string): Promise<void> {
  for (const [index, part] of parts.entries()) await part.store(join(folder, `part-${index}`));
}

export async function* framesOf(
  { parts }: Capture,
  { onWarning, needs }: ReadOptions = {},
): AsyncGenerator<CapturedFrame> {
  const shared = { numbering: { last: 0 }, isInSet: parts.length > 1, onWarning };
  const unwrapper = new Unwrapper();
  try {
    for (const part of parts) {
      for await (const stored of readRecords(part.chunks(), { ...shared, name: part.name })) {
        const record = unwrapPktap(stored);
        if (!record) continue;
        const outer = toEthernet(record);
        if (!outer && (!record.interface || (needs?.(record.interface) ?? true))) {
          throw new UsageError(`Frame ${record.number} of ${part.name} has ${describeForeignLink(record)}`);
        }
        const frame = outer && unwrapper.take(outer);
        if (frame) yield frame;
      }
    }
  } finally {
    for (const part of parts) part.close();
  }
  const { incomplete } = unwrapper;
  if (incomplete > 0)
    onWarning?.(`Mirrored frames left out because IP fragments are missing: ${incomplete}.`);
}

/**
 * Streams the frames of a capture, those of a mirror port unwrapped. A frame that several interfaces recorded
 * comes once for each. Bad input throws a UsageError.
 */
export async function* readCapture(
  source: CaptureSource,
  options: ReadOptions = {},
): AsyncGenerator<CapturedFrame> {
  yield* framesOf(await openCapture(source, options.name), options);
}
