// A driver and its memory, as the prefetcher sees them.
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { DESCRIPTOR_BYTES, entryOffset, QUEUE_SIZE, type ReceiveBuffer } from "./virtio-rings.js";

const prefetcher = blocksOf(VIRTIO_CORE).block("receive.prefetcher");

export type Posting = ReceiveBuffer & { readonly flags: number };
export const addressOf = (id: number) => new Random(id).bits(64);

/** What goes on around the prefetcher in one cycle. Without `isRunning` the words that arrive are bad. */
export type Moment = {
  readonly availableIndex: number;
  readonly isRunning?: boolean;
  readonly takesRead?: boolean;
  readonly answers?: boolean;
  readonly isBad?: boolean;
  readonly isRepeated?: boolean;
};

type Ring = { readonly postings: Posting[]; readonly size?: number; readonly skew?: number };

/** Memory answers from the cycle after a read. There is a posting for each available index. */
export function fetchFrom(
  { postings, size = QUEUE_SIZE, skew = 0 }: Ring,
  cycles: number,
  momentOf: (cycle: number, posted: number) => Moment,
) {
  const random = new Random(1);
  const due: Record<string, number | bigint | boolean>[] = [];
  let [posted, shown] = [0, 0];

  function wordsOf(offset: number, lastByte: number) {
    const first = Math.floor((skew + offset) / 8);
    return range(Math.floor((skew + offset + lastByte) / 8) - first + 1).map((word) =>
      range(4).reduce((data, lane) => {
        const slot = (8 * (first + word) + 2 * lane - skew - entryOffset(0)) / 2;
        const latest = postings.findLast((_, index) => index < shown && index % size === slot);
        return data | ((latest ? BigInt(latest.id) : random.bits(16)) << BigInt(16 * lane));
      }, 0n),
    );
  }

  function descriptorAt(offset: number) {
    const id = offset / DESCRIPTOR_BYTES;
    const { length = 0, flags = 0 } =
      postings.findLast((each, index) => index < shown && each.id === id) ?? {};
    // The `next` field means nothing without its flag.
    return [addressOf(id), (random.bits(16) << 48n) | (BigInt(flags) << 32n) | BigInt(length)];
  }

  return converse(prefetcher, cycles, (cycle, before): Stimulus => {
    if (before.read_valid && before.takes_read) {
      const [offset, lastByte] = [Number(before.read_payload_offset), Number(before.read_payload_last_byte)];
      const isDescriptor = before.read_payload_is_descriptor === 1;
      const words = isDescriptor ? descriptorAt(offset) : wordsOf(offset, lastByte);
      due.push(...words.map((data) => ({ valid: 1, isDescriptor, data })));
    }
    if (before.posted_valid) posted++;
    const moment = momentOf(cycle, posted);
    const { availableIndex, isRunning = true, takesRead = true, answers = true } = moment;
    const word = answers ? due.shift() : undefined;
    shown = availableIndex;
    return {
      queue: { sizeMask: size - 1, availableSkew: skew, availableIndex },
      ...{ isEnabled: isRunning, takesRead, isRepeated: moment.isRepeated ?? false },
      word: word
        ? { ...word, isBad: moment.isBad ?? !isRunning }
        : { isDescriptor: random.bits(1), isBad: random.bits(1), data: random.bits(64) },
    };
  });
}
