import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { UsageError } from "../../../tools/index.js";
import { encodePcap } from "../../capture/writer.js";
import { tcpFrame } from "../../packets/index.js";
import { scratchFolder } from "../support/programs.js";
import { blocks, inPieces, pcap, read, words } from "./files.js";
import { FRAMES, SAMPLES } from "./samples.js";
import { tsharkFields } from "./tshark.js";

const ng = blocks("LE");
const [frame] = FRAMES;
const pcapng = (...parts: Uint8Array[]) => Buffer.concat([ng.section(), ng.interface(1), ...parts]);
const epoch = (ns?: bigint) =>
  ns === undefined ? "" : `${ns / 10n ** 9n}.${`${ns % 10n ** 9n}`.padStart(9, "0")}`;

describe.each(Object.entries(SAMPLES))("%s", (_, file) => {
  test("gives the numbers, times and cuts that tshark gives", async () => {
    const path = join(scratchFolder(), "misnamed.txt");
    writeFileSync(path, file);
    const fields = ["frame.number", "frame.time_epoch", "frame.len", "frame.cap_len", "frame.encap_type"];
    const packets = (await tsharkFields(path, fields)).filter((row) => row[4] !== "");
    const { frames, warnings } = await read(path);
    expect(frames.map(({ number, timeNs, missingBytes }) => [number, epoch(timeNs), missingBytes])).toEqual(
      packets.map(([number, time, length, captured]) => [
        Number(number),
        time,
        Number(length) - Number(captured),
      ]),
    );
    expect(warnings).toEqual([]);
  });

  test("gives the frames' bytes, also when it arrives a few bytes at a time", async () => {
    const { frames } = await read(inPieces(file, 3));
    expect(frames.map(({ bytes, missingBytes }) => bytes.length + missingBytes)).toEqual([
      155, 156, 157, 1454,
    ]);
    frames.forEach(({ bytes }, at) =>
      expect(bytes.subarray(12)).toEqual(FRAMES[at].subarray(12, bytes.length)),
    );
  });
});

test("an interface's time offset is added", async () => {
  const offset = Buffer.alloc(8);
  offset.writeBigInt64LE(-5n);
  const file = pcapng(
    ng.interface(1, 0, ng.option(14, offset)),
    ng.packet(1, { bytes: frame, ticks: 7_000_000n }),
  );
  expect((await read(file)).frames[0].timeNs).toBe(2_000_000_000n);
});

test("an FCS that the file declares is removed", async () => {
  const packet = { bytes: Buffer.concat([frame, Buffer.from("FCS!")]) };
  for (const file of [
    pcap([packet], { link: 0x24000001 }),
    pcapng(ng.interface(1, 0, ng.option(13, Buffer.of(32))), ng.packet(1, packet)),
    pcapng(ng.packet(0, packet, ng.option(2, words("LE", 4, 4 << 5)))),
  ]) {
    expect((await read(file)).frames).toMatchObject([{ bytes: frame, missingBytes: 0 }]);
  }
});

test("a capture with no packets is no error", async () => {
  for (const file of [pcap([]), ng.section(), gzipSync(pcapng())]) {
    expect(await read(file)).toEqual({ frames: [], warnings: [] });
  }
});

test("what is written is read back", async () => {
  const written = FRAMES.map((bytes, index) => ({
    bytes,
    timeNs: 4_000_000_000_000_001_000n * BigInt(index % 2),
  }));
  expect((await read(encodePcap(written))).frames).toMatchObject(written);
});

describe.each([4, 6] as const)("an Ethernet header is made for IPv%i", (ipVersion) => {
  const original = Buffer.from(tcpFrame({ ipVersion }));
  const type = original.subarray(12, 14).toString("hex");
  const family = ipVersion === 4 ? 2 : 30;
  test.each([
    ["raw IP", 12, "", "020000000002"],
    ["raw IP", 101, "", "020000000002"],
    ["raw IP of one version", ipVersion === 4 ? 228 : 229, "", "020000000002"],
    ["little-endian loopback", 0, words("LE", 4, family).toString("hex"), "020000000002"],
    ["big-endian loopback", 0, words("BE", 4, family).toString("hex"), "020000000002"],
    ["OpenBSD loopback", 108, words("BE", 4, ipVersion === 4 ? 2 : 24).toString("hex"), "020000000002"],
    ["Linux cooked", 113, `000000010006a1a2a3a4a5a60000${type}`, "a1a2a3a4a5a6"],
    ["Linux cooked v2", 276, `${type}00000000000300010006a1a2a3a4a5a60000`, "a1a2a3a4a5a6"],
  ])("%s (%i)", async (_, link, header, source) => {
    const bytes = Buffer.concat([Buffer.from(header, "hex"), original.subarray(14)]);
    const { frames } = await read(pcap([{ bytes }, { bytes: bytes.subarray(0, 1) }], { link }));
    expect(frames[0].bytes.toString("hex")).toBe(`020000000001${source}${original.toString("hex", 12)}`);
    expect(frames).toHaveLength(2);
  });
});

describe("a file that is cut off", () => {
  const packets = FRAMES.slice(0, 3).map((bytes) => ({ bytes }));
  test.each([
    ["pcap", (count: number) => pcap(packets.slice(0, count))],
    ["pcapng", (count: number) => pcapng(...packets.slice(0, count).map((packet) => ng.packet(0, packet)))],
  ])("anywhere in its last %s record gives the frames before it, and a warning", async (_, fileOf) => {
    const [before, whole] = [fileOf(2).length, fileOf(3)];
    for (let length = before + 1; length < whole.length; length++) {
      const { frames, warnings } = await read(whole.subarray(0, length));
      expect(frames).toHaveLength(2);
      expect(warnings).toEqual([`The capture is cut off at byte ${before}; using the 2 frames before that.`]);
    }
  });

  test("inside gzip gives every frame that can be unpacked", async () => {
    const packed = gzipSync(pcap(Array(2000).fill({ bytes: FRAMES[3] })), { level: 0 });
    for (const [cut, count] of [
      [1, 2000],
      [8, 2000],
      [100, 1999],
    ]) {
      const { frames, warnings } = await read(inPieces(packed.subarray(0, -cut), 65536));
      expect([frames.length, warnings.length]).toEqual([count, 1]);
    }
  });
});

function changed(file: Buffer, at: number, value: number): Buffer {
  const copy = Buffer.from(file);
  copy.writeUInt32LE(value, at < 0 ? copy.length + at : at);
  return copy;
}

const twoRecords = pcap([{ bytes: frame }, { bytes: frame }]);
const onePacket = pcapng(ng.packet(0, { bytes: frame }));

test.each([
  ["a huge record", changed(twoRecords, 195 + 8, 0xfffffff0), /byte 195: .* limit is 262144\.\n.*1-1$/],
  ["a cut file header", twoRecords.subarray(0, 10), /byte 10: it ends inside its file header/],
  ["a pcap version", changed(twoRecords, 4, 9), /byte 4: there is no pcap version 9\.0/],
  ["a block of no length", changed(onePacket, 52, 0), /byte 48: a block claims 0 bytes/],
  ["a huge block", changed(onePacket, 52, 0x7ffffff0), /byte 48: .* limit is 1048576/],
  [
    "a huge unknown block",
    changed(changed(onePacket, 48, 99), 52, 0x7ffffff0),
    /byte 48: .* more than are left/,
  ],
  ["block lengths that differ", changed(onePacket, -4, 64), /byte 48: .* its end says 64/],
  ["a packet longer than its block", changed(onePacket, 68, 500), /byte 48: .* does not fit its block/],
  ["an unknown interface", changed(onePacket, 56, 3), /byte 48: a packet names interface 3/],
  ["a byte-order mark", changed(onePacket, 8, 0), /byte 8: .* no byte-order mark/],
  ["an option", pcapng(ng.interface(1, 0, words("LE", 2, 9, 200))), /byte 64: an option runs past/],
  ["a gzip checksum", changed(gzipSync(twoRecords), -8, 0), /damaged at byte \d+ \(unpacked\): gzip/],
  ["Wi-Fi", pcap([{ bytes: frame }], { link: 127 }), /link type 127 \(IEEE 802\.11.*\n.*editcap/],
  ["USB in pcapng", pcapng(ng.interface(220), ng.packet(1, { bytes: frame })), /Frame 1 .* \(Linux USB\)/],
  ["snoop", Buffer.from("snoop\0\0\0\0\0\0\x02"), /Sun snoop.*editcap -F pcapng/],
  ["zstd", Buffer.from("28b52ffd0458", "hex"), /zstd -dc FILE \| rscgen sim -|zstd, which is not on PATH/],
  ["gzip in gzip", gzipSync(gzipSync(twoRecords)), /gzip twice/],
  ["text", Buffer.from("12:00:00 IP a > b: Flags [S]\n"), /is text/],
  ["no bytes", Buffer.alloc(0), /is empty/],
  ["a missing file", "no/such.pcap", /Cannot read no\/such\.pcap: no such file/],
  ["a folder", ".", /Cannot read \.: .*directory/],
])("%s is refused with its cause", async (_, source, message) => {
  const error = await read(source).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UsageError);
  expect(error.message).toMatch(message);
});
