import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { tunnelSpacing } from "../../../hdl/rsc/parse/frame.js";
import { DEFAULT_SEGMENT, tunnelOf, type Segment } from "../../packets/index.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";
import { headerOf, wrappingOf } from "./frames.js";
import { flatten, inputPorts, type Stimulus } from "./ports.js";
import type { Sample } from "./samples.js";

/** A segment as changes to the header and traits of the one that follows `FIRST` in good order. */
type Change = {
  header?: Stimulus;
  traits?: Stimulus;
  first?: Stimulus;
  both?: Stimulus;
  wrapping?: Stimulus;
};

const FIRST: Segment = {
  ...DEFAULT_SEGMENT,
  ...{ seq: 2 ** 32 - 40, ack: 2 ** 32 - 1, ipId: 0xffff, window: 512, ttl: 64 },
  timestamp: { value: 2 ** 32 - 1, echo: 7 },
};
const HEADER = headerOf(FIRST);
const TUNNEL = tunnelOf("geneve", { ipFlags: 0 }, { options: new Uint8Array(8) });
const WRAPPING = wrappingOf({ ...FIRST, tunnel: TUNNEL }, TUNNEL);
const inTunnel = (optionWords: number) => ({ outline: { framing: { isTunnel: 1, optionWords } } });
const AS_UDP = { header: { key: { isUdp: 1 }, tcp: { hasTimestamp: 0 } } };
const PURE_ACK = { payloadBytes: 0, hasPayload: 0 };
const CWR = { tcp: { cwr: 1 } };
const GRO = { gro: 1 };

const NDIS_CASES: [string, Change, string][] = [
  ["the next segment, past 2³²", {}, "as_data"],
  ["a byte late", { header: { tcp: { seq: 61 } } }, "sequence_gap"],
  ["2³¹ bytes late", { header: { tcp: { seq: 2 ** 31 + 60 } } }, "sequence_gap"],
  ["another stream id", { header: { link: { streamId: 0x80 } } }, "ethernet_mismatch"],
  ["another DSCP", { header: { ip: { dscp: 32 } } }, "ip_mismatch"],
  ["DF clear", { header: { ip: { marks: 0, dontFragment: 0 } } }, "ip_mismatch"],
  ["CE", { header: { ip: { ecn: 3 } } }, "ecn_mismatch"],
  ["ECE", { header: { tcp: { ece: 1 } } }, "ecn_mismatch"],
  ["CWR", { header: { tcp: { cwr: 1 } } }, "ecn_mismatch"],
  ["CWR after CWR", { first: CWR, header: CWR }, "as_data"],
  ["PSH", { header: { tcp: { psh: 1 } } }, "as_data"],
  ["no timestamp", { header: { tcp: { hasTimestamp: 0 } } }, "timestamp_mismatch"],
  ["TSval 1 behind", { header: { tcp: { tsval: 2 ** 32 - 2 } } }, "timestamp_mismatch"],
  ["TSval 2³¹ − 1 ahead", { header: { tcp: { tsval: 2 ** 31 - 2 } } }, "as_data"],
  ["TSval 2³¹ ahead", { header: { tcp: { tsval: 2 ** 31 - 1 } } }, "timestamp_mismatch"],
  [
    "payload where TSval would be",
    { first: { tcp: { hasTimestamp: 0 } }, header: { tcp: { hasTimestamp: 0, tsval: 2 ** 31 } } },
    "as_data",
  ],
  ["ACK 1 behind", { header: { tcp: { ack: 2 ** 32 - 2 } } }, "ack_backwards"],
  ["ACK 2³¹ − 1 ahead", { header: { tcp: { ack: 2 ** 31 - 2 } } }, "as_data"],
  ["ACK 2³¹ ahead", { header: { tcp: { ack: 2 ** 31 - 1 } } }, "ack_backwards"],
  ["another window, TTL and TSecr", { header: { ip: { ttl: 1 }, tcp: { window: 1, tsecr: 1 } } }, "as_data"],
  ["a longer payload", { traits: { payloadBytes: 101 } }, "as_data"],
  ["a window update", { header: { tcp: { window: 1 } }, traits: PURE_ACK }, "as_window_update"],
  ["a new ACK with a new window", { header: { tcp: { ack: 0, window: 1 } }, traits: PURE_ACK }, ""],
  ["a duplicate ACK", { traits: PURE_ACK }, ""],
  ["a counted duplicate ACK", { traits: { ...PURE_ACK, countsDupAcks: 1 } }, "as_duplicate_ack"],
];

const GRO_CASES: [string, Change, string][] = [
  ["the next segment", { traits: GRO }, "as_data"],
  ...["ack", "window", "tsval", "tsecr", "ttl"].map((field): [string, Change, string] => [
    `another ${field}`,
    { header: { [field === "ttl" ? "ip" : "tcp"]: { [field]: 0 } }, traits: GRO },
    "gro_header",
  ]),
  ["CWR after CWR", { first: CWR, header: CWR, traits: GRO }, "gro_cwr"],
  ["a longer payload", { traits: { ...GRO, payloadBytes: 101 } }, "gro_longer"],
  ["a window update", { header: { tcp: { window: 1 } }, traits: { ...GRO, ...PURE_ACK } }, "gro_header"],
];

const OVERLAY_CASES: [string, Change, string][] = [
  ["the next segment in a tunnel", { both: inTunnel(2) }, "as_data"],
  ["another outer checksum", { both: inTunnel(2), wrapping: { udpChecksum: 1, ipChecksum: 1 } }, "as_data"],
  ["no outer checksum", { both: inTunnel(2), traits: { lacksUdpChecksum: 1 } }, "tunnel_mismatch"],
  ["other inner MACs", { both: inTunnel(0), wrapping: { innerMacs: 0 } }, "ethernet_mismatch"],
  ["another second option", { both: inTunnel(2), wrapping: { options: { 1: 1 } } }, "tunnel_mismatch"],
  ["other bytes after the only option", { both: inTunnel(1), wrapping: { options: { 1: 1 } } }, "as_data"],
  ["other bytes where a tunnel would be", { wrapping: { innerMacs: 0, sourcePort: 0 } }, "as_data"],
  [
    "UDP with anything in TCP's fields",
    { both: AS_UDP, header: { tcp: { seq: 0, ack: 2 ** 31, cwr: 1 } }, traits: GRO },
    "as_data",
  ],
  ["UDP with another TTL", { both: AS_UDP, header: { ip: { ttl: 1 } } }, "udp_ttl"],
  ["longer UDP", { both: AS_UDP, traits: { payloadBytes: 101 } }, "udp_longer"],
];

/** The obstacles and the ways to join that are not low. */
const verdictOf = (sample: Sample) =>
  Object.keys(sample)
    .filter((port) => /^(obstacles_(?!unit)|joinable_as_)/.test(port) && sample[port] !== 0)
    .map((port) => port.replace(/^[a-z]+_(mismatches_|changes_)?/, ""))
    .join();

describe.each([64, 512] as const)("the comparator at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ dataWidth, idWidth: 8, tunnels: true, udp: true });
  const { stages } = plan;
  const comparator = block("comparator");

  /** Every other pair has a segment of another entry between its two. */
  async function compare(changes: Change[]) {
    const script = new Script();
    let cycle = 0;
    /** A later layer overrides an earlier one. */
    const send = (entry: number, ...layers: Stimulus[]) => {
      const traits = { payloadBytes: 100, hasPayload: 1 };
      const isTunnel = layers.some((layer) => "outline" in layer);
      cycle += plan.backToBack && !isTunnel ? 1 : tunnelSpacing(plan);
      script.item(cycle, { found: { valid: 1, entry } });
      for (const frame of [
        { hasHeader: 1, header: HEADER, tunnel: { valid: isTunnel, wrapping: WRAPPING }, traits },
        ...layers,
      ])
        script.item(cycle, { frame });
      return cycle;
    };
    const cycles = changes.map(
      ({ first = {}, header = {}, traits = {}, both = {}, wrapping = {} }, index) => {
        send(index % plan.flows, both, { header: first });
        if (index % 2) send((index + 1) % plan.flows, { header: { tcp: { seq: 5 }, link: { macs: 5 } } });
        return send(
          index % plan.flows,
          both,
          { header: { tcp: { seq: 60 } } },
          { header, traits, tunnel: { wrapping } },
        );
      },
    );
    const samples = await script.run(comparator);
    const ports = (at: number, prefix: string) =>
      Object.entries(samples[at]).filter(([port]) => port.startsWith(prefix));
    return cycles.map((at) =>
      Object.fromEntries([
        ...ports(at + stages.decide - 1, "joinable"),
        ...ports(at + stages.decide - 1, "obstacles"),
      ]),
    );
  }

  test.each([
    ["ndis", NDIS_CASES],
    ["gro", GRO_CASES],
    ["tunnel and UDP", OVERLAY_CASES],
  ])("applies the %s rules", async (_, cases) => {
    const results = await compare(cases.map(([, change]) => change));
    expect(results.map((result, index) => [cases[index][0], verdictOf(result)])).toEqual(
      cases.map(([name, , verdict]) => [name, verdict]),
    );
  });

  if (plan.backToBack)
    test("misses no bit of the connection, the Ethernet header or the outer headers", async () => {
      /** A change for each bit of the input ports whose names start so. */
      const flips = (prefix: string, usual: Stimulus): Stimulus[] => {
        const values = Object.fromEntries(flatten(usual));
        return inputPorts(comparator, new RegExp(`^${prefix}`)).flatMap(({ name, width }) => {
          const field = name.slice(prefix.length);
          return range(width).map((bit) => ({ [field]: (values[field] ?? 0n) ^ (1n << BigInt(bit)) }));
        });
      };
      const keys = flips("frame_header_key_", HEADER.key).map((key) => ({ header: { key } }));
      const links = flips("frame_header_link_", HEADER.link).map((link) => ({ header: { link } }));
      const outers = flips("frame_tunnel_wrapping_", WRAPPING)
        .filter((flip) => !/checksum|ip_id|dont_fragment|inner_macs/.test(Object.keys(flip)[0]))
        .map((wrapping) => ({ both: inTunnel(2), wrapping }));
      expect([keys.length, links.length, outers.length]).toEqual([316, 168, 412]);
      expect((await compare([...keys, ...links, ...outers])).map(verdictOf)).toEqual([
        ...keys.map(() => "hash_collision"),
        ...links.map(() => "ethernet_mismatch"),
        ...outers.map(() => "tunnel_mismatch"),
      ]);
    });

  test("follows IPv4 IDs and shorter payloads under gro alone", async () => {
    const ipv6 = { key: { ...HEADER.key, isIpv6: 1 } };
    const results = await compare([
      { header: { ip: { id: 0xffff } }, traits: GRO },
      {
        first: { ip: { marks: 0, dontFragment: 0 } },
        header: { ip: { id: 0xffff, marks: 0, dontFragment: 0 } },
        traits: GRO,
      },
      { header: { ip: { id: 0 } }, traits: GRO },
      { header: { ip: { id: 1 } }, traits: { ...GRO, payloadBytes: 99 } },
      { header: { ip: { id: 1 } }, traits: { payloadBytes: 99 } },
      { first: ipv6, header: { ...ipv6, ip: { id: 1 } }, traits: GRO },
      { both: inTunnel(0), header: { ip: { id: 0 } }, traits: GRO },
      { both: inTunnel(0), header: { ip: { id: 0 } }, wrapping: { ip: { id: 2 } }, traits: GRO },
    ]);
    expect(
      results.map((result) => [
        result.joinable_id_repeats,
        result.joinable_id_counts,
        result.joinable_is_shorter,
      ]),
    ).toEqual([
      [1, 0, 0],
      [0, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
      [1, 1, 0],
      [1, 1, 0],
      [0, 0, 0],
      [0, 1, 0],
    ]);
  });
});
