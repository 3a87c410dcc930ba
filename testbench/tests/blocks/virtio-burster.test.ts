import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { RECEIPTS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { LITERAL_PERIOD } from "../../../hdl/rsc/virtio/receive/write/aligner.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse } from "./driver.js";
import { junkFor, type Stimulus } from "./ports.js";
import { cyclesHolding, cyclesWith, handshakes, sampleOf, whenValid } from "./samples.js";

const PAGE_BYTES = 4096;
const LONGEST_BURST = 256;
const modulo = (value: number, period: number) => ((value % period) + period) % period;

describe.each([64, 128] as const)("the burster at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ ...VIRTIO_CORE, dataWidth });
  const burster = block("receive.burster");
  const { beatBytes, frameFifoBeats } = plan;
  const burstBytes = Math.min(PAGE_BYTES, LONGEST_BURST * beatBytes);

  /** Mostly short, and often at the end of a page. */
  function randomWrite(random: Random, isLong: boolean) {
    const isEmpty = !isLong && random.chance(0.15);
    const isFromFrame = isEmpty || isLong || random.chance(0.65);
    const offset =
      isLong || random.chance(0.4)
        ? PAGE_BYTES - random.int(1, 3 * beatBytes)
        : random.int(0, PAGE_BYTES - 1);
    const bytes = isLong ? PAGE_BYTES + 100 : random.int(1, isFromFrame ? 4 * beatBytes : 12);
    return {
      ...{ isEmpty, isFromFrame, lastByte: bytes - 1, literal: random.bits(96), receipt: random.int(0, 3) },
      address: random.bits(52) * BigInt(PAGE_BYTES) + BigInt(offset),
      source: random.int(0, frameFifoBeats * beatBytes - 1),
    };
  }
  type Write = ReturnType<typeof randomWrite>;

  /** Cuts a write at each multiple of `size`. `first` and `last` count its bytes. */
  function cut({ address, lastByte, isEmpty }: Write, size: number) {
    const lead = Number(address % BigInt(size));
    return range(isEmpty ? 0 : Math.floor((lead + lastByte) / size) + 1).map((index) => ({
      first: Math.max(index * size - lead, 0),
      last: Math.min((index + 1) * size - lead - 1, lastByte),
    }));
  }

  function burstsOf(write: Write) {
    const beatOf = (byte: number) => (write.address + BigInt(byte)) / BigInt(beatBytes);
    return cut(write, burstBytes).map(({ first, last }) => ({
      address: beatOf(first) * BigInt(beatBytes),
      length: beatOf(last) - beatOf(first),
      receipt: last === write.lastByte ? write.receipt : RECEIPTS.none,
    }));
  }

  /** Each step's move, and the beat at which it leaves the frame FIFO if it reads that. */
  function stepsOf(write: Write): { move: Stimulus; fifoBeat?: number }[] {
    const { source, isFromFrame, literal } = write;
    const laneOf = (byte: number) => Number((write.address + BigInt(byte)) % BigInt(beatBytes));
    const fifoBeatOf = (byte: number) => Math.floor((source + byte) / beatBytes) % frameFifoBeats;
    if (write.isEmpty) return [{ move: { writes: 0 }, fifoBeat: fifoBeatOf(0) }];
    const shift = modulo(laneOf(0) - source, beatBytes);
    const burstEnds = cut(write, burstBytes).map(({ last }) => last);
    const beats = cut(write, beatBytes).map(({ first, last }) => {
      const move = {
        writes: 1,
        isFromFrame,
        firstLane: laneOf(first),
        lastLane: laneOf(last),
        endsBurst: burstEnds.includes(last),
      };
      return isFromFrame
        ? { move: { ...move, shift }, fifoBeat: fifoBeatOf(last) }
        : { move: { ...move, literal, turn: modulo(source + first - laneOf(first), LITERAL_PERIOD) } };
    });
    // The aligner fills the lanes below `shift` from the step before.
    const needsLead = isFromFrame && laneOf(0) < shift;
    return needsLead ? [{ move: { writes: 0, shift }, fifoBeat: fifoBeatOf(0) }, ...beats] : beats;
  }

  async function run(seed: number, chances: { write: number; space: number }, longWrites: number[] = []) {
    const random = new Random(seed);
    const writes = range(120).map((index) => randomWrite(random, longWrites.includes(index)));
    const cycles =
      Math.ceil((writes.flatMap(stepsOf).length + writes.length * (1 / chances.write - 1)) / chances.space) +
      100;
    let taken = 0;
    const samples = await converse(burster, cycles, (_, before) => {
      if (before.write_valid && before.advances) taken++;
      const valid = taken < writes.length && random.chance(chances.write);
      return {
        ...(valid ? { write: { valid, payload: writes[taken] } } : junkFor(burster, random, /payload/)),
        hasSpace: random.chance(chances.space),
      };
    });
    return { writes, samples };
  }

  test("cuts writes into the longest bursts that cross no page, and gives the last one the receipt", async () => {
    const { writes, samples } = await run(1, { write: 0.9, space: 0.9 }, [50]);
    const bursts = writes.flatMap(burstsOf).map((payload) => sampleOf(burster, { burst: { payload } }));
    expect(whenValid(samples, "burst_valid")).toMatchObject(bursts);
  });

  test("tells the aligner the lanes of each beat, and moves the frame FIFO no further than its last byte", async () => {
    const { writes, samples } = await run(2, { write: 0.7, space: 0.7 }, [50]);
    const steps = writes.flatMap(stepsOf);
    const moves = whenValid(samples, "move_steps");
    expect(moves).toMatchObject(steps.map(({ move }) => sampleOf(burster, { move })));
    let at = 0;
    steps.forEach(({ fifoBeat = at }, index) => {
      expect(moves[index].fetch).toBe(modulo(fifoBeat - at, frameFifoBeats));
      at = fifoBeat;
    });
    for (const rest of samples.filter((sample) => !sample.move_steps))
      expect([rest.fetch, rest.move_writes]).toEqual([0, 0]);
  });

  test("makes one step for each cycle with space, with no gap between writes", async () => {
    const { writes, samples } = await run(3, { write: 1, space: 0.7 });
    // The first cycle with space takes the first write in.
    const permits = cyclesWith(samples, "has_space").slice(1, 1 + writes.flatMap(stepsOf).length);
    expect(cyclesWith(samples, "move_steps")).toEqual(permits.map((cycle) => cycle + 2));
  });

  test("is busy from taking a write that is not empty until its last beat and its last burst are out", async () => {
    const { writes, samples } = await run(4, { write: 0.2, space: 0.7 });
    const enters = handshakes(samples, "write_valid", "advances").filter(
      (_, index) => !writes[index].isEmpty,
    );
    const [beats, bursts] = [cyclesWith(samples, "move_writes"), cyclesWith(samples, "burst_valid")];
    const leaves = writes
      .filter(({ isEmpty }) => !isEmpty)
      .map((write) =>
        Math.max(
          ...beats.splice(0, cut(write, beatBytes).length),
          ...bursts.splice(0, burstsOf(write).length),
        ),
      );
    expect(cyclesWith(samples, "is_busy")).toEqual(cyclesHolding(enters, leaves));
  });
});
