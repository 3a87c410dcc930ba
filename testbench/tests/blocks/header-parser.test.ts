import { describe, expect, test } from "vitest";
import {
  frameOf,
  headerBytes,
  SACK_OPTION,
  tcpFrame,
  tunnelOf,
  UDP,
  type Segment,
} from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, HEADER_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { feed, framingOf, headerOf, layoutsFor, randomSegment, wrappingOf } from "./frames.js";
import { tunnelSettings } from "./parsing.js";
import { stagesOf } from "./ports.js";
import { sampleOf, type Sample } from "./samples.js";

const TAG = 0x81000064;
const TWO_TAGS = [0x88a80007, TAG];

const CLASSES = [
  ["one byte", { faults: { cutTo: 1 } }, "C1"],
  ["ARP", { faults: { etherType: 0x0806 } }, "C1"],
  ["three tags", { vlans: [TAG, TAG, TAG] }, "C1"],
  ["version 6 under IPv4's EtherType", { faults: { versionField: 6 } }, "C1"],
  ["version 4 under IPv6's EtherType", { ipVersion: 6, faults: { versionField: 4 } }, "C1"],
  ["IHL 4", { faults: { ihl: 4 } }, "C1"],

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

const VXLAN = tunnelOf("vxlan");
const GENEVE = tunnelOf("geneve", {}, { options: new Uint8Array(8) });

/** With tunnels and UDP. Without them all of these are C1. */
const UDP_CLASSES: [string, Partial<Segment>, string][] = [
  ["UDP", UDP, "ports"],
  ["a UDP fragment", { ...UDP, ipFlags: 1 }, "C2"],
  ["UDP after IPv4 options", { ...UDP, ipOptions: new Uint8Array(4) }, "C2"],
  ["37 bytes of UDP", { ...UDP, faults: { cutTo: 37 } }, "C2"],
  ["VXLAN without its I flag", { tunnel: { ...VXLAN, headerXor: 0x08000000 } }, "C2"],
  ["Geneve version 1", { tunnel: { ...GENEVE, headerXor: 0x40000000 } }, "C2"],
  ["Geneve around IPv4", { tunnel: { ...GENEVE, headerXor: 0x6558 ^ 0x0800 } }, "C2"],
  ...[12, 16].map((bytes): [string, Partial<Segment>, string] => [
    `${bytes} bytes of Geneve options`,
    { tunnel: { ...GENEVE, options: new Uint8Array(bytes) } },
    "C2",
  ]),
  ["an inner tag", { tunnel: { ...VXLAN, inner: { vlans: [TAG] } } }, "C2"],
  ["inner ARP", { tunnel: VXLAN, faults: { etherType: 0x0806 } }, "C1"],
  ["inner UDP", { tunnel: VXLAN, ...UDP }, "C1"],
  ["an inner fragment", { tunnel: VXLAN, ipFlags: 1 }, "C2"],
  ...(
    [
      [57, "C2"],
      [58, "C1"],
      [91, "C1"],
      [92, "C2"],
      [95, "C2"],
      [96, "ports"],
    ] as const
  ).map(([cutTo, name]): [string, Partial<Segment>, string] => [
    `${cutTo} bytes of Geneve`,
    { tunnel: GENEVE, faults: { cutTo } },
    name,
  ]),
];

const CLASS_NAMES: Record<string, string> = { "0,0": "C1", "1,0": "C2", "0,1": "ports" };
const classOf = (sample: Sample) => CLASS_NAMES[`${sample.sorted_hides_ports},${sample.sorted_shows_ports}`];

describe.each(HEADER_CORES)("the header parser at %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const parser = block("parser");
  /** Each output as it is in the last stage for which the parser vouches. */
  const parse = async (frames: Uint8Array[], script = new Script()) => {
    const ends = feed(script.from(0, tunnelSettings(plan)), plan, frames, new Random(plan.dataWidth));
    const samples = await script.run(parser);
    const lastStage = (port: string) => stagesOf(parser, port).last;
    return ends.map((end): Sample =>
      Object.fromEntries(Object.keys(samples[0]).map((port) => [port, samples[end + lastStage(port)][port]])),
    );
  };

  test("finds every field in every layout, whatever the frames before and after it are", async () => {
    const random = new Random(1);
    const segments = random
      .shuffled([...layoutsFor(plan), ...layoutsFor(plan)])
      .map((layout) => randomSegment(random, random.pick([0, 1, 70]), layout));
    const parsed = await parse(segments.map(frameOf));
    segments.forEach((segment, index) => {
      const { tunnel, payload, ipVersion } = segment;
      const ipLength =
        headerBytes({ ...segment, tunnel: undefined, vlans: [] }) +
        payload.length -
        (ipVersion === 6 ? 54 : 14);
      expect(parsed[index]).toMatchObject(
        sampleOf(parser, {
          header: headerOf(segment, plan),
          ...(tunnel && { tunnel: { valid: 1, wrapping: wrappingOf(segment, tunnel) } }),
          outline: { bytes: headerBytes(segment) + payload.length, framing: framingOf(segment, plan) },
          claims: { ipLength },
          sorted: { showsPorts: 1, hidesPorts: 0 },
        }),
      );
    });
  });

  test("tells C1, C2 and frames with ports apart", async () => {
    const cases = [
      ...CLASSES,
      ...UDP_CLASSES.map(([name, fields, kind]) => [name, fields, plan.udp ? kind : "C1"] as const),
    ];
    const parsed = await parse(cases.map(([, fields]) => tcpFrame(fields)));
    expect(parsed.map((sample, index) => [cases[index][0], classOf(sample)])).toEqual(
      cases.map(([name, , expected]) => [name, expected]),
    );
  });

  test("names the connection of an IPv4 frame that ends with its ports, after one of IPv6", async () => {
    const random = new Random(2);
    const [long, short] = [6, 4].map((ipVersion) =>
      randomSegment(random, 0, { vlans: [], ipVersion: ipVersion as 4 | 6 }),
    );
    const [, parsed] = await parse([frameOf(long), frameOf(short).subarray(0, 38)]);
    expect(parsed).toMatchObject(sampleOf(parser, { header: { key: headerOf(short, plan).key } }));
  });

  if (plan.tunnels)
    test("takes a frame for C2 if a write changes its kind while it passes", async () => {
      const payload = new Uint8Array(40 * plan.beatBytes);
      const frames = [{ tunnel: VXLAN }, { ...UDP, destinationPort: 80 }, { tunnel: GENEVE }].map((fields) =>
        tcpFrame({ ...fields, payload }),
      );
      const classes = frames.map(async (frame) =>
        classOf((await parse([frame], new Script().from(30, { settings: { vxlanPort: 80 } })))[0]),
      );
      expect(await Promise.all(classes)).toEqual(["C2", "C2", "ports"]);
    });

  if (plan.tunnels)
    test.each(["vxlan", "geneve"])(
      "with the %s port at 0, takes a datagram to port 0 for plain UDP",
      async (kind) => {
        const frame = tcpFrame({ ...UDP, destinationPort: 0, payload: new Uint8Array(100) });
        const [parsed] = await parse([frame], new Script().from(1, { settings: { [`${kind}Port`]: 0 } }));
        expect(parsed).toMatchObject({
          sorted_shows_ports: 1,
          header_key_is_udp: 1,
          header_key_is_tunnel: 0,
          header_key_is_geneve: 0,
        });
      },
    );

  test("sees a timestamp only where it is the one option", async () => {
    const timestamp = { value: 1, echo: 2 };
    const parsed = await parse([
      tcpFrame({ timestamp }),
      tcpFrame({ timestamp, tcpOptions: SACK_OPTION }),
      tcpFrame({ tcpOptions: SACK_OPTION }),
      tcpFrame({ payload: Uint8Array.of(1, 1, 8, 10, 0, 0, 0, 1, 0, 0, 0, 2) }),
    ]);
    expect(parsed.map((sample) => sample.header_tcp_has_timestamp)).toEqual([1, 0, 0, 0]);
  });
});
