import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { frameOf, headerBytes, type Segment } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { beatsOf, lowBits } from "./bits.js";
import { blocksOf, HEADER_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { framingOf, LAYOUTS, layoutsFor, merged, randomSegment, summaryOf, unitOf } from "./frames.js";
import { widthOf, type Stimulus } from "./ports.js";
import { sampleOf, whenValid, type Sample } from "./samples.js";

const NO_COUNTS = { segCount: 0, dupAckCount: 0, tsDelta: 0, segSize: 0 };

describe.each(HEADER_CORES)("the header rewrite at %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const { beatBytes, dataWidth } = plan;
  const rewrite = block("rewrite");
  const headerBeats = 2 ** widthOf(rewrite, "beat_index");

  function output(random: Random) {
    const script = new Script();
    const expected: Sample[] = [];
    let cycle = 1;
    const withJunk = (bytes: Uint8Array) =>
      beatsOf(Uint8Array.from([...bytes, ...random.bytes(-bytes.length & (beatBytes - 1))]), beatBytes);
    return {
      /** Reads out a unit as the buffer holds it: the first frame's headers, then every payload. */
      buffered(segments: Segment[], summary: Stimulus) {
        const [first] = segments;
        const stored = Uint8Array.from([
          ...frameOf(first).subarray(0, headerBytes(first)),
          ...merged(segments).payload,
        ]);
        const isMerged = segments.length > 1;
        const readRequest = {
          ...{ lastByte: stored.length - 1, isMerged, reason: 22, framing: framingOf(first, plan) },
          hasTimestamp: first.timestamp !== undefined,
        };
        withJunk(stored).forEach((word, index, words) => {
          const beat = {
            ...{ valid: 1, last: index === words.length - 1, index: index % headerBeats, readRequest },
            isRewritten: isMerged && index < headerBeats,
          };
          cycle += random.chance(0.1) ? 2 : 1;
          script.at(cycle - 1, { coming: beat });
          script.at(cycle, { beat, words: { [index % 2]: word, [1 - (index % 2)]: random.bits(dataWidth) } });
          script.at(cycle + 1, { summary: { tsval: 0xa5a5a5a5, ipChecksum: 0xa5a5, ...summary } });
        });
      },
      direct(bytes: Uint8Array) {
        withJunk(bytes).forEach((data, index, beats) => {
          const last = index === beats.length - 1;
          script.at(++cycle, { direct: { valid: 1, last, data, lastByte: bytes.length - 1, reason: 5 } });
        });
      },
      expectFrame(bytes: Uint8Array, meta: Stimulus) {
        beatsOf(bytes, beatBytes).forEach((data, index, beats) => {
          const keep = lowBits(Math.min(beatBytes, bytes.length - index * beatBytes));
          const beat = { data, keep, last: index === beats.length - 1 };
          expected.push(
            sampleOf(rewrite, { outgoing: { ...beat, meta: { frameBytes: bytes.length, ...meta } } }),
          );
        });
      },
      async run() {
        const samples = await script.run(rewrite);
        expect(whenValid(samples, "valid")).toMatchObject(expected);
        return whenValid(samples, "coalesced_events").map((sample) => [
          sample.coalesced_frames,
          sample.coalesced_octets,
        ]);
      },
    };
  }

  test("makes the frame that a sender would have, in every layout", async () => {
    const random = new Random(dataWidth);
    const { buffered, expectFrame, run } = output(random);
    const counts = random.shuffled([...layoutsFor(plan), ...LAYOUTS]).map((layout, index) => {
      // The long ones run past the point where the beat index starts again.
      const segments = unitOf(random, layout, [
        index % 2 ? 1 : 200,
        ...range(random.int(1, 3)).map(() => random.int(1, 9)),
      ]);
      const summary = summaryOf(segments);
      const { tsDelta, segSize } = summary;
      buffered(segments, summary);
      expectFrame(frameOf(merged(segments)), {
        segCount: segments.length,
        dupAckCount: 0,
        tsDelta,
        segSize,
        reason: 22,
      });
      return [segments.length, merged(segments).payload.length];
    });
    expect(await run()).toEqual(counts);
  });

  test("reports a unit of ACKs as one segment and its duplicates", async () => {
    const random = new Random(1);
    const { buffered, expectFrame, run } = output(random);
    const ack = randomSegment(random, 0);
    buffered([ack, ack], { ...summaryOf([ack, ack]), count: 65535 });
    expectFrame(frameOf(ack), { ...NO_COUNTS, segCount: 1, dupAckCount: 65535 });
    expect(await run()).toEqual([[65536, 0]]);
  });

  test("leaves a lone frame as it is, from the buffer or direct, with zeros in its spare lanes", async () => {
    const random = new Random(2);
    const { buffered, direct, expectFrame, run } = output(random);
    for (const length of range(beatBytes + 1)) {
      const [segment, bytes] = [randomSegment(random, length), random.bytes(length + 1)];
      buffered([segment], summaryOf([randomSegment(random, 7)]));
      expectFrame(frameOf(segment), { ...NO_COUNTS, reason: 22 });
      direct(bytes);
      expectFrame(bytes, { ...NO_COUNTS, reason: 5 });
    }
    expect(await run()).toEqual([]);
  });
});
