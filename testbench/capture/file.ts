import { UsageError } from "../../tools/errors.js";
import { Cursor } from "./cursor.js";
import { pcapVariant, readPcap } from "./pcap.js";
import { isPcapng, readPcapng } from "./pcapng.js";
import { CutOffCapture, DamagedCapture, type Numbering, type PacketRecord } from "./record.js";
import { describeForeignFormat, SNIFF_BYTES } from "./refusals.js";
import { packerOf, unpack } from "./unpack.js";

const MAGIC_BYTES = 6;

/** Whether another file starts with these bytes, which `cat` has put where a record might be. */
function startsFile(bytes: Buffer): boolean {
  const variant = pcapVariant(bytes);
  if (variant) return bytes.length >= 6 && variant.order.u16(bytes, 4) === 2;
  return isPcapng(bytes) || packerOf(bytes) !== undefined;
}

export interface FileOptions {
  readonly name: string;
  readonly numbering: Numbering;
  /** Whether other files belong to the capture. Then an empty one is no error: tcpdump may have just opened it. */
  readonly isInSet: boolean;
  readonly onWarning?: (message: string) => void;
}

/** Streams the records of a file: any number of pcap and pcapng files end to end, each compressed or not. */
export async function* readRecords(
  chunks: AsyncIterable<Uint8Array>,
  { name, numbering, isInSet, onWarning }: FileOptions,
): AsyncGenerator<PacketRecord> {
  const file = new Cursor(chunks);
  let cursor = file;
  let isCutOff = false;
  let frames = 0;

  async function refusal(): Promise<Error> {
    if (cursor.offset > 0) return new DamagedCapture(cursor.offset, "what follows is not pcap or pcapng");
    const format = describeForeignFormat(await cursor.peek(SNIFF_BYTES));
    return new UsageError(`${name}${cursor === file ? "" : ", unpacked,"} is ${format}`);
  }

  try {
    if (isInSet && (await file.peek(1)).length === 0) return;
    do {
      const packer = packerOf(await file.peek(MAGIC_BYTES));
      cursor = packer ? new Cursor(unpack(packer, file, name, () => (isCutOff = true))) : file;
      do {
        const start = await cursor.peek(MAGIC_BYTES);
        const variant = pcapVariant(start);
        if (!variant && !isPcapng(start)) throw await refusal();
        const joined = { cursor, numbering, startsFile };
        for await (const record of variant ? readPcap(joined, variant) : readPcapng(joined)) {
          frames++;
          yield record;
        }
      } while (cursor !== file && (await cursor.peek(1)).length > 0);
      if (isCutOff) throw new CutOffCapture(cursor.offset);
    } while ((await file.peek(1)).length > 0);
  } catch (error) {
    const place = (offset: number): string => `byte ${offset}${cursor === file ? "" : " (unpacked)"}`;
    if (error instanceof DamagedCapture) {
      const remedy = frames > 0 ? `keep the good frames: editcap -r IN OUT 1-${frames}` : "capture again";
      throw new UsageError(
        `${name} is damaged at ${place(error.offset)}: ${error.message}.\nGet a fresh copy, or ${remedy}`,
      );
    }
    if (!(error instanceof CutOffCapture)) throw error;
    const subject = isInSet ? name : "The capture";
    onWarning?.(`${subject} is cut off at ${place(error.offset)}; using the ${frames} frames before that.`);
    // Only compressed bytes have an end of their own, after which another file can be found.
    if (cursor !== file && (await file.peek(1)).length > 0) {
      throw new UsageError(
        `${name} is damaged at ${place(error.offset)}: a part is cut off. Name the parts one by one.`,
      );
    }
  } finally {
    await cursor.close();
    // Not awaited: an unpacker may be waiting on a pipe that stays silent.
    void file.close().catch(() => undefined);
  }
}
