import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { placer } from "../../../hdl/rsc/block.js";
import { incrementalChecksum } from "../../../hdl/rsc/decide/incremental-checksum.js";
import type { Decision } from "../../../hdl/rsc/decide/joiner.js";
import { PROTOCOL } from "../../../hdl/rsc/layouts.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import { frameAt } from "../../../hdl/rsc/parse/frame.js";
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
import { LARGE, LARGE_CORE, NARROW, VIRTIO } from "./cores.js";
import {
  addressesOf,
  LAYOUTS,
  layoutsFor,
  merged,
  randomSegment,
  successor,
  summaryOf,
  unitOf,
} from "./frames.js";
import { parsingBench } from "./parsing.js";
import { sampleOf, whenValid, type Sample } from "./samples.js";

const fold = (sum: number) => (sum === 0 ? 0 : ((sum - 1) % 0xffff) + 1);

/** A unit's segments so far. The last of them comes now, unless it `leavesAlone` and touches no unit. */
type Step = { entry: number; segments: Segment[]; leavesAlone?: boolean };

const growing = (segments: Segment[]) =>
  segments.map((_, index) => ({ entry: 1, segments: segments.slice(0, index + 1) }));

/** For a host that finishes the checksum. */
function pseudoSumOf(unit: Segment) {
  const addresses = addressesOf(unit);
  const words = range(addresses.length / 2).map((word) => addresses.readUInt16BE(2 * word));
  const transportBytes = unit.udp ? 8 : unit.timestamp ? 32 : 20;
  const protocol = unit.udp ? PROTOCOL.udp : PROTOCOL.tcp;
  return fold(words.reduce((sum, word) => sum + word, protocol + transportBytes + unit.payload.length));
}

function checksumBench(hardware: Partial<Hardware>) {
  const { plan, inputsOf, bench, parsed, sending } = parsingBench(hardware);
  const { decision } = inputsOf<{ decision: Decision }>("checksum", bench);
  const frame = frameAt(bench, plan, parsed.frame, plan.stages.decided);
  bench.output("", placer(bench, plan)("summing", incrementalChecksum, { decision, frame }));

  function headerOf(segments: Segment[], gro: boolean) {
    const unit = merged(segments);
    if (plan.delivery === "virtio") return { ...summaryOf(segments), pseudoSum: pseudoSumOf(unit) };
    return { ...summaryOf(segments), ...(unit.udp && !gro && { ipChecksum: 0, udpChecksum: 0 }) };
  }

  /** The segments come as fast as frames can. */
  async function check(steps: Step[], { gro = true, asSent = (segment: Segment) => segment } = {}) {
    const latest = steps.map(({ segments }) => segments[segments.length - 1]);
    const { script, ends } = sending(latest.map((segment) => frameOf(asSent(segment))));
    script.from(0, { parser: { settings: { gro } } });
    const expected = steps.flatMap<Sample>(({ entry, segments, leavesAlone }, index) => {
      const [segment, summary, joined] = [latest[index], summaryOf(segments), segments.length > 1];
      const bytes = headerBytes(segment) + merged(segments).payload.length;
      // What a new unit finds in its entry is stale, and must not matter.
      const before = { bytes: joined ? bytes - segment.payload.length : index };
      const after = { bytes, count: summary.count, hasData: summary.hasData };
      script.at(ends[index] + plan.stages.decided, {
        checksum: { decision: { entry, opened: !joined && !leavesAlone, joined, before, after } },
      });
      if (leavesAlone) return [];
      return joined ? sampleOf(bench, { header: { payload: headerOf(segments, gro) } }) : {};
    });
    expect(whenValid(await script.run(bench), "header_valid")).toMatchObject(expected);
  }
  return { plan, check };
}

const NARROW_TUNNELS = ["a narrow core with tunnels and UDP", { tunnels: true, udp: true }] as const;

describe.each([NARROW, NARROW_TUNNELS, VIRTIO, LARGE])("the incremental checksum of %s", (_, hardware) => {
  const { plan, check } = checksumBench(hardware);
  const layouts = layoutsFor(plan);
  const kinds = [LAYOUTS.slice(0, 1), LAYOUTS, layouts.filter(({ outer }) => !outer), layouts, layouts];

  test("gives the header of a computation from scratch after every join, for interleaved units", async () => {
    const random = new Random(plan.dataWidth);
    const units: Segment[][] = [];
    const steps = range(plan.backToBack ? 200 : 80).map(() => {
      const entry = random.pick([0, 0, 0, 1, 3]);
      const unit = units[entry];
      const seq = random.pick([random.uint32(), 2 ** 32 - random.int(1, 20)]);
      const first = { ...randomSegment(random, random.int(1, 9), random.pick(random.pick(kinds))), seq };
      if (random.chance(0.1)) return { entry, segments: [first], leavesAlone: true };
      const joins = unit && random.chance(0.75);
      units[entry] = joins ? [...unit, successor(random, unit[unit.length - 1], random.int(1, 9))] : [first];
      return { entry, segments: units[entry] };
    });
    await check(steps);
  });

  if (plan.udp)
    test("leaves the checksums of a UDP unit zero under the ndis rules, unless it is for virtio", async () => {
      const random = new Random(4);
      const units = [true, false].map((isUdp) => unitOf(random, { ...LAYOUTS[0], isUdp }, [5, 5, 2]));
      await check(units.flatMap(growing), { gro: false });
    });

  if (plan.delivery === "virtio")
    test("carries round when the pseudo-header's sum passes 0xFFFF", async () => {
      const unit = unitOf(new Random(5), LAYOUTS[0], [3, 3]);
      const sourceIp = Buffer.alloc(16);
      sourceIp.writeUInt16BE(0xfffe - pseudoSumOf({ ...unit[0], sourceIp }), 14);
      const segments = unit.map((segment) => ({ ...segment, sourceIp }));
      expect(pseudoSumOf(merged(segments))).toBe(2);
      await check(growing(segments));
    });
});

test("the incremental checksum tells a unit that has just opened from its neighbour and its predecessor", async () => {
  // Only at this width can segments with a timestamp or in a tunnel come in consecutive cycles.
  const { plan, check } = checksumBench({ ...LARGE_CORE, dataWidth: 1024 });
  const random = new Random(7);
  const layouts = layoutsFor(plan).filter(({ vlans, outer }) => vlans.length === 0 && !outer?.optionWords);
  await check(
    layouts.flatMap((layout) => {
      const [opens, joins, joinsAgain] = growing(unitOf(random, layout, [2, 2, 2]));
      return [opens, joins, { entry: 0, segments: unitOf(random, LAYOUTS[1], [2]) }, joinsAgain];
    }),
  );
});

describe("the incremental checksum", () => {
  const { check } = checksumBench(LARGE_CORE);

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
    const asSent = (segment: Segment) =>
      segment.tunnel ? { ...segment, ...outside(segment, { faults: { ipChecksumXor: 0xffff } }) } : segment;
    await check(steps, { asSent });
  });

  test("carries round twice where a falling hop limit lifts the outer UDP checksum just past zero", async () => {
    const outer = { kind: "vxlan", ipVersion: 4, optionWords: 0 } as const;
    const unit = unitOf(new Random(6), { ...LAYOUTS[0], ipVersion: 6, outer }, [3, 3]);
    const fromPort = (sourcePort: number) =>
      unit.map((segment, at) => ({
        ...segment,
        ttl: [200, 100][at],
        ...outside(segment, { ...UDP, sourcePort }),
      }));
    const segments = fromPort(fold(outerChecksumsOf(merged(fromPort(0))).tcp + 0xfffe));
    expect(outerChecksumsOf(merged(segments)).tcp).toBe(1);
    await check(growing(segments));
  });

  test("is right for the longest unit, whose frame is longer than 16 bits can say", async () => {
    const segments = unitOf(new Random(2), LAYOUTS[9], [65535 - 52 - 7 * 8191, ...range(7).map(() => 8191)]);
    expect(frameOf(merged(segments))).toHaveLength(65557);
    await check(growing(segments));
  });
});
