// The input port: which frames are kept, what becomes of their beats, and when the sender has to wait.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { littleEndian, lowBits } from "./bits.js";
import { blocksOf } from "./cores.js";
import { onBench, Script } from "./driver.js";
import { cyclesWith, cyclesWithout, whenValid } from "./samples.js";

/** The port closes once the FIFO has no more free beats than this, and the news takes some cycles to get there. */
const [MARGIN, NEWS_CYCLES] = [10, 5];

describe.each([
  [64, 1536, "stall"],
  [128, 1536, "stall"],
  [512, 1536, "stall"],
  [512, 1518, "drop"],
] as const)("the ingress at %i bits, for frames up to %i bytes, set to %s", (dataWidth, maxFrame, policy) => {
  const { plan, block } = blocksOf({ dataWidth, maxFrame, ingress: policy });
  const { beatBytes, frameFifoBeats } = plan;
  const ingress = block("ingress");

  /** A frame that fills its last beat may end in one more, which is empty. */
  function beatsOf(random: Random, length: number, user: number) {
    const count = Math.ceil(length / beatBytes) + Number(length % beatBytes === 0 && random.chance(0.5)) || 1;
    return range(count).map((index) => {
      const [bytes, last] = [random.bytes(beatBytes), index === count - 1];
      const used = Math.min(beatBytes, length - index * beatBytes);
      const port = {
        tdata: littleEndian(bytes),
        tkeep: lowBits(used),
        tlast: last,
        tuser: last ? user : 1 - user,
      };
      return { port, index, last, used, data: littleEndian(bytes.subarray(0, used)) };
    });
  }

  test("shows every beat, keeps the frames of 1 to max-frame bytes for fetching, and counts the others", async () => {
    const random = new Random(dataWidth);
    const lengths = random.shuffled([
      ...[0, maxFrame, maxFrame, maxFrame - beatBytes, maxFrame + 1, maxFrame + 2 * beatBytes],
      ...range(beatBytes).map((lane) => random.int(0, 2) * beatBytes + lane + 1),
      ...range(12).map(() => random.int(1, 3) * beatBytes),
    ]);
    // The first is dropped before the FIFO has held any.
    const frames = [0, ...lengths].map((length) => {
      const user = random.int(0, 1);
      return { length, user, beats: beatsOf(random, length, user) };
    });
    const beats = frames.flatMap((frame) => frame.beats);
    let [sent, fetchable] = [0, 0];
    const samples = await onBench(ingress, (bench) =>
      bench.answer(2 * beats.length + 100, (_, before) => {
        if (before.stream_tvalid && before.tready !== 0) sent++;
        if (before.frame_valid) fetchable += Math.ceil(Number(before.frame_bytes) / beatBytes);
        const fetch = fetchable > 0 && random.chance(0.9);
        if (fetch) fetchable--;
        const isWaiting = before.stream_tvalid === 1 && before.tready === 0;
        const tvalid = isWaiting || (sent < beats.length && random.chance(0.8));
        const junk = {
          tdata: random.bits(dataWidth),
          tkeep: random.bits(beatBytes),
          tlast: random.chance(0.5),
        };
        const congested = policy === "stall" && random.chance(0.1);
        return { stream: { ...(tvalid ? beats[sent].port : junk), tvalid }, fetch, congested };
      }),
    );

    const shown = whenValid(samples, "beat_valid");
    expect(shown.map((beat) => [beat.beat_index, beat.beat_first, beat.beat_last, beat.beat_data])).toEqual(
      beats.map(({ index, last, data }) => [index, Number(index === 0), Number(last), data]),
    );

    const isKept = ({ length }: { length: number }) => length > 0 && length <= maxFrame;
    const ends = cyclesWith(samples, "beat_valid").filter((cycle) => samples[cycle].beat_last);
    const verdicts = ends.map((cycle) => cycle + 1);
    expect(cyclesWith(samples, "frame_valid")).toEqual(verdicts.filter((_, at) => isKept(frames[at])));
    expect(cyclesWith(samples, "dropped_for_length")).toEqual(
      verdicts.filter((_, at) => !isKept(frames[at])),
    );
    const kept = frames.filter(isKept);
    expect(whenValid(samples, "frame_valid").map((frame) => [frame.frame_bytes, frame.frame_user])).toEqual(
      kept.map(({ length, user }) => [length, user]),
    );
    expect(cyclesWith(samples, "fetch").map((cycle) => samples[cycle + 2].fetched_data)).toEqual(
      kept.flatMap((frame) => frame.beats.flatMap(({ used, data }) => (used > 0 ? data : []))),
    );
  });

  test("keeps the longest frame though tkeep is full in a pause before its last beat", async () => {
    const whole = Math.floor(maxFrame / beatBytes);
    const script = new Script().from(0, { stream: { tkeep: lowBits(beatBytes) } });
    range(whole).forEach((index) => script.at(index, { stream: { tvalid: 1, tdata: index + 1 } }));
    script.at(whole + 2, { stream: { tvalid: 1, tlast: 1, tkeep: lowBits(maxFrame % beatBytes) } });
    // The next frame must not take its place.
    script.at(whole + 3, { stream: { tvalid: 1, tlast: 1 } }).at(whole + 10, { fetch: 1 });
    const samples = await script.run(ingress);
    expect(whenValid(samples, "frame_valid").map((frame) => frame.frame_bytes)).toEqual([
      maxFrame,
      beatBytes,
    ]);
    expect(samples[whole + 12].fetched_data).toBe(1n);
  });

  /** Frames of one beat, in every cycle. */
  const flood = () => new Script().from(0, { stream: { tvalid: 1, tlast: 1, tkeep: lowBits(beatBytes) } });
  const capacity = frameFifoBeats - MARGIN + NEWS_CYCLES;

  if (policy === "drop") {
    test("drops a whole frame if any beat finds no room, and counts it once", async () => {
      const script = new Script();
      const BEATS = 3;
      // Frame n meets congestion at its beat n. The fourth meets none, and the fifth is empty as well.
      for (const frame of range(4)) {
        for (const beat of range(BEATS))
          script.at(10 * frame + beat, {
            stream: { tvalid: 1, tlast: beat === BEATS - 1, tkeep: lowBits(beatBytes) },
          });
        script.at(10 * frame + frame, { congested: 1 });
      }
      script.at(40, { stream: { tvalid: 1, tlast: 1 }, congested: 1 });
      const samples = await script.run(ingress);
      const framesWith = (output: string) =>
        cyclesWith(samples, output).map((cycle) => Math.floor(cycle / 10));
      expect(["dropped_for_room", "frame_valid", "dropped_for_length"].map(framesWith)).toEqual([
        [0, 1, 2],
        [3],
        [4],
      ]);
    });
    return;
  }

  test("holds the sender in reset and in the cycle after congestion, and in no other", async () => {
    const script = flood().at(5, { congested: 1 }).at(9, { congested: 1 }).at(10, { congested: 1 });
    const samples = await script.at(20, { rst: 1 }).run(ingress, 5);
    expect(cyclesWithout(samples, "tready")).toEqual([6, 10, 11, 20]);
  });

  test("takes beats until its FIFO is nearly full, and again once it is below that", async () => {
    const resumes = frameFifoBeats + 20;
    const samples = await flood().from(resumes, { fetch: 1 }).run(ingress, 20);
    const taken = cyclesWith(samples, "tready");
    expect(taken.filter((cycle) => cycle < resumes)).toEqual(range(capacity));
    // The beats above the mark, and one more, must leave. A fetch is news one cycle sooner than a beat.
    expect(taken[capacity]).toBe(resumes + NEWS_CYCLES + (NEWS_CYCLES - 1));
  });
});
