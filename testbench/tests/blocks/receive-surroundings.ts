// Deciding, a driver and its memory, as the whole receive path sees them.
import { range } from "../../../hdl/lang/index.js";
import { byteOf, littleEndian } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse } from "./driver.js";
import { flatten, stageOfPort, stagesOf, type Stimulus } from "./ports.js";
import { during, handshakes, type Sample } from "./samples.js";
import { DESCRIPTOR_BYTES, entryOffset, FLAGS, wrapped } from "./virtio-rings.js";

const { block, plan } = blocksOf(VIRTIO_CORE);
const receive = block("receive");

/** At this address each element lies in one beat. */
const USED_RING = 0x1004;
const addressOf = (id: number) => (id + 1) * 0x10000;
const SLAVE_ERROR = 2;

/** What goes on in one cycle. Unless it says otherwise the queue runs, was filled once, and memory is quick. */
type Moment = Partial<
  Record<"isRunning" | "answersReads" | "takesWrites" | "acknowledges" | "fails" | "writesSmall", boolean>
> & { readonly availableIndex?: number };

type Scene = {
  /** The ring has `size` buffers of `length` bytes. Each slot always names the buffer of its own number. */
  readonly size: number;
  readonly length: number;
  /** By the cycle in which the frame's `valid` comes. */
  readonly verdicts?: Record<number, Stimulus>;
  readonly momentOf?: (cycle: number, before: Sample) => Moment;
};

function wordsFor(read: Sample, length: number): Stimulus[] {
  const offset = Number(read.device_read_payload_offset);
  if (read.device_read_payload_is_descriptor) {
    const halves = [addressOf(offset / DESCRIPTOR_BYTES), FLAGS.write * 2 ** 32 + length];
    return halves.map((data) => ({ isDescriptor: 1, data }));
  }
  const [first, last] = [offset >> 3, (offset + Number(read.device_read_payload_last_byte)) >> 3];
  const byteAt = (at: number) => (wrapped((at - entryOffset(0)) >> 1) >> (8 * (at % 2))) & 0xff;
  return range(last - first + 1).map((word) => ({
    data: littleEndian(range(8).map((lane) => byteAt(8 * (first + word) + lane))),
  }));
}

export function play(cycles: number, { size, length, verdicts = {}, momentOf }: Scene) {
  const arriving = range(cycles).map((): Record<string, bigint> => ({}));
  for (const [cycle, verdict] of Object.entries(verdicts)) {
    const start = Number(cycle) - stageOfPort(receive, "verdict_frame_valid");
    for (const [port, value] of flatten({ verdict })) {
      const { first, last } = stagesOf(receive, port);
      for (const stage of during(first, last)) arriving[start + stage][port] = value;
    }
  }
  const words: Stimulus[] = [];
  let [addressed, finished, answered] = [0, 0, 0];
  return converse(receive, cycles, (cycle, before) => {
    if (before.device_read_valid) words.push(...wordsFor(before, length));
    if (before.bus_awvalid && before.bus_awready) addressed++;
    if (before.bus_wvalid && before.bus_wready && before.bus_wlast) finished++;
    if (before.bus_bvalid) answered++;
    const moment = momentOf?.(cycle, before) ?? {};
    const { isRunning = true, availableIndex = size, answersReads = true } = moment;
    const { takesWrites = true, acknowledges = true, fails = false, writesSmall = false } = moment;
    const word = answersReads ? words.shift() : undefined;
    const bvalid = acknowledges && answered < Math.min(addressed, finished);
    return {
      ...arriving[cycle],
      device: {
        queue: { isRunning, availableIndex, sizeMask: size - 1, usedAddress: USED_RING },
        takesRead: 1,
        word: word ? { ...word, valid: 1, isBad: !isRunning } : {},
        write: { valid: writesSmall, payload: { address: USED_RING, bytes: 2 } },
      },
      bus: { awready: takesWrites, wready: takesWrites, bvalid, bresp: fails ? SLAVE_ERROR : 0 },
    };
  });
}

/** The used ring's elements in order. One `isWritten` if all of its bytes were written before it. */
export function elementsIn(samples: Sample[]) {
  const bursts = handshakes(samples, "bus_awvalid", "bus_awready").map((cycle) => samples[cycle]);
  const written = new Set<number>();
  let [burst, beat] = [0, 0];
  return handshakes(samples, "bus_wvalid", "bus_wready").flatMap((cycle) => {
    const { bus_wdata: data, bus_wstrb: strobes, bus_wlast: isLast } = samples[cycle];
    const address = Number(bursts[burst].bus_awaddr) + beat * plan.beatBytes;
    [burst, beat] = isLast ? [burst + 1, 0] : [burst, beat + 1];
    const lanes = range(plan.beatBytes).filter((lane) => (Number(strobes) >> lane) & 1);
    for (const lane of lanes) written.add(address + lane);
    if (address >= addressOf(0)) return [];
    const bytes = lanes.map((lane) => byteOf(data, lane));
    const [id, length] = [bytes.slice(0, 4), bytes.slice(4)].map((field) => Number(littleEndian(field)));
    return { id, length, isWritten: range(length).every((at) => written.delete(addressOf(id) + at)) };
  });
}
