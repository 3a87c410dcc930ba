import { describe, expect, test } from "vitest";
import { checksumsOf, frameOf, headerBytes, SACK_OPTION, tcpFrame } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, sampleOf, Script, WIDTHS } from "./driver.js";
import { feed, framingOf, headerOf, LAYOUTS, randomSegment } from "./frames.js";

const TAG = 0x81000064;
const TWO_TAGS = [0x88a80007, TAG];

const CLASSES = [
  ["one byte", { faults: { cutTo: 1 } }, "C1"],
  ["ARP", { faults: { etherType: 0x0806 } }, "C1"],
  ["three tags", { vlans: [TAG, TAG, TAG] }, "C1"],
  ["version 6 under IPv4's EtherType", { faults: { versionField: 6 } }, "C1"],
  ["version 4 under IPv6's EtherType", { ipVersion: 6, faults: { versionField: 4 } }, "C1"],
  ["IHL 4", { faults: { ihl: 4 } }, "C1"],
  ["UDP", { protocol: 17 }, "C1"],
  ["a UDP fragment", { protocol: 17, ipFlags: 1 }, "C1"],
  ["IPv4 protocol 44", { protocol: 44 }, "C1"],
  ["AH in IPv6", { ipVersion: 6, protocol: 51 }, "C1"],
  ["IPv4 options", { ipOptions: new Uint8Array(4) }, "C2"],
  ["a first fragment", { ipFlags: 1 }, "C2"],
  ["fragment offset 1", { fragmentOffset: 1 }, "C2"],
  ["fragment offset 4096", { fragmentOffset: 4096 }, "C2"],
  ...[0, 43, 44, 60].map(
    (protocol) => [`next header ${protocol}`, { ipVersion: 6, protocol }, "C2"] as const,
  ),
  ["33 bytes of IPv4", { faults: { cutTo: 33 } }, "C1"],
  ["34 bytes of IPv4", { faults: { cutTo: 34 } }, "C2"],
  ["37 bytes of IPv4", { faults: { cutTo: 37 } }, "C2"],
  ["38 bytes of IPv4", { faults: { cutTo: 38 } }, "ports"],
  ["61 bytes of tagged IPv6", { ipVersion: 6, vlans: TWO_TAGS, faults: { cutTo: 61 } }, "C1"],
  ["62 bytes of tagged IPv6", { ipVersion: 6, vlans: TWO_TAGS, faults: { cutTo: 62 } }, "C2"],
  ["65 bytes of tagged IPv6", { ipVersion: 6, vlans: TWO_TAGS, faults: { cutTo: 65 } }, "C2"],
  ["66 bytes of tagged IPv6", { ipVersion: 6, vlans: TWO_TAGS, faults: { cutTo: 66 } }, "ports"],
] as const;

describe.each(WIDTHS)("the header parser at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ dataWidth });
  const parser = block("parser");
  const parse = async (frames: Uint8Array[]) => {
    const script = new Script();
    const ends = feed(script, plan, frames, new Random(dataWidth));
    const samples = await script.run(parser);
    return ends.map((end) => samples[end + plan.stages.parsed]);
  };

  test("finds every field in every layout, whatever the frame before was", async () => {
    const random = new Random(1);
    const segments = random
      .shuffled([...LAYOUTS, ...LAYOUTS, ...LAYOUTS])
      .map((layout) => randomSegment(random, random.pick([0, 1, 70]), layout));
    const parsed = await parse(segments.map(frameOf));
    segments.forEach((segment, index) => {
      const bytes = headerBytes(segment) + segment.payload.length;
      const ipLength = bytes - 14 - 4 * segment.vlans.length - (segment.ipVersion === 6 ? 40 : 0);
      expect(parsed[index]).toMatchObject(
        sampleOf(parser, {
          header: { ...headerOf(segment), checksum: checksumsOf(segment).tcp },
          outline: { bytes, ipLength, framing: framingOf(segment), showsPorts: 1, hidesPorts: 0 },
        }),
      );
    });
  });

  test("tells C1, C2 and frames with ports apart", async () => {
    const parsed = await parse(CLASSES.map(([, fields]) => tcpFrame(fields)));
    const names: Record<string, string> = { "0,0": "C1", "1,0": "C2", "0,1": "ports" };
    expect(
      parsed.map((sample, index) => [
        CLASSES[index][0],
        names[`${sample.outline_hides_ports},${sample.outline_shows_ports}`],
      ]),
    ).toEqual(CLASSES.map(([name, , expected]) => [name, expected]));
  });

  test("sees a timestamp only where it is the one option", async () => {
    const timestamp = { value: 1, echo: 2 };
    const parsed = await parse([
      tcpFrame({ timestamp }),
      tcpFrame({ timestamp, tcpOptions: SACK_OPTION }),
      tcpFrame({ tcpOptions: SACK_OPTION }),
      tcpFrame({ payload: Uint8Array.of(1, 1, 8, 10, 0, 0, 0, 1, 0, 0, 0, 2) }),
    ]);
    expect(parsed.map((sample) => sample.header_has_timestamp)).toEqual([1, 0, 0, 0]);
  });
});
