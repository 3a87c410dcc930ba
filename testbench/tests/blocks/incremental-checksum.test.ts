import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { checksumsOf, frameOf, headerBytes, wordSum, type Segment } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, sampleOf, Script, whenValid } from "./driver.js";
import {
  addressesOf,
  framingOf,
  headerOf,
  LAYOUTS,
  merged,
  randomSegment,
  successor,
  summaryOf,
} from "./frames.js";

const fold = (sum: number) => (sum === 0 ? 0 : ((sum - 1) % 0xffff) + 1);

/** The sums of `ChecksumShares`, taken from the frame's bytes. */
function sharesOf(segment: Segment) {
  const frame = frameOf(segment);
  const ip = 14 + 4 * segment.vlans.length;
  const tcp = ip + (segment.ipVersion === 4 ? 20 : 40);
  const sum = (from: number, to: number) => wordSum(frame, tcp + from, tcp + to);
  const addresses = wordSum(addressesOf(segment));
  const [optionStart, stamps] = segment.timestamp ? [sum(20, 24), sum(24, 32)] : [0, 0];
  return {
    first: fold(addresses + 6 + sum(0, 8) + (sum(12, 14) & ~8) + sum(18, 20) + optionStart),
    last: fold(sum(8, 12) + sum(14, 16) + stamps),
    payload: fold(wordSum(segment.payload)),
    ipFirst: fold(addresses + 6 + wordSum(frame, ip, ip + 2) + wordSum(frame, ip + 4, ip + 8)),
  };
}

describe.each([64, 256, 512] as const)("the incremental checksum at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ dataWidth });
  const checksum = block("checksum");

  /** Each step is a unit's segments so far. They come as fast as frames can. */
  async function check(steps: { entry: number; segments: Segment[] }[]) {
    const script = new Script();
    const expected = steps.map(({ entry, segments }, index) => {
      const [segment, summary] = [segments[segments.length - 1], summaryOf(segments)];
      const bytes = headerBytes(segment) + merged(segments).payload.length;
      const payloadBytes = segment.payload.length;
      script.at(index * plan.lookupSpacing, {
        decision: {
          ...{ entry, opened: segments.length === 1, joined: segments.length > 1 },
          // What a new unit finds in its entry is stale, and must not matter.
          before: { bytes: segments.length > 1 ? bytes - payloadBytes : index },
          after: { bytes, count: summary.count, hasData: summary.hasData },
        },
        frame: {
          traits: { payloadBytes },
          outline: { framing: framingOf(segment) },
          header: { tsval: index, ...headerOf(segment) },
          shares: sharesOf(segment),
        },
      });
      return sampleOf(checksum, { header: { payload: summary } });
    });
    expect(whenValid(await script.run(checksum), "header_valid")).toMatchObject(expected);
  }
  const growing = (segments: Segment[]) =>
    segments.map((_, index) => ({ entry: 1, segments: segments.slice(0, index + 1) }));

  test("gives the header of a computation from scratch after every join, for interleaved units", async () => {
    const random = new Random(dataWidth);
    const units: Segment[][] = [];
    const steps = range(400).map(() => {
      const entry = random.pick([0, 0, 0, 1, 3]);
      const unit = units[entry];
      const joins = unit && random.chance(0.8);
      units[entry] = joins
        ? [...unit, successor(random, unit[0], random.int(0, 9))]
        : [randomSegment(random, random.int(1, 9))];
      return { entry, segments: units[entry] };
    });
    await check(steps);
  });

  test("gives 0x0000, never 0xFFFF, and is right on either side of it", async () => {
    const random = new Random(1);
    const steps = [0xfffe, 0, 1].flatMap((offset) => {
      const first = { ...randomSegment(random, 3, LAYOUTS[1]), ipId: 0, urgentPointer: 0 };
      const second = successor(random, first, 4);
      const { ip, tcp } = checksumsOf(merged([first, second]));
      return growing([{ ...first, ipId: fold(ip + offset), urgentPointer: fold(tcp + offset) }, second]);
    });
    expect(summaryOf(steps[3].segments)).toMatchObject({ ipChecksum: 0, tcpChecksum: 0 });
    await check(steps);
  });

  test("is right for the longest unit, whose frame is longer than 16 bits can say", async () => {
    const random = new Random(2);
    const first = randomSegment(random, 65535 - 52 - 7 * 8191, LAYOUTS[9]);
    const segments = [first, ...range(7).map(() => successor(random, first, 8191))];
    expect(frameOf(merged(segments))).toHaveLength(65557);
    await check(growing(segments));
  });
});
