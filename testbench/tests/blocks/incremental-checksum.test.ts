import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { placer } from "../../../hdl/rsc/block.js";
import { incrementalChecksum } from "../../../hdl/rsc/decide/incremental-checksum.js";
import type { Decision } from "../../../hdl/rsc/decide/joiner.js";
import {
  checksumsOf,
  frameOf,
  headerBytes,
  outerChecksumsOf,
  outside,
  UDP,
  type Segment,
} from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { sampleOf, whenValid } from "./driver.js";
import { LAYOUTS, layoutsFor, merged, randomSegment, successor, summaryOf, unitOf } from "./frames.js";
import { parsingBench } from "./parsing.js";

const fold = (sum: number) => (sum === 0 ? 0 : ((sum - 1) % 0xffff) + 1);

describe.each([64, 512] as const)("the incremental checksum at %i bits", (dataWidth) => {
  const { plan, inputsOf, bench, parsed, sending } = parsingBench({ dataWidth, tunnels: true, udp: true });
  const { decision } = inputsOf<{ decision: Decision }>("checksum", bench);
  bench.output("", placer(bench, plan)("summing", incrementalChecksum, { decision, frame: parsed.frame }));

  /** Each step is a unit's segments so far. They come as fast as frames can. */
  async function check(
    steps: { entry: number; segments: Segment[] }[],
    asSent: (segment: Segment) => Partial<Segment> = () => ({}),
  ) {
    const latest = steps.map(({ segments }) => segments[segments.length - 1]);
    const { script, ends } = sending(latest.map((segment) => frameOf({ ...segment, ...asSent(segment) })));
    script.from(0, { parser: { settings: { gro: 1 } } });
    const expected = steps.map(({ entry, segments }, index) => {
      const [segment, summary, joined] = [latest[index], summaryOf(segments), segments.length > 1];
      const bytes = headerBytes(segment) + merged(segments).payload.length;
      // What a new unit finds in its entry is stale, and must not matter.
      const before = { bytes: joined ? bytes - segment.payload.length : index };
      const after = { bytes, count: summary.count, hasData: summary.hasData };
      script.at(ends[index] + plan.stages.decided, {
        checksum: { decision: { entry, opened: !joined, joined, before, after } },
      });
      return joined ? sampleOf(bench, { header: { payload: summary } }) : {};
    });
    expect(whenValid(await script.run(bench), "header_valid")).toMatchObject(expected);
  }
  const growing = (segments: Segment[]) =>
    segments.map((_, index) => ({ entry: 1, segments: segments.slice(0, index + 1) }));

  test("gives the header of a computation from scratch after every join, for interleaved units", async () => {
    const random = new Random(dataWidth);
    const units: Segment[][] = [];
    const steps = range(300).map(() => {
      const entry = random.pick([0, 0, 0, 1, 3]);
      const unit = units[entry];
      const layout = random.pick(random.pick([LAYOUTS, layoutsFor(plan).slice(0, 18), layoutsFor(plan)]));
      units[entry] =
        unit && random.chance(0.75)
          ? [...unit, successor(random, unit[unit.length - 1], random.int(1, 9))]
          : [
              {
                ...randomSegment(random, random.int(1, 9), layout),
                seq: random.pick([random.uint32(), 2 ** 32 - random.int(1, 20)]),
              },
            ];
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

  test("gives 0xFFFF for a UDP checksum of zero, and 0x0000 for an outer IPv4 checksum that came as 0xFFFF", async () => {
    const random = new Random(3);
    const steps = [
      { isUdp: true },
      { outer: { kind: "vxlan", ipVersion: 4, optionWords: 0 } } as const,
    ].flatMap((kind) => {
      const unit = unitOf(random, { ...LAYOUTS[0], ...kind }, "outer" in kind ? [3, 0] : [3, 3]);
      const changed = (fields: Partial<Segment>) =>
        unit.map((segment) => ({ ...segment, ...outside(segment, { ...UDP, ...fields }) }));
      const { ip, tcp } = outerChecksumsOf(merged(changed({ sourcePort: 0, ipId: 0 })));
      const segments = changed({ sourcePort: tcp, ipId: ip });
      expect(outerChecksumsOf(merged(segments))).toEqual({ ip: 0, tcp: 0xffff });
      return growing(segments);
    });
    await check(steps, (segment) =>
      segment.tunnel ? outside(segment, { faults: { ipChecksumXor: 0xffff } }) : {},
    );
  });

  test("is right for the longest unit, whose frame is longer than 16 bits can say", async () => {
    const segments = unitOf(new Random(2), LAYOUTS[9], [65535 - 52 - 7 * 8191, ...range(7).map(() => 8191)]);
    expect(frameOf(merged(segments))).toHaveLength(65557);
    await check(growing(segments));
  });
});
