import { describe, expect, test } from "vitest";
import { Module } from "../../../hdl/lang/index.js";
import { placer } from "../../../hdl/rsc/block.js";
import { checksumVerifier } from "../../../hdl/rsc/parse/checksum-verifier.js";
import { classifier, type ClassifierInputs } from "../../../hdl/rsc/parse/classifier.js";
import { headerParser } from "../../../hdl/rsc/parse/header-parser.js";
import { headerSums } from "../../../hdl/rsc/parse/header-sums.js";
import { checksumsOf, DEFAULT_SEGMENT, frameOf, SACK_OPTION, type Segment } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, Script, WIDTHS } from "./driver.js";
import { feed, randomSegment } from "./frames.js";

describe.each(WIDTHS)("the checksum verifier at %i bits", (dataWidth) => {
  const { plan, inputsOf } = blocksOf({ dataWidth, maxFrame: 16384 });

  // The verifier sums what follows the fixed headers. The other blocks give it the rest.
  const bench = new Module("verifying");
  const place = placer(bench, plan);
  const input = inputsOf<Parameters<typeof headerParser>[2]>("parser", bench);
  const { settings } = inputsOf<ClassifierInputs>("classifier", bench);
  const { outline, header, hasHeader } = place("parser", headerParser, input);
  const { lengths } = place("classifier", classifier, { outline, header, hasHeader, settings });
  const sums = place("sums", headerSums, { header, hasHeader, tcpBytes: lengths.tcpBytes });
  const { checksums } = place("verifier", checksumVerifier, {
    beat: input.beat,
    framing: outline.framing,
    datagramEnd: lengths.datagramEnd,
    hasHeader,
    sums: { headerSum: sums.headerSum, ipIsGood: sums.ipIsGood },
  });
  bench.output("", { ip: checksums.ipIsGood, tcp: checksums.tcpIsGood });

  const verify = async (frames: Uint8Array[]) => {
    const script = new Script();
    const ends = feed(script, plan, frames, new Random(dataWidth), "parser");
    const samples = await script.run(bench);
    return ends.map((end) => samples[end + plan.stages.verified]);
  };
  const GOOD = { ip: 1, tcp: 1 };

  test("sums up to the datagram's last byte and no further, in whichever lane that is", async () => {
    const random = new Random(1);
    const frames = Array.from({ length: plan.beatBytes + 1 }, (_, extra) => {
      const trailer = random.bytes(random.pick([0, 1, plan.beatBytes + 3]));
      const segment = randomSegment(random, 0);
      // The datagram ends at byte 96 + extra, whatever the layout.
      const payload = random.bytes(96 + extra - frameOf(segment).length);
      const good = frameOf({ ...segment, payload, trailer });
      const last = good.length - trailer.length - 1;
      return [good, good.with(last, good[last] ^ (1 << random.int(0, 7)))];
    });
    expect(await verify(frames.flat())).toEqual(frames.flatMap(() => [GOOD, { ip: 1, tcp: 0 }]));
  });

  test("blames the right checksum for a wrong byte anywhere in the headers", async () => {
    const good = frameOf({ ...DEFAULT_SEGMENT, tcpOptions: SACK_OPTION });
    const spans = [
      { from: 0, to: 12, verdict: GOOD },
      { from: 18, to: 23, verdict: { ip: 0, tcp: 1 } },
      { from: 24, to: 26, verdict: { ip: 0, tcp: 1 } },
      { from: 26, to: 34, verdict: { ip: 0, tcp: 0 } },
      { from: 34, to: 66, verdict: { ip: 1, tcp: 0 } },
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
});
