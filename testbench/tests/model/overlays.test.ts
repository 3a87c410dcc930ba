import { describe, expect, test } from "vitest";
import type { Hardware } from "../../../hdl/rsc/params.js";
import { Coalescer, explain, type Decision, type ModelOutput, type Policy } from "../../model/index.js";
import { dissect, IPV4_FLAGS, outside, Sender, tunnelOf, UDP, type Segment } from "../../packets/index.js";
import { CORES } from "../support/cores.js";

const ON = { enableIpv4: true, enableIpv6: true, enableTunnels: true, enableUdp: true };
const VXLAN = { tunnel: tunnelOf("vxlan") };
const FRAGMENT = { ipFlags: IPV4_FLAGS.moreFragments };

function play(frames: Uint8Array[], policy: Partial<Policy> = {}, hardware: Partial<Hardware> = {}) {
  const outputs: ModelOutput[] = [];
  const core = { ...CORES.overlays, ...hardware };
  const model = new Coalescer(core, { ...core.resetSettings, ...ON, ...policy }, (output) =>
    outputs.push(output),
  );
  const decisions = frames.map((bytes, index) =>
    model.accept({ number: index + 1, bytes, user: 0n, id: 0n }),
  );
  model.closeAll("flush");
  return { outputs, last: decisions.at(-1) as Decision, aborts: model.counters.aborts };
}

/** A plain frame of this kind, and one with a change to its outermost headers. */
function pair(kind: Partial<Segment>, change: Partial<Segment>, length = 9) {
  const sender = new Sender(kind);
  return [sender.data(9), sender.data(length, outside(sender.next, change))];
}

test.each<[string, Uint8Array[], string, Partial<Policy>?]>([
  [
    "V1",
    pair({ tunnel: tunnelOf("geneve", {}, { options: new Uint8Array(12) }) }, {}),
    "12 bytes of Geneve options",
  ],
  ["V2", pair(VXLAN, FRAGMENT), "it is a fragment"],
  ["V3", pair(VXLAN, { faults: { udpLength: 80 } }), "the UDP length at 114, the inner datagram at 113"],
  ["V3", pair(VXLAN, { faults: { tcpChecksumXor: 1 } }), "the outer UDP datagram with its checksum"],
  ["V4", pair(VXLAN, { udp: { hasChecksum: false } }), "outer UDP checksum is zero: true; the unit's: false"],
  ["V5", pair(VXLAN, {}), "merged frame: 122 bytes, limit 121", { maxUnitBytes: 121 }],
  ["C1", pair({ ...VXLAN, protocol: 1 }, {}), "in the tunnel, the IP protocol is 1"],
  ["D1", pair(UDP, { faults: { cutTo: 37 } }), "before the ports"],
  ["D2", pair(UDP, { udp: { hasChecksum: false } }), "the UDP checksum is zero", { rules: "gro" }],
  ["D3", pair(UDP, {}, 10), "payload: 10 bytes; the first segment's: 9"],
  ["D4", pair(UDP, { ipId: 5 }), "IPv4 ID: 5", { rules: "gro" }],
])("explain names %s and its values", (rule, frames, values, policy) => {
  const { rule: named, checks } = explain(play(frames, policy).last);
  expect([named, checks.at(-1)?.values]).toEqual([rule, expect.stringContaining(values)]);
});

describe("a core with one of the options", () => {
  const [onlyUdp, onlyTunnels] = [{ tunnels: false }, { udp: false }];
  test.each([
    ["--udp takes a tunnel frame for plain UDP", onlyUdp, pair(VXLAN, {}), "C4", 0],
    ["--udp counts no abort for a UDP fragment", onlyUdp, pair(UDP, FRAGMENT), "C2", 0],
    ["--tunnels does, as it may hide TCP", onlyTunnels, pair(UDP, FRAGMENT), "C2", 1],
    ["--tunnels passes plain UDP", onlyTunnels, pair(UDP, {}), "C1", 0],
    [
      "--tunnels passes UDP that is cut before its ports",
      onlyTunnels,
      pair(UDP, { faults: { cutTo: 37 } }),
      "C1",
      0,
    ],
  ])("%s", (_, hardware, frames, expected, aborts) => {
    expect(play(frames, {}, hardware)).toMatchObject({ last: { classified: { class: expected } }, aborts });
  });
});

test("under virtio, UDP units are fit for Linux though the rules are ndis", () => {
  const { outputs } = play(new Sender(UDP).burst(100, 100), {}, { delivery: "virtio" });
  expect(outputs.map(({ segCount }) => segCount)).toEqual([64, 36]);
  expect(dissect(outputs[0].bytes, { udp: true })).toMatchObject({
    lacksChecksum: false,
    hasGoodChecksums: true,
  });
});

test("under virtio, datagrams without a checksum leave alone though the rules are ndis", () => {
  const frames = new Sender({ ...UDP, udp: { hasChecksum: false } }).burst(2, 100);
  const { outputs } = play(frames, { rules: "ndis" }, { delivery: "virtio" });
  expect(outputs.map(({ reason }) => reason)).toEqual(["udpNoChecksum", "udpNoChecksum"]);
});
