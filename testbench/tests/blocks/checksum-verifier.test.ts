import { describe, expect, test } from "vitest";
import {
  checksumsOf,
  DEFAULT_SEGMENT,
  frameOf,
  headerBytes,
  outside,
  SACK_OPTION,
  tunnelOf,
  UDP,
  type Segment,
} from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { HEADER_CORES } from "./cores.js";
import { layoutsFor, randomSegment } from "./frames.js";
import { parsingBench } from "./parsing.js";

describe.each(HEADER_CORES)("the checksum verifier at %s", (_, hardware) => {
  const { plan, bench, parsed, sending } = parsingBench({ ...hardware, maxFrame: 16384 });
  const { ipIsGood, tcpIsGood, allAreGood } = parsed.checksums;
  bench.output("", { ip: ipIsGood, tcp: tcpIsGood, all: allAreGood });

  const verify = async (frames: Uint8Array[]) => {
    const { script, ends } = sending(frames);
    const samples = await script.run(bench);
    return ends.map((end) => samples[end + plan.stages.verified]);
  };
  const GOOD = { ip: 1, tcp: 1, all: 1 };

  test("sums up to the datagram's last byte and no further, in whichever lane that is", async () => {
    const random = new Random(1);
    const frames = Array.from({ length: plan.beatBytes + 1 }, (_, extra) => {
      const trailer = random.bytes(random.pick([0, 1, plan.beatBytes + 3]));
      const segment = randomSegment(random, 0, random.pick(layoutsFor(plan)));
      // The datagram ends at byte 176 + extra, whatever the layout.
      const payload = random.bytes(176 + extra - headerBytes(segment));
      const good = frameOf({ ...segment, payload, trailer });
      const last = good.length - trailer.length - 1;
      return [good, good.with(last, good[last] ^ (1 << random.int(0, 7)))];
    });
    expect(await verify(frames.flat())).toEqual(frames.flatMap(() => [GOOD, { ip: 1, tcp: 0, all: 0 }]));
  });

  test("blames the right checksum for a wrong byte anywhere in the headers", async () => {
    const good = frameOf({ ...DEFAULT_SEGMENT, tcpOptions: SACK_OPTION });
    const spans = [
      { from: 0, to: 12, verdict: GOOD },
      { from: 18, to: 23, verdict: { ip: 0, tcp: 1, all: 0 } },
      { from: 24, to: 26, verdict: { ip: 0, tcp: 1, all: 0 } },
      { from: 26, to: 34, verdict: { ip: 0, tcp: 0, all: 0 } },
      { from: 34, to: 66, verdict: { ip: 1, tcp: 0, all: 0 } },
    ];
    const cases = spans.flatMap(({ from, to, verdict }) =>
      Array.from(good.subarray(from, to), (byte, at) => ({ frame: good.with(from + at, byte ^ 8), verdict })),
    );
    expect(await verify(cases.map(({ frame }) => frame))).toEqual(cases.map(({ verdict }) => verdict));
  });

  test("takes 0xFFFF for 0x0000, and keeps every carry of the longest frame", async () => {
    const { ip, tcp } = checksumsOf({ ...DEFAULT_SEGMENT, ipId: 0 });
    const zero: Segment = { ...DEFAULT_SEGMENT, ipId: ip, urgentPointer: tcp };
    expect(checksumsOf(zero)).toEqual({ ip: 0, tcp: 0 });
    const segments = [
      zero,
      { ...zero, faults: { ipChecksumXor: 0xffff, tcpChecksumXor: 0xffff } },
      { ...DEFAULT_SEGMENT, payload: new Uint8Array(16384 - 54).fill(0xff) },
    ];
    expect(await verify(segments.map(frameOf))).toEqual([GOOD, GOOD, GOOD]);
  });

  if (!plan.tunnels) return;

  test("finds every layout's checksums right with no payload, and a wrong outer UDP checksum in each", async () => {
    const random = new Random(2);
    const segments = layoutsFor(plan).map((layout) => randomSegment(random, 0, layout));
    const wrong = segments
      .filter(({ tunnel }) => tunnel)
      .map((segment) => ({
        ...segment,
        ...outside(segment, { udp: UDP.udp, faults: { tcpChecksumXor: 1 } }),
      }));
    expect(await verify([...segments, ...wrong].map(frameOf))).toEqual([
      ...segments.map(() => GOOD),
      ...wrong.map(() => ({ ...GOOD, all: 0 })),
    ]);
  });

  test("takes a UDP checksum of zero over IPv4 and around a tunnel, and checks both IPv4 headers", async () => {
    const none = { ...UDP, udp: { hasChecksum: false } };
    const cases: [Partial<Segment>, object][] = [
      [none, GOOD],
      [
        { ...none, ipVersion: 6 },
        { ip: 1, tcp: 0, all: 0 },
      ],
      [{ tunnel: tunnelOf("vxlan", { ...none, ipVersion: 6 }) }, GOOD],
      [{ tunnel: tunnelOf("vxlan", { faults: { ipChecksumXor: 1 } }) }, { ip: 0, tcp: 1, all: 0 }],
      [
        { tunnel: tunnelOf("geneve"), faults: { ipChecksumXor: 1 } },
        { ip: 0, tcp: 1, all: 0 },
      ],
    ];
    expect(await verify(cases.map(([fields]) => frameOf({ ...DEFAULT_SEGMENT, ...fields })))).toEqual(
      cases.map(([, verdict]) => verdict),
    );
  });
});
