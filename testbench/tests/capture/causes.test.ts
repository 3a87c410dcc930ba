import { describe, expect, test } from "vitest";
import { resolveConfig, simulateCapture } from "../../../gen/index.js";
import { Pacer } from "../../capture/pace.js";
import { Sender, tcpFrame, tunnelOf } from "../../packets/index.js";
import { summaryLines } from "../../report/terminal.js";
import { pcap } from "./files.js";
import { inTurn, modelRun, timed, twenty } from "./shapes.js";

describe.each([4, 6] as const)("the length of IPv%i", (ipVersion) => {
  const frames = twenty({ ipVersion, vlans: [0x81000005] });

  test("shows a cut that the wire length hides", async () => {
    const file = pcap(timed(frames.map((frame) => frame.subarray(0, 128))));
    expect((await modelRun(file)).warnings).toEqual([expect.stringMatching(/20 of 20 .*--fill-truncated/)]);
    expect(await modelRun(file, { fillTruncated: true })).toMatchObject({
      framesOut: 1,
      counters: { coalescedOctets: 20_000 },
    });
  });

  test.each([4, 20])("shows that %i bytes which were not stored are no loss", async (extra) => {
    const arp = tcpFrame({ faults: { etherType: 0x0806 } });
    const file = pcap([arp, ...frames].map((bytes) => ({ bytes, originalLength: bytes.length + extra })));
    expect(await modelRun(file)).toMatchObject({ framesOut: 2, warnings: [] });
  });
});

describe("a step back in time", () => {
  test("between two queues adds none", async () => {
    const file = pcap(inTurn(timed(twenty(), 25), timed(twenty({ sourcePort: 1 }))));
    const { summary } = await simulateCapture(resolveConfig(), file, { pace: "capture" });
    expect(summary).toMatchObject({ framesIn: 40, framesOut: 2 });
    expect(summary.inputCycles / 156.25).toBeLessThan(41);
  });

  test.each([
    ["of a clock that was set keeps the later gaps", [3.6e9, 3.6e9 + 10, 0, 10, 30], [0, 10, 10, 20, 40]],
    ["between clocks an hour apart adds none", [3.6e9, 0, 3.6e9 + 10, 10, 3.6e9 + 20], [0, 0, 10, 10, 20]],
    ["of one stray stamp adds none", [3.6e9, 0, 3.6e9 + 10, 3.6e9 + 20], [0, 0, 10, 20]],
  ])("%s", (_, timesUs, startsUs) => {
    const pacer = new Pacer("capture", { clockMhz: 1, linkGbps: 100 });
    expect(timesUs.map((us) => pacer.startCycle(60, BigInt(us) * 1000n))).toEqual(startsUs);
  });
});

describe("when little merges, the cause is named", () => {
  test.each([
    ["mostly UDP", twenty({ protocol: 17 })],
    ["mostly VXLAN", twenty({ protocol: 17, destinationPort: 4789 })],
    ["mostly GRE", twenty({ protocol: 47, ipVersion: 6 })],
    ["mostly MPLS", twenty({ faults: { etherType: 0x8847 } })],
    ["three VLAN tags", twenty({ vlans: Array(3).fill(0x81000001) })],
    ["a checksum was wrong", twenty({ faults: { tcpChecksumXor: 1 } })],
    ["truncated", twenty().map((frame) => frame.subarray(0, 96))],
    ["copies of its packets", inTurn(twenty(), twenty())],
    ["TSO, GSO or GRO", new Sender().burst(5, 3000, { faults: { ipLength: 0 } })],
    ["over max-frame", new Sender().burst(5, 20_000)],
    ["the IHL is 6", twenty({ ipOptions: new Uint8Array(4) })],
    ["Geneve on port 6081, with TCP inside", twenty({ tunnel: tunnelOf("geneve") })],
    ["pure ACK", new Sender().burst(20, 0)],
    [
      "ended before the connection sent more",
      [1, 2, 3].map((sourcePort) => new Sender({ sourcePort }).data(9)),
    ],
  ])("%s", async (words, frames) => {
    const lines = summaryLines(await modelRun(pcap(timed(frames))), []);
    expect(lines.find((line) => line.startsWith("Cause"))).toContain(words);
  });

  test("and only then", async () => {
    expect((await modelRun(pcap(timed(twenty())))).mainCause).toBeUndefined();
  });
});
