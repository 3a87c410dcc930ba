import { describe, expect, test } from "vitest";
import { checksumOf, wordSum } from "../../packets/checksum.js";
import { captureText } from "../../report/terminal.js";
import { pcap, read, words } from "./files.js";
import { cookedV2, hex, concat, modelRun, saved, timed, twenty } from "./shapes.js";
import { tsharkFields } from "./tshark.js";

const frames = twenty();
const gre = (header: string) => (frame: Buffer) => [47, concat(hex(header), frame)] as const;
const tzsp = (tags: string) => (frame: Buffer) => {
  const payload = concat(hex(`0100 0001 ${tags} 01`), frame);
  return [17, concat(words("BE", 2, 40000, 37008, 8 + payload.length, 0), payload)] as const;
};

const WRAPPERS = [
  ["ERSPAN I", "plain", gre("0000 88be")],
  ["ERSPAN I", "with a key", gre("2000 88be 00000007")],
  ["ERSPAN II", "plain", gre("1000 88be 00000001 1001 0001 00000000")],
  ["ERSPAN II", "with a checksum and a key", gre("b000 88be 00000000 00000007 00000001 1001 1801 00000000")],
  ["ERSPAN III", "plain", gre("1000 22eb 00000001 2001 0001 00000000 0000 8000")],
  ["ERSPAN III", "with a subheader", gre("0000 22eb 2001 0001 00000000 0000 8001 0c000000 00000000")],
  ["TZSP", "plain", tzsp("")],
  ["TZSP", "with tags", tzsp("00 2902 0101 00 3c06 010101010101")],
] as const;

describe.each([4, 6] as const)("over IPv%i", (version) => {
  /** In a VLAN, with IP options or a destination header, and a trailer. */
  function outer(protocol: number, payload: Buffer, { id = 1, offset = 0, more = 0 } = {}) {
    const fragment =
      offset || more ? concat(Buffer.of(protocol, 0), words("BE", 2, offset + more, 0, id)) : hex("");
    const ip =
      version === 4
        ? [
            hex("0800 4600"),
            words("BE", 2, 24 + payload.length, id, (more << 13) + offset / 8),
            Buffer.of(64, protocol),
            hex("0000 cb007101 cb007102 01010101"),
          ]
        : [
            hex("86dd 60000000"),
            words("BE", 2, 8 + fragment.length + payload.length),
            hex("3c40"),
            Buffer.alloc(32, 0x20),
            Buffer.of(fragment.length ? 44 : protocol),
            hex("00 0104 00000000"),
            fragment,
          ];
    const frame = concat(hex("020000000109 020000000101 8100 0009"), ...ip, payload, hex("deadbeef"));
    if (version === 4) frame.writeUInt16BE(checksumOf(wordSum(frame, 18, 42)), 28);
    return frame;
  }

  test.each(WRAPPERS)("%s, %s, is unwrapped", async (mirror, _, wrap) => {
    const file = pcap(timed(frames.map((frame) => outer(...wrap(frame)))));
    expect((await read(file)).frames.map(({ bytes }) => bytes)).toEqual(frames);
    const summary = await modelRun(file, { to: "192.0.2.2" });
    expect(summary).toMatchObject({ framesIn: 20, framesOut: 1, warnings: [] });
    expect(captureText(summary)).toMatch(new RegExp(`20 unwrapped from ${mirror}$`));
  });

  test("Wireshark finds the same segments, whole or in fragments that come in any order", async () => {
    const packets = WRAPPERS.flatMap(([, , wrap], id) => {
      const [protocol, payload] = wrap(frames[id]);
      const halves = [
        outer(protocol, payload.subarray(0, 800), { id, more: 1 }),
        outer(protocol, payload.subarray(800), { id, offset: 800 }),
      ];
      return [outer(protocol, payload), ...(id % 2 ? halves.reverse() : halves)];
    });
    const file = pcap(timed(packets));
    const seen = (await tsharkFields(saved(file), ["frame.number", "tcp.seq_raw"])).filter((row) => row[1]);
    const found = (await read(file)).frames;
    expect(found.map(({ number, bytes }) => [`${number}`, `${bytes.readUInt32BE(38)}`])).toEqual(seen);
    expect(found.map(({ bytes }) => bytes)).toEqual(WRAPPERS.flatMap((_, id) => [frames[id], frames[id]]));
    expect((await read(pcap(timed(packets.slice(0, 2))))).warnings).toEqual([
      expect.stringMatching(/fragments are missing: 1/),
    ]);
  });

  test("ERSPAN III may carry bare IP, and tell of a wrong CRC", async () => {
    const packet = outer(...gre("0000 22eb 2001 1801 00000000 0000 0800")(frames[0].subarray(14)));
    const [frame] = (await read(pcap([{ bytes: cookedV2(packet, 2) }], { link: 276 }))).frames;
    expect([frame.bytes.subarray(12), frame.isBad]).toEqual([frames[0].subarray(12), true]);
  });

  test("frames that the mirror cut can be filled", async () => {
    const file = pcap(timed(frames.map((frame) => outer(...WRAPPERS[2][2](frame.subarray(0, 128))))));
    expect((await modelRun(file)).warnings).toEqual([expect.stringContaining("--fill-truncated")]);
    expect((await modelRun(file, { fillTruncated: true })).framesOut).toBe(1);
  });

  test("other tunnels, other fragments and a TZSP keepalive stay as they are", async () => {
    const packets = [
      outer(...gre("0000 6558")(frames[0])),
      outer(17, frames[0].subarray(0, 800), { more: 1 }),
      outer(17, frames[0].subarray(800), { offset: 800 }),
      outer(17, hex("9c40 9090 000c 0000 0104 0000")),
    ];
    expect((await read(pcap(timed(packets)))).frames.map(({ bytes }) => bytes)).toEqual(packets);
  });
});
