// Each shape that tools give, in each spelling: the warning names it, and the advice mends it.
import { describe, expect, test } from "vitest";
import {
  hostAddress,
  Sender,
  tcpFrame,
  tunnelOf,
  UDP,
  type Segment,
  type Tunnel,
} from "../../packets/index.js";
import { advisedFlags, apart, fileOf, followAdvice, sim } from "./advised.js";
import { pcap } from "./files.js";
import { concat, cookedV2, hex, inTurn, on, onInterfaces, timed, twenty } from "./shapes.js";

const BACK = {
  sourceIp: hostAddress(2),
  destinationIp: hostAddress(1),
  sourcePort: 5001,
  destinationPort: 40000,
};
const SPELLINGS: [string, Partial<Segment>][] = [
  ["IPv4", {}],
  ["IPv6 in a VLAN", { ipVersion: 6, vlans: [0x81000005] }],
];

describe.each(SPELLINGS)("%s", (_, ip) => {
  const receiver = ip.ipVersion === 6 ? "2001:db8::c000:202" : "192.0.2.2";

  describe.each(["vxlan", "geneve"] as const)("in %s", (kind) => {
    const within = (outer: Partial<Segment> = {}, rest: Partial<Tunnel> = {}) => ({
      ...ip,
      tunnel: tunnelOf(kind, { ipVersion: ip.ipVersion ?? 4, ...outer }, rest),
    });

    test.each(["--tunnels", "", "--tunnels --to 02:00:00:00:01:02"])(
      "both directions, with %j",
      async (flags) => {
        const acks = new Sender({ ...within({}, { vni: 6 }), ...BACK }).burst(20, 0);
        const { first, added, then, frames } = await followAdvice(
          fileOf(inTurn(twenty(within()), acks)),
          flags,
        );
        expect([first.warningCodes, then.warningCodes, frames]).toEqual([["bothDirections"], [], [20, 1]]);
        expect(added).toContain(`--to ${receiver}`);
      },
    );

    test.each([
      ["the mirror", twenty(within({}, { inner: { cutTo: 100 } }))],
      ["the snap length", twenty(within()).map((frame) => frame.subarray(0, 160))],
      ["both", twenty(within({}, { inner: { cutTo: 200 } })).map((frame) => frame.subarray(0, 160))],
    ])("cut by %s", async (_, cut) => {
      const { first, added, then } = await followAdvice(fileOf(cut), "--tunnels");
      expect([first.warningCodes, added]).toEqual([["truncated"], "--fill-truncated"]);
      expect(first.mainCause).toContain("truncated");
      expect(then).toMatchObject({ framesOut: 1, warnings: [], counters: { coalescedOctets: 20_000 } });
    });

    test.each([4799, 8472, kind === "vxlan" ? 6081 : 4789])("on port %i", async (destinationPort) => {
      for (const flags of ["", "--tunnels"]) {
        const { added, frames } = await followAdvice(fileOf(twenty(within({ destinationPort }))), flags);
        expect(added).toContain(`--${kind}-port ${destinationPort}`);
        expect([added.includes("--udp"), frames]).toEqual([false, [20, 1]]);
      }
    });

    test("that the core cannot read", async () => {
      const unread = twenty({ ...within({}, { inner: { vlans: [0x81000007] } }), sourcePort: 1 });
      const file = fileOf(inTurn(twenty(ip), unread));
      const { first, added, frames } = await followAdvice(file, "--tunnels");
      expect([first.warningCodes, added, frames]).toEqual([
        ["unreadableTunnel"],
        `--${kind}-port 0`,
        [40, 21],
      ]);
      expect(first.mainCause).toMatch(/the inner frame has a VLAN tag$/);
      expect(await sim(file)).toMatchObject({ warnings: [], advice: [] });
    });

    test("already merged, whether or not the core has tunnels", async () => {
      const file = fileOf(new Sender(within()).burst(5, 2896));
      expect((await sim(file)).warningCodes).toEqual(["alreadyMerged"]);
    });

    test("recorded wrapped, and then unwrapped", async () => {
      const [wrapped, bare] = [twenty(within()), twenty(ip)];
      const { first, frames } = await followAdvice(fileOf(inTurn(wrapped, bare)), "--tunnels");
      expect([first.warningCodes, frames]).toEqual([["copies"], [20, 1]]);
      const offloaded = twenty({ ...ip, faults: { tcpChecksumXor: 1 } });
      expect((await sim(fileOf(inTurn(offloaded, wrapped)), "--drop-copies")).framesIn).toBe(20);
      const any = wrapped.flatMap((frame, at) => [cookedV2(frame, 2), cookedV2(bare[at], 4)]);
      expect(await sim(pcap(timed(any), { link: 276 }), "--tunnels")).toMatchObject({
        framesIn: 20,
        framesOut: 1,
      });
    });
  });

  describe.each([
    ["TCP", ip, ""],
    ["UDP", { ...ip, ...UDP }, "--udp"],
  ])("%s", (_, fields, flags) => {
    const once = twenty(fields);
    const routed = twenty({ ...fields, vlans: [0x81000014], ttl: 63, destinationMac: 0x020000000009 });
    const batches = [0, 5, 10, 15].map((at) => once.slice(at, at + 5));

    test.each([
      ["twice", fileOf(inTurn(once, once))],
      ["twice, by a slow clock", apart(inTurn(once, once), 5000)],
      ["seven times under one interface", onInterfaces(["eth0"], on(0, inTurn(...Array(7).fill(once))))],
      ["three times, a batch at a time", fileOf(batches.flatMap((batch) => [...batch, ...batch, ...batch]))],
      ["before and after a router", fileOf(inTurn(once, routed))],
    ])("recorded %s", async (_, file) => {
      const { first, added, then, frames } = await followAdvice(file, flags);
      expect([first.warningCodes, added, frames, then.warnings]).toEqual([
        ["copies"],
        "--drop-copies",
        [20, 1],
        [],
      ]);
    });

    test("recorded twice, beside a busier connection that is recorded once", async () => {
      const other = new Sender({ ...fields, sourcePort: 1 }).burst(30, 1000);
      const { first, frames } = await followAdvice(fileOf([...inTurn(once, once), ...other]), flags);
      expect([first.warningCodes, frames]).toEqual([["copies"], [50, 2]]);
    });

    test("sent again is no copy, although no bit differs", async () => {
      const resent = [...once, once[7], once[8], once[19]];
      const allLater = pcap([...timed(once), ...timed(once, 100_000)]);
      for (const file of [fileOf(resent), allLater, fileOf(Array(40).fill(once[0]))])
        expect((await sim(file, flags)).warnings).toEqual([]);
      expect((await sim(fileOf(inTurn(resent, resent, resent)), "--drop-copies")).framesIn).toBe(23);
    });

    test("in both directions", async () => {
      const oneWay = new Sender({ ...fields, sourcePort: 1 }).burst(50, 100);
      const file = fileOf([...inTurn(once, new Sender({ ...fields, ...BACK }).burst(20, 30)), ...oneWay]);
      expect((await followAdvice(file, flags)).added).toBe(`--to ${receiver}`);
    });
  });

  const UNFINISHED = { faults: { tcpChecksumXor: 1 } };
  test.each([
    ["multiples of one datagram", [2400, 4800, 3600], {}, true],
    ["multiples that look like jumbo frames", [2560, 8960], UNFINISHED, true],
    ["one length, with the checksum unfinished", [7700, 7700], UNFINISHED, true],
    ["more than any link carries", [9500], {}, true],
    ["sound jumbo frames", [8192, 4000, 8192], {}, false],
    ["jumbo frames whose checksums were left to an offload", [8952, 3000], UNFINISHED, false],
  ])("long UDP: %s", async (_, lengths, fields, isMerged) => {
    const sender = new Sender({ ...ip, ...UDP, ...fields });
    const { warningCodes } = await sim(fileOf(lengths.map((length) => sender.data(length))));
    expect(warningCodes).toEqual(isMerged ? ["alreadyMerged"] : []);
  });
});

test.each<[string, Partial<Segment>, string]>([
  ["IP in IP", { protocol: 4 }, ""],
  ["GRE with a key", { protocol: 47 }, "2000 0800 0000 0001"],
  ["MPLS in GRE", { protocol: 47 }, "0000 8847 0001 0040 0002 0140"],
  ["GTP-U with an extension", { ...UDP, destinationPort: 2152 }, "34ff 0000 0000 0001 0000 0085 0100 0000"],
  ["VXLAN-GPE", { ...UDP, destinationPort: 4790 }, "0c00 0001 0000 0500"],
  ["Geneve with IP and options", { ...UDP, destinationPort: 6081 }, `0800 0800 0000 0500 ${"00".repeat(32)}`],
])("--to finds the packet inside %s", async (_, outer, header) => {
  const wrap = (inner: Uint8Array) => {
    const payload = concat(hex(header), inner.subarray(14));
    // The builder always adds a TCP or UDP header. Without UDP, the wrapper takes its place.
    const frame = Buffer.from(tcpFrame({ ...outer, destinationIp: hostAddress(9), payload }));
    if (!outer.udp) payload.copy(frame, 34);
    return frame;
  };
  const file = fileOf([...twenty(), tcpFrame(BACK)].map(wrap));
  const summary = await sim(file);
  expect([summary.warningCodes, advisedFlags(summary)]).toEqual([["bothDirections"], ["--to 192.0.2.2"]]);
  expect(summary.advice[0].framesIn).toBe(20);
});

test("long UDP with no checksum was merged only if Windows left the IPv4 checksum zero too", async () => {
  const frames = new Sender({ ...UDP, udp: { hasChecksum: false } }).burst(2, 6000);
  expect((await sim(fileOf(frames))).warningCodes).toEqual([]);
  expect((await sim(fileOf(frames.map((frame) => frame.fill(0, 24, 26))))).warningCodes).toEqual([
    "alreadyMerged",
  ]);
});

test("a generator that repeats one datagram on each of several connections makes no copies", async () => {
  const round = [1, 2, 3, 4].map((sourcePort) => new Sender({ ...UDP, sourcePort }).data(100));
  expect((await sim(fileOf(Array(10).fill(round).flat()), "--udp")).warnings).toEqual([]);
});

test("VXLAN whose I flag is clear is still a tunnel, and not plain UDP", async () => {
  const unread = twenty({ tunnel: tunnelOf("vxlan"), sourcePort: 1 }).map((frame) => frame.fill(0, 42, 43));
  const { added, frames } = await followAdvice(fileOf(inTurn(twenty(), unread)), "--tunnels");
  expect([added, frames]).toEqual(["--vxlan-port 0", [40, 21]]);
});

test("a tunnel between two hosts is filtered by its outer address, which keeps all the hosts behind it", async () => {
  const back = tunnelOf("vxlan", { sourceIp: hostAddress(102), destinationIp: hostAddress(101) });
  const file = fileOf(
    inTurn(twenty({ tunnel: tunnelOf("vxlan") }), new Sender({ ...BACK, tunnel: back }).burst(20, 0)),
  );
  expect((await followAdvice(file, "--tunnels")).added).toBe("--to 192.0.2.102");
});
