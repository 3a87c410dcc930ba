import { describe, expect, test } from "vitest";
import { resolveConfig, simulateCapture, type Options, type SimOptions } from "../../../gen/index.js";
import { Pacer } from "../../capture/pace.js";
import { hostAddress, Sender, TCP_FLAGS, tcpFrame } from "../../packets/index.js";
import { pcap, type Packet } from "./files.js";

async function summaryOf(input: (Packet | Uint8Array)[], options: SimOptions = {}, config: Options = {}) {
  const file = pcap(input.map((item) => ("bytes" in item ? item : { bytes: item })));
  return (await simulateCapture(resolveConfig(config), file, { engine: "model", ...options })).summary;
}

const back = {
  sourceIp: hostAddress(2),
  destinationIp: hostAddress(1),
  sourcePort: 5001,
  destinationPort: 40000,
};
const syn = (mss: number, fields = {}) =>
  tcpFrame({ flags: TCP_FLAGS.syn, tcpOptions: Uint8Array.of(1, 3, 3, 7, 2, 4, mss >> 8, mss), ...fields });

describe.each([4, 6] as const)("IPv%i", (ipVersion) => {
  test("wrong checksums are counted, and repaired only on request", async () => {
    const sender = new Sender({ ipVersion, vlans: [0x81000005] });
    const faults = { tcpChecksumXor: 0x1234, ipChecksumXor: 1 };
    const frames = [...sender.burst(2, 101), ...sender.burst(3, 101, { faults })];
    expect(await summaryOf(frames)).toMatchObject({
      framesOut: 4,
      warnings: [expect.stringMatching(/3 of 5 frames.*--repair-checksums/)],
    });
    expect(await summaryOf(frames, { repairChecksums: true })).toMatchObject({
      framesOut: 1,
      capture: { wrongChecksums: 3 },
      warnings: [],
    });
  });

  test("frames cut by the snap length are counted, and filled only on request", async () => {
    const frames = new Sender({ ipVersion }).burst(4, 1000);
    const cut = frames.map((bytes) => ({ bytes: bytes.subarray(0, 96), originalLength: bytes.length }));
    expect(await summaryOf(cut)).toMatchObject({
      framesOut: 4,
      capture: { bytes: 4 * 96 },
      warnings: [expect.stringMatching(/4 of 4 frames.*--fill-truncated/)],
    });
    expect(await summaryOf(cut, { fillTruncated: true })).toMatchObject({
      framesOut: 1,
      counters: { coalescedOctets: 4000 },
      warnings: [],
    });
  });
});

describe("frames that the capturing host had merged", () => {
  const data = (...lengths: number[]) => lengths.map((length) => new Sender().data(length));
  test.each([
    ["over the sender's MSS", [syn(1460), ...data(1460, 2920, 8960)], 2],
    ["over the receiver's MSS", [syn(8960), syn(1460, back), ...data(2920)], 1],
    ["over the standard MTU, with no handshake", data(1460, 2920, 4380), 2],
    ["with an IP length of 0", [new Sender().data(3000, { faults: { ipLength: 0 } })], 1],
    ["but not jumbo frames", [syn(8960), ...data(8960, 4000)], 0],
    ["nor jumbo frames with no handshake", data(4000, 8960), 0],
  ])("are found %s", async (_, frames, count) => {
    const { capture, warnings } = await summaryOf(frames, { to: "192.0.2.2" });
    expect(capture.alreadyMerged).toBe(count);
    expect(warnings).toEqual(count ? [expect.stringMatching(`merged ${count} of .*ethtool -K`)] : []);
  });

  test("are dropped when over max-frame, and the warning names the limit that would do", async () => {
    const { framesDropped, warnings } = await summaryOf(data(100, 12000));
    expect(framesDropped).toBe(1);
    expect(warnings[0]).toMatch(/lost 1 of 2 frames .* --max-frame 12054/);
    expect((await summaryOf(data(100, 12000), {}, { maxFrame: 12054 })).framesDropped).toBe(0);
  });
});

describe("--to", () => {
  const frames = [
    ...new Sender({ vlans: [0x88a80001, 0x81000002] }).burst(3, 1000),
    tcpFrame({ protocol: 17 }),
    tcpFrame({ ...back, destinationMac: 0x0a0b0c0d0e0f }),
    ...new Sender({ ipVersion: 6 }).burst(2, 100),
    new Uint8Array(3),
  ];
  test.each([
    ["192.0.2.2", 4],
    ["192.0.2.1", 1],
    ["2001:DB8::c000:202", 2],
    ["[2001:db8:0:0:0:0:192.0.2.2]", 2],
    ["192.0.2.2, 2001:db8::c000:202%eth0", 6],
    ["0A-0b-0c-0d-0e-0f", 1],
    ["::", 0],
  ])("%s keeps %i frames", async (to, framesIn) => {
    const summary = await summaryOf(frames, { to });
    expect(summary).toMatchObject({ framesIn, capture: { frames: 8 } });
    expect(summary.warnings).toEqual(framesIn ? [] : [expect.stringContaining("No frame is sent to ::")]);
  });

  test("is suggested for a capture of both directions", async () => {
    expect((await summaryOf(frames)).warnings).toEqual([
      expect.stringMatching(/sent 1 of 8 .* --to 192\.0\.2\.2 /),
    ]);
  });

  test.each(["", "example", "192.0.2.2:80", "192.0.2.0/24", "1::2::3"])("refuses %j", async (to) => {
    await expect(summaryOf(frames, { to })).rejects.toThrow(/is not an address/);
  });
});

describe("pace", () => {
  const link = { clockMhz: 156.25, linkGbps: 10 };

  test("line rate counts the padding, FCS, preamble and gap", () => {
    const pacer = new Pacer("line-rate", link);
    const starts = [1514, 1514, 1514, 1514, 54, 60, 1].map((bytes) => pacer.startCycle(bytes, 10n ** 12n));
    expect(starts).toEqual([0, 192, 385, 577, 769, 780, 790]);
  });

  test("capture follows the gaps, never goes back, and never outruns the link", () => {
    const pacer = new Pacer("capture", link);
    const times = [5000n, 11_400n, 11_400n, undefined, 0n, 6400n];
    expect(times.map((timeNs) => pacer.startCycle(104, timeNs))).toEqual([0, 1000, 1016, 1032, 1048, 1064]);
    expect(pacer.backwardSteps).toBe(1);
  });

  test("a gap of years is cut to a second", () => {
    const pacer = new Pacer("capture", link);
    expect([0n, 2n ** 33n * 10n ** 9n].map((timeNs) => pacer.startCycle(60, timeNs))).toEqual([
      0, 156_250_000,
    ]);
    expect(pacer.shortenedGaps).toBe(1);
  });
});
