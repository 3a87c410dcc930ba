import { expect, test } from "vitest";
import { range, snakeCase } from "../../../hdl/lang/index.js";
import { accessesOn } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { onBench, Script } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { cyclesWith, cyclesWithout, during, whenValid, type Sample } from "./samples.js";

const responder = blocksOf(VIRTIO_CORE).block("device.responder");
const BEAT_BYTES = 16;
const [RING_READS, WRITES] = [accessesOn("ring"), accessesOn("write")];
const [OKAY, EXOKAY, SLVERR, DECERR] = range(4);
const answered = (sample: Sample, names: string[]) =>
  names.filter((name) => sample[`answers_${snakeCase(name)}`] !== 0);

/** The accesses in flight: the beats that memory owes on each id, and what their owners should be handed. */
class Accesses {
  readonly beats: { from: number; r: Stimulus }[][] = [[], []];
  readonly words: { name: string; outputs: Stimulus }[] = [];
  readonly pieces: Stimulus[] = [];
  readonly writes: { from: number; name: string }[] = [];

  constructor(private readonly random: Random) {}

  private read(id: number, firstByte: number, lastByte: number, from: number) {
    const beats = range((lastByte >> 4) - (firstByte >> 4) + 1).map(() => this.random.bits(8 * BEAT_BYTES));
    for (const [at, data] of beats.entries()) {
      const resp = this.random.pick([OKAY, EXOKAY]);
      this.beats[id].push({ from, r: { valid: 1, id, data, resp, last: at === beats.length - 1 } });
    }
    return beats;
  }

  /** A ring read stays inside a block of 64 bytes. */
  ring(from: number) {
    const code = this.random.int(0, RING_READS.length - 1);
    const name = RING_READS[code];
    const firstByte = 2 * this.random.int(0, 63);
    const lastByte = this.random.pick([firstByte + 1, this.random.int(firstByte, firstByte | 63)]);
    const beats = this.read(0, firstByte, lastByte, from);
    const isDescriptor = name === "readReceiveDescriptors";
    const valid = isDescriptor || name === "readReceiveEntries";
    for (let at = firstByte >> 3; at <= lastByte >> 3; at++) {
      const word = BigInt.asUintN(64, beats[(at >> 1) - (firstByte >> 4)] >> BigInt(64 * (at % 2)));
      const index = at === firstByte >> 3 && {
        index: BigInt.asUintN(16, word >> BigInt(8 * (firstByte % 8))),
      };
      const receiveWord = { valid, ...(valid && { isDescriptor, isBad: 0, data: word }) };
      this.words.push({
        name,
        outputs: { ring: { word, isLast: at === lastByte >> 3, ...index }, receiveWord },
      });
    }
    return { ring: 1, code, firstByte, lastByte };
  }

  buffer(from: number) {
    const firstByte = this.random.int(0, 127);
    const lastByte = firstByte + this.random.int(0, 60);
    for (const [at, data] of this.read(1, firstByte, lastByte, from).entries()) {
      const start = (firstByte & -BEAT_BYTES) + at * BEAT_BYTES;
      const [firstLane, lastLane] = [
        Math.max(firstByte - start, 0),
        Math.min(lastByte - start, BEAT_BYTES - 1),
      ];
      this.pieces.push({ isMark: 0, firstLane, lastLane, data });
    }
    return { buffer: 1, firstByte, lastByte: lastByte % 128 };
  }

  mark() {
    const mark = this.random.int(0, 2);
    this.pieces.push({ isMark: 1, mark });
    return { mark: 1, code: mark };
  }

  write(from: number) {
    const code = this.random.int(0, WRITES.length - 1);
    this.writes.push({ from, name: WRITES[code] });
    return { write: 1, code };
  }
}

test("hands each response to whoever asked, with the marks in their places, however the two ids interleave", () =>
  onBench(responder, async (bench) => {
    const random = new Random(1);
    const accesses = new Accesses(random);
    const { beats, words, pieces, writes } = accesses;
    bench.junk = () => ({
      issued: { code: random.bits(4), firstByte: random.bits(7), lastByte: random.bits(7) },
      r: { id: random.bits(1), data: random.bits(128), resp: random.bits(2), last: random.bits(1) },
    });
    bench.hold({ isLive: 1 });
    let offered: Stimulus | undefined;
    for (let cycle = 0; cycle < 1000; cycle++) {
      const kind = random.pick(["ring", "buffer", "mark", "write"] as const);
      // Memory answers at once in some spells, and in others lets the accesses pile up.
      const delay = cycle % 300 < 200 ? 1 : 40;
      const issued = cycle < 850 && random.chance(0.35) ? accesses[kind](cycle + delay + 1) : {};
      const channel = random.pick(beats);
      if (!offered && channel[0]?.from <= cycle) offered = channel.shift()?.r;
      const done = writes[0]?.from <= cycle && random.chance(0.5) ? writes.shift() : undefined;
      const sample = await bench.step({ issued, r: offered ?? {}, writeIsDone: !!done });
      if (sample.rready) offered = undefined;

      const names = answered(sample, [...RING_READS, ...WRITES]);
      const word = names.length > Number(!!done) ? words.shift() : undefined;
      expect(names.join()).toBe([word?.name, done?.name].filter(Boolean).join());
      bench.saw({ readError: 0, receiveWord: { valid: 0 }, ...word?.outputs });
      if (sample.buffer_valid !== 0) bench.saw({ buffer: pieces.shift() ?? { valid: 0 } });
    }
    expect([words, pieces, writes]).toEqual([[], [], []]);
    bench.saw({ awaitsReads: 0, isFull: { ring: 0, buffer: 0, write: 0 } });
  }));

const run = (script: Script) => script.run(responder);

test.each([
  ["ring", 128],
  ["buffer", 32],
  ["write", 32],
])("says that the %s channel is full with room for 3 more of %i notes", async (channel, depth) => {
  const script = new Script();
  for (const note of range(depth)) script.at(4 * note, { issued: { [channel]: 1 } });
  // One note waits outside the RAM.
  expect(Math.floor(cyclesWith(await run(script), `is_full_${channel}`)[0] / 4)).toBe(depth - 3 - 2);
});

test.each([
  ["ring", 0, 12],
  ["buffer", 1, 11],
])("awaits a %s read until its answer is handed on", async (channel, id, last) => {
  const script = new Script().at(0, { issued: { [channel]: 1 } }).at(10, { r: { valid: 1, id, last: 1 } });
  expect(cyclesWith(await run(script), "awaits_reads")).toEqual(during(1, last));
});

test("takes no notice of a beat that nobody asked for, and hands on no bytes after an error", async () => {
  const beat = (id: number, resp: number) => ({ r: { valid: 1, id, last: 1, resp } });
  const script = new Script().from(0, { isLive: 1 }).at(0, beat(0, 2)).at(1, beat(1, 2));
  [0, 2, 0].forEach((resp, at) =>
    script.at(10 + 10 * at, { issued: { buffer: 1 } }).at(15 + 10 * at, beat(1, resp)),
  );
  const samples = await run(script);
  expect([cyclesWith(samples, "buffer_valid"), cyclesWith(samples, "read_error")[0]]).toEqual([[16], 27]);
});

test("takes a beat each cycle, but for one that holds two words of a ring read or comes behind a mark", async () => {
  const script = new Script().from(0, { isLive: 1 });
  script.at(0, { issued: { ring: 1, firstByte: 8, lastByte: 39 } }).at(1, { issued: { buffer: 1 } });
  script.at(2, { issued: { mark: 1 } }).at(3, { issued: { buffer: 1 } });
  script
    .from(10, { r: { valid: 1 } })
    .from(14, { r: { id: 1, last: 1 } })
    .from(16, { r: { valid: 0 } });
  const samples = await run(script);
  expect(cyclesWith(samples, "answers_read_receive_event")).toEqual([12, 13, 14, 15]);
  expect(cyclesWith(samples, "buffer_valid")).toEqual([15, 16, 17]);
  expect(cyclesWithout(samples, "rready")).toEqual([12, 16]);
});

test.each([
  ["SLVERR", { r: { resp: SLVERR } }, {}, 1],
  ["DECERR", { r: { resp: DECERR } }, {}, 1],
  ["a stop", {}, { isLive: 0 }, 0],
])(
  "from %s on, only the receive path gets its words, and they are marked bad",
  async (_, beat, stop, isError) => {
    const script = new Script().from(0, { isLive: 1 }).from(12, stop).at(13, beat);
    const reads = ["readReceiveEntries", "readReceiveEntries", ...RING_READS] as const;
    reads.forEach((name, at) =>
      script
        .at(10 * at, { issued: { ring: 1, code: RING_READS.indexOf(name) } })
        .at(10 * at + 3, { r: { valid: 1, last: 1 } }),
    );
    const samples = await run(script.at(25, { issued: { mark: 1 } }));
    expect(whenValid(samples, "receive_word_valid").map((word) => word.receive_word_is_bad)).toEqual([
      0, 1, 1, 1,
    ]);
    expect(samples.flatMap((sample) => answered(sample, RING_READS))).toEqual([reads[0]]);
    expect([cyclesWith(samples, "buffer_valid"), samples.at(-1)?.read_error]).toEqual([[], isError]);
  },
);

test("tells nobody of a write that is acknowledged after a stop", async () => {
  const script = new Script();
  for (const code of WRITES.keys())
    script.at(code, { issued: { write: 1, code } }).at(10 + code, { writeIsDone: 1 });
  expect((await run(script)).flatMap((sample) => answered(sample, WRITES))).toEqual([]);
});
