import { describe, expect, test } from "vitest";
import { Ledger } from "../../cosim/ledger.js";
import {
  concatenated,
  frameOf,
  outside,
  Sender,
  TCP_FLAGS,
  tunnelOf,
  UDP,
  type Segment,
} from "../../packets/index.js";
import type { Counters, OutputFrame } from "../../sim/index.js";
import { CORES } from "../support/cores.js";
import { outputsOf } from "../support/outputs.js";

const sender = new Sender();
const segments = [
  sender.segment(101, { trailer: Uint8Array.of(1, 2) }),
  sender.segment(100),
  sender.segment(100, { faults: { tcpChecksumXor: 1 } }),
  sender.segment(0, { flags: TCP_FLAGS.ack | TCP_FLAGS.fin }),
];
const frames = [...segments.map(frameOf), new Uint8Array(20_000)];
const { outputs, summary } = await outputsOf("model", frames);
const [unit, corrupt, fin] = outputs;
const mergeOf = (...parts: typeof segments) => frameOf(concatenated(parts));

function audit(left: OutputFrame[], counters: Partial<Counters> = {}, core = CORES["10g"]) {
  const ledger = new Ledger(core);
  for (const bytes of frames) ledger.enter({ kind: "frame", bytes });
  for (const output of left) ledger.leave(output);
  ledger.close({ ...summary.counters, ...counters });
}

describe("the checks that need no model", () => {
  test("accept what the rules ask for, and a counted drop", () => {
    expect(() => audit([unit, corrupt, fin])).not.toThrow();
    expect(() => audit([unit, fin], { overflowDrops: 1n }, CORES.dropping)).not.toThrow();
  });

  test.each<[string, OutputFrame[], RegExp]>([
    ["a lost frame", [unit, corrupt], /4 frames went in, but only 3/],
    ["a doubled frame", [unit, corrupt, corrupt, fin], /doubled/],
    ["a FIN that overtakes held data", [fin, unit, corrupt], /overtook frame 3/],
    [
      "a changed lone frame",
      [unit, corrupt, { ...fin, bytes: frameOf({ ...segments[3], ttl: 1 }) }],
      /not the frame/,
    ],
    ["another tuser", [{ ...unit, user: 1n }], /tuser/],
    ["a corrupt segment called good", [unit, { ...corrupt, tcpChecksum: 1 }], /passed up as good/],
    [
      "a corrupt segment merged under a new checksum",
      [{ ...unit, inputs: [1, 2, 3], segCount: 3, bytes: mergeOf(...segments.slice(0, 3)) }],
      /merges frame 3, which is corrupt/,
    ],
    [
      "a wrong merged checksum",
      [{ ...unit, bytes: frameOf({ ...concatenated(segments.slice(0, 2)), faults: { ipChecksumXor: 1 } }) }],
      /checksum is wrong/,
    ],
    [
      "a trailer taken as payload",
      [
        {
          ...unit,
          bytes: mergeOf(segments[0], { ...segments[0], payload: segments[0].trailer }, segments[1]),
        },
      ],
      /changes the payload of frame 2/,
    ],
    ["a moved unit", [{ ...unit, bytes: mergeOf({ ...segments[0], seq: 1 }, segments[1]) }], /moves frame 1/],
    ["bytes too many", [{ ...unit, bytes: mergeOf(segments[0], segments[1], segments[1]) }], /not as long/],
    ["a wrong count", [{ ...unit, segCount: 1 }], /seg_count/],
  ])("catch %s", (_, left, complaint) => {
    expect(() => audit(left)).toThrow(complaint);
  });

  test("catch a drop that is not counted, and frames that swap where drops are allowed", () => {
    expect(() => audit([unit, fin], {}, CORES.dropping)).toThrow(/overflowDrops is 0/);
    expect(() => audit([unit, fin, corrupt], {}, CORES.dropping)).toThrow(/late/);
  });

  test.each(["coalesceEvents", "coalescedPkts", "coalescedOctets", "lengthDrops"])(
    "catch a wrong %s",
    (name) => {
      expect(() => audit(outputs, { [name]: 77n })).toThrow(`${name} is 77`);
    },
  );
});

describe("in tunnels and UDP they refuse", () => {
  const vxlan = new Sender({ tunnel: tunnelOf("vxlan") });
  const pair = [vxlan.segment(100), vxlan.segment(100)];
  const changed = (segment: Segment, outer: Partial<Segment>) => ({ ...segment, ...outside(segment, outer) });
  const wrongSum = { faults: { tcpChecksumXor: 1 } };
  const datagrams = (...sizes: number[]) => sizes.map((size) => new Sender(UDP).segment(size));

  test.each<[string, Segment[], Partial<OutputFrame>, RegExp]>([
    [
      "a wrong outer checksum",
      pair,
      { bytes: frameOf(changed(concatenated(pair), wrongSum)) },
      /checksum is wrong/,
    ],
    [
      "a stale UDP length",
      pair,
      { bytes: frameOf(changed(concatenated(pair), { faults: { udpLength: 170 } })) },
      /not as long/,
    ],
    [
      "a frame with a wrong outer checksum",
      [pair[0], changed(pair[1], wrongSum)],
      {},
      /frame 2, which is corrupt/,
    ],
    [
      "a frame of another VNI",
      [pair[0], { ...pair[1], tunnel: tunnelOf("vxlan", {}, { vni: 6 }) }],
      {},
      /not its own/,
    ],
    ["the wrong kind", pair, { kind: 3 }, /m_meta_kind/],
    ["a short datagram that is not the last", datagrams(100, 50, 100), { kind: 1 }, /borders of datagram 3/],
    ["a datagram longer than seg_size", datagrams(100, 101), { kind: 1 }, /borders of datagram 2/],
  ])("%s", (_, parts, claims, complaint) => {
    const ledger = new Ledger(CORES.overlays);
    for (const part of parts) ledger.enter({ kind: "frame", bytes: frameOf(part) });
    const inputs = parts.map((_part, index) => index + 1);
    const output = {
      ...unit,
      kind: 2,
      bytes: mergeOf(...parts),
      inputs,
      segCount: parts.length,
      segSize: 100,
    };
    expect(() => ledger.leave({ ...output, ...claims })).toThrow(complaint);
  });
});
