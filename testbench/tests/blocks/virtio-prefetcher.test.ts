import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { RING_BLOCK_BYTES } from "../../../hdl/rsc/virtio/records.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { addressOf, fetchFrom, type Moment, type Posting } from "./available-ring.js";
import { cyclesWith, during, handedOver, pulsesOf, whenValid, type Sample } from "./samples.js";
import { DESCRIPTOR_BYTES, entryOffset, FLAGS, LONGEST_BUFFER, QUEUE_SIZE } from "./virtio-rings.js";

const sound = (count: number): Posting[] =>
  range(count).map((id) => ({ id, length: 2048, flags: FLAGS.write }));
const idsOf = (samples: Sample[]) => handedOver(samples, "posted").map(({ id }) => id);
const claimsOf = (samples: Sample[]) =>
  whenValid(samples, "claim_valid").map((sample) => Number(sample.claim_payload));
const readsOf = (samples: Sample[], isDescriptor: boolean) =>
  handedOver(samples, "read", "takes_read").filter((read) => read.is_descriptor === Number(isDescriptor));
const faultsOf = (samples: Sample[]) => pulsesOf(samples, "faults");

describe("buffers that are posted together", () => {
  test.each([
    [0, QUEUE_SIZE, [30, 32, 8]],
    [58, QUEUE_SIZE, [1, 32, 32, 5]],
    [60, 64, [32, 32]],
  ])("are read a block at a time, from a ring at byte %i of one", async (skew, size, runs) => {
    const count = runs.reduce((sum, run) => sum + run);
    const samples = await fetchFrom({ postings: sound(count), size, skew }, 80, () => ({
      availableIndex: count,
    }));
    expect(readsOf(samples, false).map((read) => (Number(read.last_byte) + 1) / 2)).toEqual(runs);
  });

  test("arrive every other cycle, and the prefetcher is busy until the last", async () => {
    // A cycle to scan each entry, and then two reads, one after the other.
    const [count, twoReads] = [6, 11];
    const samples = await fetchFrom({ postings: sound(count) }, 40, () => ({ availableIndex: count }));
    const arrivals = range(count).map((buffer) => count + twoReads + 2 * buffer);
    expect(cyclesWith(samples, "posted_valid")).toEqual(arrivals);
    expect(cyclesWith(samples, "is_busy")).toEqual(during(1, arrivals[count - 1] + 1));
  });

  test("have at most 62 descriptors in flight, of the 64 that can be awaited", async () => {
    const [count, firstAnswer, resumes] = [80, 90, 270];
    const samples = await fetchFrom({ postings: sound(count), skew: 60 }, 450, (cycle) => ({
      availableIndex: count,
      // At first only the ring's words, of four entries each.
      answers: (cycle >= firstAnswer && cycle < firstAnswer + count / 4) || cycle >= resumes,
    }));
    expect(readsOf(samples.slice(0, resumes), true)).toHaveLength(62);
    expect(idsOf(samples)).toEqual(range(count));
  });

  // The scanner stops a few words short of the 32 that it can store, and a run that it could not end waits.
  test.each([
    [116, 116],
    [124, 96],
  ])("have no more entries in flight than can be stored: of %i, %i", async (count, inFlight) => {
    const resumes = 150;
    const samples = await fetchFrom({ postings: sound(count), skew: 60 }, 440, (cycle) => ({
      availableIndex: count,
      answers: cycle >= resumes,
    }));
    const bytes = readsOf(samples.slice(0, resumes), false).map((read) => Number(read.last_byte) + 1);
    expect(bytes.reduce((sum, run) => sum + run)).toBe(2 * inFlight);
    expect(idsOf(samples)).toEqual(range(count));
  });
});

describe("a mistake", () => {
  const [SIZE, COUNT, WRONG] = [16, 12, 3];
  /** The cycles in which the ring's first word arrives, and the two words of a descriptor in mid-stream. */
  const [ENTRIES, ADDRESS, LENGTH] = [14, 27, 28];
  const withWrong = (wrong: Partial<Posting>) =>
    sound(COUNT).map((posting, index) => (index === WRONG ? { ...posting, ...wrong } : posting));
  const run = (postings: Posting[], moment: (cycle: number) => Partial<Moment> = () => ({})) =>
    fetchFrom({ postings, size: SIZE }, 70, (cycle) => ({ availableIndex: COUNT, ...moment(cycle) }));

  test.each<[string, Partial<Posting>]>([
    ["chained", { flags: FLAGS.write | FLAGS.next }],
    ["chained", { flags: FLAGS.write | FLAGS.indirect }],
    ["read_only", { flags: 0 }],
    ["too_short", { length: NET_HEADER_BYTES - 1 }],
    ["too_short", { length: 0 }],
  ])("in a descriptor is reported as %s, and no buffer follows it: %o", async (fault, wrong) => {
    const samples = await run(withWrong(wrong));
    expect([faultsOf(samples), idsOf(samples)]).toEqual([[fault], range(WRONG)]);
    expect(readsOf(samples, true).length).toBeLessThan(COUNT);
    expect(samples.at(-1)).toMatchObject({ is_busy: 0 });
  });

  test.each([SIZE, QUEUE_SIZE, 2 ** 15].map((bit) => bit + WRONG))(
    "of naming descriptor %i is reported, and that is not read",
    async (id) => {
      const samples = await run(withWrong({ id }));
      expect(faultsOf(samples)).toEqual(["id_out_of_range"]);
      expect(readsOf(samples, true).map(({ offset }) => offset)).toEqual(
        range(WRONG).map((id) => DESCRIPTOR_BYTES * id),
      );
      expect(claimsOf(samples).map((claimed) => claimed % SIZE)).not.toContain(WRONG);
    },
  );

  test.each([ADDRESS, LENGTH])(
    "of posting a buffer twice, found in cycle %i, ends the fetching at once",
    async (found) => {
      const samples = await run(sound(COUNT), (cycle) => ({ isRepeated: cycle === found }));
      expect(faultsOf(samples)).toEqual(["id_repeated"]);
      expect(idsOf(samples).length).toBeGreaterThan(0);
      for (const stream of ["posted", "address"])
        expect(handedOver(samples.slice(found + 1), stream)).toEqual([]);
    },
  );

  test.each([ENTRIES, ADDRESS, LENGTH])(
    "of the bus in cycle %i ends the fetching, and is not the driver's",
    async (failed) => {
      const samples = await run(sound(COUNT), (cycle) => ({ isBad: cycle === failed }));
      expect(samples[failed]).toMatchObject({ word_valid: 1, word_is_descriptor: Number(failed > ENTRIES) });
      expect(faultsOf(samples)).toEqual([]);
      // A word shows as an address a cycle after it came, and as a buffer after two.
      expect(handedOver(samples.slice(failed + 1), "address")).toEqual([]);
      expect(handedOver(samples.slice(failed + 2), "posted")).toEqual([]);
    },
  );
});

test("after a stop at any point it is busy until its reads are answered, and then begins anew", async () => {
  const [COUNT, ROUND, RESTART] = [9, 130, 80];
  const stops = range(16).map((round) => 2 + 3 * round);
  const random = new Random(1);
  const samples = await fetchFrom({ postings: sound(COUNT), skew: 54 }, ROUND * stops.length, (cycle) => {
    const [stop, now] = [stops[Math.floor(cycle / ROUND)], cycle % ROUND];
    const isStopped = (now >= stop && now < RESTART) || now >= ROUND - 4;
    const isSlow = now < RESTART;
    return {
      ...{ availableIndex: COUNT, isRunning: !isStopped },
      takesRead: !isSlow || random.chance(0.6),
      answers: !isSlow || random.chance(0.6),
    };
  });
  stops.forEach((stop, round) => {
    const stopped = samples.slice(round * ROUND + stop + 1, round * ROUND + RESTART);
    expect(cyclesWith(stopped, "read_valid")).toEqual([]);
    expect(claimsOf(stopped.slice(1))).toEqual([]);
    const untilLastWord = stopped.slice(0, (cyclesWith(stopped, "word_valid").at(-1) ?? -1) + 1);
    expect(untilLastWord.filter((sample) => !sample.is_busy)).toEqual([]);
    expect(stopped.at(-1)).toMatchObject({ is_busy: 0 });
    expect(idsOf(samples.slice(round * ROUND + RESTART, (round + 1) * ROUND))).toEqual(range(COUNT));
  });
  expect(faultsOf(samples)).toEqual([]);
});

// Each row has the ring's size and skew, the buffers and the cycles. The last outlasts the prefetcher's own index.
test.each([
  [8, 6, 80, 900],
  [64, 42, 100, 700],
  [QUEUE_SIZE, 20, 540, 1900],
])("fetches every buffer once and in order, round a ring of %i", async (size, skew, count, cycles) => {
  const random = new Random(size);
  const ids = random.shuffled(range(size));
  const lengths = [NET_HEADER_BYTES, LONGEST_BUFFER, 2 ** 32 - 1, ...during(4, 31).map((bit) => 2 ** bit)];
  const postings = range(count).map((index) => ({
    id: ids[index % size],
    length: random.chance(0.5) ? random.pick(lengths) : random.int(NET_HEADER_BYTES, LONGEST_BUFFER),
    flags: FLAGS.write,
  }));
  let availableIndex = size;
  const samples = await fetchFrom({ postings, size, skew }, cycles, (cycle, posted) => {
    if (cycle > 0 && random.chance(0.1))
      availableIndex = random.int(availableIndex, Math.min(posted + size, count));
    return { availableIndex, takesRead: random.chance(0.8), answers: random.chance(0.8) };
  });

  expect(handedOver(samples, "posted")).toEqual(
    postings.map(({ id, length }) => ({ id, length: Math.min(length, LONGEST_BUFFER) })),
  );
  expect(handedOver(samples, "address")).toEqual(postings.map(({ id }) => ({ id, address: addressOf(id) })));
  expect(claimsOf(samples)).toEqual(idsOf(samples));
  expect(readsOf(samples, true)).toMatchObject(
    postings.map(({ id }) => ({ offset: DESCRIPTOR_BYTES * id, last_byte: DESCRIPTOR_BYTES - 1 })),
  );
  const runs = readsOf(samples, false).map(({ offset, last_byte }) =>
    during(Number(offset), Number(offset) + Number(last_byte)),
  );
  expect(runs.flat()).toEqual(
    postings.flatMap((_, index) => [0, 1].map((byte) => entryOffset(index % size) + byte)),
  );
  expect(
    runs.filter((bytes) => bytes.slice(1).some((byte) => (skew + byte) % RING_BLOCK_BYTES === 0)),
  ).toEqual([]);
  expect(faultsOf(samples)).toEqual([]);

  // It is busy in the cycle after each in which a buffer is available and not yet handed on.
  let posted = 0;
  const hasWork = samples.map((sample) => {
    const isBehind = Number(sample.queue_available_index) > posted;
    posted += Number(sample.posted_valid);
    return Number(isBehind);
  });
  expect(samples.map((sample) => sample.is_busy)).toEqual([0, ...hasWork.slice(0, -1)]);
});
