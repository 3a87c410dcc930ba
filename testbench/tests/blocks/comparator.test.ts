import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { DEFAULT_SEGMENT, TCP_FLAGS, type Segment } from "../../packets/index.js";
import { blocksOf, Script, type Sample, type Stimulus } from "./driver.js";
import { headerOf } from "./frames.js";

/** A segment as changes to the header and traits of the one that follows `FIRST` in good order. */
type Change = { header?: Stimulus; traits?: Stimulus; first?: Stimulus };

const FIRST: Segment = {
  ...DEFAULT_SEGMENT,
  ...{ seq: 2 ** 32 - 40, ack: 2 ** 32 - 1, ipId: 0xffff, window: 512, ttl: 64 },
  timestamp: { value: 2 ** 32 - 1, echo: 7 },
};
const HEADER = headerOf(FIRST);
const PURE_ACK = { payloadBytes: 0, hasPayload: 0 };
const CWR = { flags: HEADER.flags | TCP_FLAGS.cwr };
const GRO = { gro: 1 };

const NDIS_CASES: [string, Change, string][] = [
  ["the next segment, past 2³²", {}, "as_data"],
  ["a byte late", { header: { seq: 61 } }, "sequence_gap"],
  ["2³¹ bytes late", { header: { seq: 2 ** 31 + 60 } }, "sequence_gap"],
  ["another stream id", { header: { streamId: 0x80 } }, "ethernet_mismatch"],
  ["another DSCP", { header: { dscp: 32 } }, "ip_mismatch"],
  ["DF clear", { header: { ipMarks: 0 } }, "ip_mismatch"],
  ["CE", { header: { ecn: 3 } }, "ecn_mismatch"],
  ["ECE", { header: { flags: HEADER.flags | TCP_FLAGS.ece } }, "ecn_mismatch"],
  ["CWR", { header: { flags: HEADER.flags | TCP_FLAGS.cwr } }, "ecn_mismatch"],
  ["CWR after CWR", { first: CWR, header: CWR }, "as_data"],
  ["PSH", { header: { flags: HEADER.flags | TCP_FLAGS.psh } }, "as_data"],
  ["no timestamp", { header: { hasTimestamp: 0 } }, "timestamp_mismatch"],
  ["TSval 1 behind", { header: { tsval: 2 ** 32 - 2 } }, "timestamp_mismatch"],
  ["TSval 2³¹ − 1 ahead", { header: { tsval: 2 ** 31 - 2 } }, "as_data"],
  ["TSval 2³¹ ahead", { header: { tsval: 2 ** 31 - 1 } }, "timestamp_mismatch"],
  [
    "payload where TSval would be",
    { first: { hasTimestamp: 0 }, header: { hasTimestamp: 0, tsval: 2 ** 31 } },
    "as_data",
  ],
  ["ACK 1 behind", { header: { ack: 2 ** 32 - 2 } }, "ack_backwards"],
  ["ACK 2³¹ − 1 ahead", { header: { ack: 2 ** 31 - 2 } }, "as_data"],
  ["ACK 2³¹ ahead", { header: { ack: 2 ** 31 - 1 } }, "ack_backwards"],
  ["another window, TTL and TSecr", { header: { window: 1, ttl: 1, tsecr: 1 } }, "as_data"],
  ["a longer payload", { traits: { payloadBytes: 101 } }, "as_data"],
  ["a window update", { header: { window: 1 }, traits: PURE_ACK }, "as_window_update"],
  ["a new ACK with a new window", { header: { ack: 0, window: 1 }, traits: PURE_ACK }, ""],
  ["a duplicate ACK", { traits: PURE_ACK }, ""],
  ["a counted duplicate ACK", { traits: { ...PURE_ACK, countsDupAcks: 1 } }, "as_duplicate_ack"],
];

const GRO_CASES: [string, Change, string][] = [
  ["the next segment", { traits: GRO }, "as_data"],
  ...["ack", "window", "tsval", "tsecr", "ttl"].map((field): [string, Change, string] => [
    `another ${field}`,
    { header: { [field]: 0 }, traits: GRO },
    "gro_header",
  ]),
  ["CWR after CWR", { first: CWR, header: CWR, traits: GRO }, "gro_cwr"],
  ["a longer payload", { traits: { ...GRO, payloadBytes: 101 } }, "gro_longer"],
  ["a window update", { header: { window: 1 }, traits: { ...GRO, ...PURE_ACK } }, "gro_header"],
];

/** The obstacles and the ways to join that are not low. */
const verdictOf = (sample: Sample) =>
  Object.keys(sample)
    .filter((port) => /^(obstacles_|joinable_as_)/.test(port) && sample[port] !== 0)
    .map((port) => port.replace(/^[a-z]+_/, ""))
    .join();

describe.each([64, 512] as const)("the comparator at %i bits", (dataWidth) => {
  const { plan, block } = blocksOf({ dataWidth, idWidth: 8 });
  const { stages } = plan;

  /** Every other pair has a segment of another entry between its two. */
  async function compare(changes: Change[]) {
    const script = new Script();
    let cycle = 0;
    const send = (entry: number, fields?: Stimulus, traits?: Stimulus) => {
      const header = { ...HEADER, ...fields };
      cycle += plan.lookupSpacing;
      script.item(cycle, {
        found: { valid: 1, entry },
        frame: { hasHeader: 1, header, traits: { payloadBytes: 100, hasPayload: 1, ...traits } },
      });
      return cycle;
    };
    const cycles = changes.map(({ first, header, traits }, index) => {
      send(index % plan.flows, first);
      if (index % 2) send((index + 1) % plan.flows, { seq: 5, macs: 5 });
      return send(index % plan.flows, { seq: 60, ...header }, traits);
    });
    const samples = await script.run(block("comparator"));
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
  ])("applies the %s rules", async (_, cases) => {
    const results = await compare(cases.map(([, change]) => change));
    expect(results.map((result, index) => [cases[index][0], verdictOf(result)])).toEqual(
      cases.map(([name, , verdict]) => [name, verdict]),
    );
  });

  test("misses no bit of the connection or of the Ethernet header", async () => {
    const flips = (value: bigint | number, bits: number) =>
      range(bits).map((bit) => BigInt(value) ^ (1n << BigInt(bit)));
    const keys = [
      { isIpv6: 1 },
      ...flips(HEADER.key.addresses, 256).map((addresses) => ({ addresses })),
      ...flips(HEADER.key.ports, 32).map((ports) => ({ ports })),
    ].map((key) => ({ key: { ...HEADER.key, ...key } }));
    const links = [
      ...flips(HEADER.macs, 96).map((macs) => ({ macs })),
      ...flips(HEADER.vlanTags, 64).map((vlanTags) => ({ vlanTags })),
    ];
    const results = await compare([...keys, ...links].map((header) => ({ header })));
    expect(results.map(verdictOf)).toEqual([
      ...keys.map(() => "hash_collision"),
      ...links.map(() => "ethernet_mismatch"),
    ]);
  });

  test("follows IPv4 IDs and shorter payloads under gro alone", async () => {
    const ipv6 = { key: { ...HEADER.key, isIpv6: 1 } };
    const results = await compare([
      { header: { ipId: 0xffff }, traits: GRO },
      { first: { ipMarks: 0 }, header: { ipId: 0xffff, ipMarks: 0 }, traits: GRO },
      { header: { ipId: 0 }, traits: GRO },
      { header: { ipId: 1 }, traits: { ...GRO, payloadBytes: 99 } },
      { header: { ipId: 1 }, traits: { payloadBytes: 99 } },
      { first: ipv6, header: { ...ipv6, ipId: 1 }, traits: GRO },
    ]);
    expect(results.map((r) => [r.joinable_id_repeats, r.joinable_id_counts, r.joinable_is_shorter])).toEqual([
      [1, 0, 0],
      [0, 0, 0],
      [0, 1, 0],
      [0, 0, 1],
      [1, 1, 0],
      [1, 1, 0],
    ]);
  });
});
