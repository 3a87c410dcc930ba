// Buffers for the transmit queues: plain frames, and requests for each offload, good and bad.
import type { Hardware } from "../../hdl/rsc/params.js";
import {
  GSO_TYPE,
  LONGEST_GSO_FRAME,
  NEEDS_CSUM,
  transmittedFrames,
  type TransmitHeader,
} from "../model/index.js";
import { DEFAULT_SEGMENT, frameOf, headerBytes, PROTOCOL, type Segment } from "../packets/index.js";
import type { Random } from "./random.js";

export interface TransmitStep {
  readonly kind: "transmit";
  readonly bytes: Uint8Array;
  readonly header: TransmitHeader & { readonly hdr_len?: number };
  readonly queue: number;
}

type Request = Pick<TransmitStep, "bytes" | "header">;
type Limits = Pick<Hardware, "maxFrame" | "transmitOffloads" | "queuePairs">;

const TCP_CHECKSUM_OFFSET = 16;
const ROUTING_HEADER = 43;
const ALL_FEATURES = { csum: true, hostTso4: true, hostTso6: true };

/** The 12 bytes with which the buffer starts. */
export function netHeaderOf(header: TransmitStep["header"]): Uint8Array {
  const { flags = 0, gso_type = 0, hdr_len = 0, gso_size = 0, csum_start = 0, csum_offset = 0 } = header;
  const words = [hdr_len, gso_size, csum_start, csum_offset, 0];
  return Uint8Array.of(flags, gso_type, ...words.flatMap((word) => [word & 0xff, word >>> 8]));
}

/** Asks for a frame to be cut, as a driver would. */
export function segmentationRequest(segment: Segment, gso_size: number): Request {
  const tcp = headerBytes({ ...segment, timestamp: undefined, tcpOptions: new Uint8Array() }) - 20;
  const header = {
    flags: NEEDS_CSUM,
    gso_type: segment.ipVersion === 4 ? GSO_TYPE.tcpv4 : GSO_TYPE.tcpv6,
    hdr_len: headerBytes(segment),
    gso_size,
    csum_start: tcp,
    csum_offset: TCP_CHECKSUM_OFFSET,
  };
  return { header, bytes: frameOf(segment) };
}

function randomBytes(random: Random, { maxFrame }: Limits): Uint8Array {
  const longest = random.pick([70, 70, 300, 1514, 1514, random.chance(0.2) ? maxFrame + 20 : 60]);
  if (random.chance(0.005)) return random.bytes(maxFrame + random.int(-1, 1));
  return random.bytes(random.int(random.chance(0.1) ? 0 : 14, longest));
}

/** Near the end of the frame the field may fall outside it. */
function checksumRequest(random: Random, limits: Limits): Request {
  const bytes = randomBytes(random, limits);
  if (random.chance(0.1)) bytes.fill(random.pick([0, 0xff]));
  const field = Math.max(
    0,
    random.chance(0.2) ? bytes.length - random.int(0, 3) : random.int(0, bytes.length),
  );
  const csum_start = random.pick([random.int(0, field), Math.max(0, field - random.pick([0, 6, 16]))]);
  const request = { header: { flags: NEEDS_CSUM, csum_start, csum_offset: field - csum_start }, bytes };
  // With the finished checksum already in the field's place, the sum comes to zero.
  if (random.chance(0.1) && request.header.csum_offset % 2 === 0 && field + 2 <= bytes.length) {
    bytes.fill(0, field, field + 2);
    return { ...request, bytes: transmittedFrames(request, ALL_FEATURES, limits).at(0) ?? bytes };
  }
  return request;
}

/** Hop-by-hop options, destination options and routing headers, with the protocol number of the first. */
function randomExtensions(random: Random): Pick<Segment, "protocol" | "ipOptions"> {
  let [protocol, ipOptions]: [number, Uint8Array] = [PROTOCOL.tcp, new Uint8Array()];
  for (let count = random.pick([0, 0, 1, 1, 2, 3]); count > 0; count--) {
    const length = random.pick([0, 1, 2, 2, 4, random.int(0, 20)]);
    const extension = random.bytes(8 * (length + 1));
    extension.set([protocol, length, random.pick([0, 2, 4, 4, 3]), random.pick([0, 0, 1, 2])]);
    [protocol, ipOptions] = [random.pick([0, ROUTING_HEADER, 60]), Uint8Array.of(...extension, ...ipOptions)];
  }
  return { protocol, ipOptions };
}

/** Source routes with and without hops left, among other options and padding. The last may be cut short. */
function randomIpOptions(random: Random): Uint8Array {
  const options = Array.from({ length: 8 }, () => {
    const length = random.pick([0, 2, 3, 6, 7, 7, 11, random.int(0, 40)]);
    const type = random.pick([131, 131, 137, 7, 1, 1, random.int(0, 255)]);
    const pointer = random.pick([4, 4, length, length + 1]);
    return [type, length, pointer, ...random.bytes(40)].slice(0, type === 1 ? 1 : Math.max(2, length));
  });
  const bytes = new Uint8Array(4 * random.pick([0, 0, 3, random.int(0, 10), 10]));
  bytes.set(options.flat().slice(0, bytes.length));
  return bytes;
}

/** The lengths and checksums in the frame are junk, since the card must make its own. */
function randomSegment(random: Random): Segment {
  const nearWrap = (bits: number): number =>
    random.pick([random.int(0, 2 ** bits - 1), 2 ** bits - random.int(1, 9)]);
  return {
    ...DEFAULT_SEGMENT,
    vlans: Array.from({ length: random.pick([0, 0, 1, 2]) }, () => random.pick([0x81000064, 0x88a80005])),
    ...(random.chance(0.5)
      ? { ipOptions: randomIpOptions(random) }
      : { ipVersion: 6, ...randomExtensions(random) }),
    sourceIp: random.bytes(16),
    destinationIp: random.bytes(16),
    dscp: random.int(0, 63),
    ttl: random.int(0, 255),
    ipId: nearWrap(16),
    ipFlags: random.pick([0, 2, 2, 6]),
    seq: random.chance(0.5) ? nearWrap(32) : 0x10000 * random.int(0, 0xffff) + nearWrap(16),
    flags: random.int(0, 0xfff),
    tcpOptions: random.bytes(4 * random.pick([0, 0, 3, random.int(0, 10)])),
    faults: {
      ipLength: random.int(0, 0xffff),
      ipChecksumXor: random.int(0, 0xffff),
      tcpChecksumXor: random.int(0, 0xffff),
    },
  };
}

/** One thing that is wrong with a frame to segment, or nearly so. */
function spoiledSegment(random: Random, segment: Segment): Segment {
  const faulty = (faults: Segment["faults"]): Partial<Segment> => ({
    faults: { ...segment.faults, ...faults },
  });
  const changes: readonly Partial<Segment>[] = [
    faulty({ etherType: random.pick([0x0800, 0x86dd, 0x0806]) }),
    faulty({ versionField: random.int(0, 15) }),
    faulty({ ihl: random.int(0, 15) }),
    faulty({ dataOffset: random.int(0, 15) }),
    faulty({ cutTo: random.int(0, headerBytes(segment)) }),
    faulty({ cutTo: headerBytes(segment) - random.int(0, 2) }),
    faulty({ flipBit: random.int(8 * 12, 8 * headerBytes(segment)) }),
    { protocol: random.pick([PROTOCOL.udp, PROTOCOL.ah, 0, 44]) },
    { vlans: [0x88a80005, 0x81000064, 0x81000065] },
    random.chance(0.5) ? { ipFlags: 1 } : { fragmentOffset: 2 ** random.int(0, 12) },
  ];
  return { ...segment, ...random.pick(changes) };
}

function gsoRequest(random: Random, { maxFrame }: Limits): Request {
  const bare = randomSegment(random);
  const mostPayload = maxFrame - headerBytes(bare);
  const size = random.pick([
    1448,
    536,
    random.int(1, 9),
    random.int(1, 300),
    random.int(1, 300),
    random.int(1, 1500),
  ]);
  const [gso_size, payloadBytes] = random.chance(0.03)
    ? random.pick([
        [1448, LONGEST_GSO_FRAME - headerBytes(bare) + random.int(-1, 1)],
        [mostPayload + random.int(0, 1), mostPayload + random.int(0, 2)],
        [0xffff, random.int(0, mostPayload)],
      ])
    : [size, Math.max(0, size * random.int(0, 5) + random.pick([0, 1, -1, random.int(0, size)]))];
  const segment = { ...bare, payload: random.bytes(payloadBytes) };
  return segmentationRequest(random.chance(0.15) ? spoiledSegment(random, segment) : segment, gso_size);
}

function spoiledHeader(random: Random, header: TransmitHeader): TransmitHeader {
  const flipped = (field: keyof TransmitHeader, bits: number): TransmitHeader => ({
    [field]: (header[field] ?? 0) ^ (2 ** random.int(0, bits - 1)),
  });
  const changes = [
    flipped("flags", 8),
    flipped("gso_type", 8),
    flipped("csum_start", 16),
    flipped("csum_offset", 16),
    { flags: 0 },
    { gso_type: random.int(0, 5) },
    { gso_size: 0 },
    { csum_start: 0xffff, csum_offset: random.int(1, 20) },
  ];
  return { ...header, ...random.pick(changes) };
}

/** Mostly what the core can do. Fields that it must ignore are junk. */
export function randomTransmit(random: Random, limits: Limits): TransmitStep {
  const { transmitOffloads = "none", queuePairs = 1 } = limits;
  const [gsoChance, checksumChance] = { none: [0.02, 0.05], checksum: [0.05, 0.7], segmentation: [0.5, 0.6] }[
    transmitOffloads
  ];
  const { header, bytes } = random.chance(gsoChance)
    ? gsoRequest(random, limits)
    : random.chance(checksumChance)
      ? checksumRequest(random, limits)
      : { header: {}, bytes: randomBytes(random, limits) };
  const junk = (): number => random.int(0, 0xffff);
  const whole = { gso_size: junk(), csum_start: junk(), csum_offset: junk(), ...header };
  return {
    kind: "transmit",
    bytes,
    header: { ...(random.chance(0.1) ? spoiledHeader(random, whole) : whole), hdr_len: junk() },
    queue: random.int(0, queuePairs - 1),
  };
}
