// @module-tag slow
// Linux bridges each request from one TAP device to another that has no offloads, and so carries it out in software.
import { expect, test, vi } from "vitest";
import { TapLink } from "../../bridge/tap-link.js";
import { NEEDS_CSUM, transmittedFrames } from "../../model/index.js";
import {
  DEFAULT_SEGMENT,
  headerBytes,
  PROTOCOL,
  TCP_FLAGS,
  UDP,
  wordSum,
  type Segment,
} from "../../packets/index.js";
import { Random } from "../../traffic/random.js";
import { netHeaderOf, segmentationRequest } from "../../traffic/transmit-traffic.js";
import { Host, needNamespaces } from "../bridge/namespaces.js";

const FEATURES = { csum: true, hostTso4: true, hostTso6: true };
const LIMITS = { maxFrame: 9728, transmitOffloads: "segmentation" } as const;
/** A TAP device's header has no `num_buffers`. */
const TAP_HEADER_BYTES = 10;
const { ack, psh, fin, cwr, ece } = TCP_FLAGS;

/** As Linux's stack would give it: right lengths, and the pseudo-header's sum in the checksum field. */
function requestOf(random: Random) {
  const padding = (length: number) => new Uint8Array(length).fill(1);
  const finalDestination = random.bytes(16);
  const segmentRouting = Uint8Array.of(
    PROTOCOL.tcp,
    4,
    4,
    1,
    1,
    0,
    0,
    0,
    ...finalDestination,
    ...random.bytes(16),
  );
  const ip = random.pick<Partial<Segment>>([
    { ipFlags: random.pick([0, 2]) },
    { ipOptions: padding(4 * random.int(1, 10)) },
    { ipVersion: 6 },
    { ipVersion: 6, protocol: 60, ipOptions: Uint8Array.of(PROTOCOL.tcp, 0, 1, 4, 0, 0, 0, 0) },
    // Linux 7.3 drops such a request from a TAP device unless it has a tag.
    { ipVersion: 6, protocol: 43, ipOptions: segmentRouting, vlans: [0x81000064] },
  ]);
  const isUdp = !ip.ipOptions && random.chance(0.3);
  const size = random.pick([1448, 537, random.int(100, 1400)]);
  const segment = {
    ...DEFAULT_SEGMENT,
    vlans: random.pick([[], [0x81000064], [0x88a80005, 0x81000064]]),
    ...ip,
    ...(isUdp && UDP),
    ipId: 0xffff - random.int(0, 50),
    seq: 2 ** 32 - random.int(1, 70000),
    flags: ack | random.pick([0, psh, psh | fin, cwr | ece]),
    tcpOptions: padding(4 * random.int(0, 10)),
    payload: random.bytes(random.int(1, isUdp ? size : random.pick([size, 5 * size, 65000]))),
  };
  const request = { ...segmentationRequest(segment, size) };
  if (isUdp) request.header = { flags: NEEDS_CSUM, csum_start: headerBytes(segment) - 8, csum_offset: 6 };
  else if (segment.payload.length <= size) request.header = { ...request.header, gso_type: 0, gso_size: 0 };

  const { csum_start = 0, csum_offset = 0 } = request.header;
  const addressOf = (address: Uint8Array) => wordSum(address, segment.ipVersion === 4 ? 12 : 0);
  const pseudoHeader =
    addressOf(segment.sourceIp) +
    addressOf(ip.protocol === 43 ? finalDestination : segment.destinationIp) +
    (isUdp ? PROTOCOL.udp : PROTOCOL.tcp) +
    (request.bytes.length - csum_start);
  Buffer.from(request.bytes.buffer).writeUInt16BE(pseudoHeader % 0xffff, csum_start + csum_offset);
  return request;
}

test("the model's offloads make the frames that Linux makes", async () => {
  await needNamespaces();
  const host = new Host("segmenter", 9);
  const random = new Random(1);
  const hexOf = (frames: Uint8Array[]) => frames.map((frame) => Buffer.from(frame).toString("hex"));
  try {
    await host.create();
    await host.ip("tuntap add dev tap1 mode tap");
    await host.ip("link add name bridge0 up type bridge");
    for (const tap of ["tap0", "tap1"]) await host.ip(`link set ${tap} mtu 9000 master bridge0 up`);
    // The link copies what leaves by tap1 back into tap0, which would make a loop.
    await host.ip("link set tap1 type bridge_slave flood off mcast_flood off bcast_flood off");
    const link = await TapLink.open(host.tap, `${host.name}/tap1`);
    try {
      // A bridge's port forwards only once the kernel has noticed its carrier.
      await vi.waitFor(async () => {
        const { stdout } = await host.run(["bridge", "link"]);
        expect(stdout.match(/state forwarding/g)).toHaveLength(2);
      }, 30_000);
      for (let count = 0; count < 300; count++) {
        const request = requestOf(random);
        const expected = transmittedFrames(request, FEATURES, LIMITS);
        expect(expected).not.toEqual([]);
        link.send(netHeaderOf(request.header).subarray(0, TAP_HEADER_BYTES), request.bytes);
        const frames: Buffer[] = [];
        // The namespace's own frames, such as neighbour discovery, have other addresses.
        const isOurs = (frame: Buffer) => frame.readUIntBE(6, 6) === DEFAULT_SEGMENT.sourceMac;
        await vi.waitFor(
          () => expect(frames.push(...link.take().filter(isOurs)), `request ${count}`).toBe(expected.length),
          {
            timeout: 30_000,
            interval: 2,
          },
        );
        expect(hexOf(expected), `request ${count}`).toEqual(hexOf(frames));
      }
    } finally {
      await link.close();
    }
  } finally {
    await host.remove();
  }
});
