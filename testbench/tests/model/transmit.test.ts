import { describe, expect, test } from "vitest";
import { LONGEST_GSO_FRAME, transmittedFrames, type TransmitRequest } from "../../model/index.js";
import { DEFAULT_SEGMENT, frameOf, PROTOCOL, TCP_FLAGS, type Segment } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { segmentationRequest } from "../../traffic/transmit-traffic.js";

const FEATURES = { csum: true, hostTso4: true, hostTso6: true };
const LIMITS = { maxFrame: 1518, transmitOffloads: "segmentation" } as const;
const { ack, psh, fin, cwr } = TCP_FLAGS;
const payload = new Random(1).bytes(250);

const sent = (request: TransmitRequest, features = {}) =>
  transmittedFrames(request, { ...FEATURES, ...features }, LIMITS);
const toCut = (fields: Partial<Segment> = {}, header = {}, size = 100) => {
  const request = segmentationRequest({ ...DEFAULT_SEGMENT, payload, ...fields }, size);
  return { ...request, header: { ...request.header, ...header } };
};
const toFinish = (bytes: number[], csum_start: number, csum_offset: number) => ({
  header: { flags: 1, csum_start, csum_offset },
  bytes: Uint8Array.from(bytes),
});
const extension = (protocol: number, bytes: number, ...start: number[]): Partial<Segment> => ({
  ipVersion: 6,
  protocol,
  ipOptions: Uint8Array.from({ length: bytes }, (_, at) => [PROTOCOL.tcp, bytes / 8 - 1, ...start][at] ?? 0),
});

describe("checksum offload", () => {
  test("works at odd places", () => {
    expect(sent(toFinish([9, 0x12, 0, 0, 0x34], 1, 1))).toEqual([Uint8Array.of(9, 0x12, 0xed, 0xcb, 0x34)]);
  });

  test("stores zero as 0xFFFF", () => {
    expect(sent(toFinish([0xff, 0xff, 0, 0], 0, 2))).toEqual([Uint8Array.of(0xff, 0xff, 0xff, 0xff)]);
  });

  test("a core without it ignores the virtio header", () => {
    const request = toCut();
    expect(transmittedFrames(request, FEATURES, { maxFrame: 1518 })).toEqual([request.bytes]);
  });
});

describe("segmentation", () => {
  test.each([4, 6] as const)("of IPv%i makes each segment from scratch", (ipVersion) => {
    const common = { ...DEFAULT_SEGMENT, ipVersion, vlans: [0x88a80005, 0x81000064] };
    const faults = { ipLength: 0, ipChecksumXor: 5, tcpChecksumXor: 7 };
    expect(
      sent(
        toCut({ ...common, payload, faults, ipId: 0xffff, seq: 2 ** 32 - 100, flags: ack | psh | fin | cwr }),
      ),
    ).toEqual(
      [
        { ipId: 0xffff, seq: 2 ** 32 - 100, flags: ack | cwr, payload: payload.subarray(0, 100) },
        { ipId: 0, seq: 0, flags: ack, payload: payload.subarray(100, 200) },
        { ipId: 1, seq: 100, flags: ack | psh | fin, payload: payload.subarray(200) },
      ].map((fields) => frameOf({ ...common, ...fields })),
    );
  });

  test.each([
    ["a loose route", [1, 131, 7, 4, 10, 0, 9, 9], true],
    ["a strict route, behind another option", [148, 4, 0, 0, 137, 11, 8, 1, 1, 1, 1, 10, 0, 9, 9, 0], true],
    ["a route that has come to its end", [131, 7, 8, 10, 0, 9, 9, 0], false],
    ["a recorded route", [7, 7, 4, 10, 0, 9, 9, 0], false],
  ])("with %s in IPv4's options, the checksum covers the final address", (_, options, isRouted) => {
    const checksumOf = (fields: Partial<Segment>) => sent(toCut(fields))[0].subarray(-104, -102);
    const final = isRouted ? { destinationIp: Uint8Array.of(10, 0, 9, 9) } : {};
    expect(checksumOf({ ipOptions: Uint8Array.from(options) })).toEqual(checksumOf(final));
  });

  test.each([
    ["no payload", toCut({ payload: new Uint8Array() }), 1],
    ["a gso_size above max-frame, but a short frame", toCut({}, {}, 9000), 1],
    ["segments of max-frame", toCut({ payload: new Uint8Array(1465) }, {}, 1464), 2],
    ["headers of 254 bytes", toCut({ ...extension(60, 176), vlans: [0x81000064] }), 3],
    ["the longest frame", toCut({ payload: new Uint8Array(LONGEST_GSO_FRAME - 54) }, {}, 1460), 45],
  ])("takes %s", (_, request, frames) => expect(sent(request)).toHaveLength(frames));
});

test.each<[string, TransmitRequest, object?]>([
  ["an empty frame", { bytes: new Uint8Array() }],
  ["a frame over max-frame", { bytes: new Uint8Array(1519) }],
  ["a checksum field that ends outside the frame", toFinish([1, 2, 3, 4], 1, 2)],
  ["NEEDS_CSUM without CSUM", toFinish([1, 2, 3, 4], 0, 2), { csum: false }],
  ["a type that was not negotiated", toCut(), { hostTso4: false }],
  ["a type with the ECN bit", toCut({}, { gso_type: 0x81 })],
  ["the other IP version's type", toCut({}, { gso_type: 4 })],
  ["a type without NEEDS_CSUM", toCut({}, { flags: 0 })],
  ["a gso_size of 0", toCut({}, {}, 0)],
  ["segments over max-frame", toCut({ payload: new Uint8Array(1465) }, {}, 1465)],
  ["a frame past the longest", toCut({ payload: new Uint8Array(LONGEST_GSO_FRAME - 53) })],
  ["a csum_start that is not the TCP header", toCut({}, { csum_start: 38 })],
  ["UDP's csum_offset", toCut({}, { csum_offset: 6 })],
  ["another protocol", toCut({ protocol: PROTOCOL.udp })],
  ["a fragment", toCut({ ipFlags: 1 })],
  ["three tags", toCut({ vlans: [0x81000001, 0x81000002, 0x81000003] })],
  ["headers cut short", toCut({ faults: { cutTo: 53 } })],
  ["a TCP header of 16 bytes", toCut({ faults: { dataOffset: 4 } })],
  ["headers of 258 bytes", toCut(extension(60, 184))],
  ["a route whose final destination is unknown", toCut(extension(43, 24, 3, 1))],
])("%s is returned unsent", (_, request, features) => expect(sent(request, features)).toEqual([]));
