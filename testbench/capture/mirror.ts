import { read16 } from "../model/bytes.js";
import { PROTOCOL } from "../packets/segment.js";
import { Reassembler, type Payload } from "./fragments.js";
import { datagramOf } from "./ip.js";
import { ethernetAroundIp } from "./links.js";
import { RecentMap } from "./recent-map.js";
import type { CapturedFrame, Mirror } from "./record.js";
import { GRE, greHeaderBytes, missingBytesOf, UDP_HEADER_BYTES } from "./view.js";

const ERSPAN_TYPES = { oneOrTwo: 0x88be, three: 0x22eb };
const ERSPAN_FRAME = { ethernet: 0, ip: 2 };
const ERSPAN_CRC_ERROR = 3;
const TZSP = { port: 37008, version: 1, lastPacketType: 1, ethernet: 1 };
const TZSP_TAG = { padding: 0, end: 1, fcsError: 17 };
const REMEMBERED_SENDERS = 1024;

interface Wrapper {
  readonly mirror: Mirror;
  /** From the start of the outer datagram's payload to the mirrored frame. */
  readonly bytes: number;
  readonly isBad?: boolean;
  readonly isBareIp?: boolean;
}

function erspan(gre: Buffer): Wrapper | undefined {
  const [flags, type] = [read16(gre, 0), read16(gre, 2)];
  if (flags & GRE.version || (type !== ERSPAN_TYPES.oneOrTwo && type !== ERSPAN_TYPES.three))
    return undefined;
  const at = greHeaderBytes(gre);
  // Type I has no header of its own. Only the lack of a sequence number tells it from type II.
  if (type === ERSPAN_TYPES.oneOrTwo && !(flags & GRE.sequence)) return { mirror: "ERSPAN I", bytes: at };
  const version = gre[at] >> 4;
  if (version === 1) return { mirror: "ERSPAN II", bytes: at + 8 };
  const frameType = (gre[at + 10] >> 2) & 0x1f;
  if (version !== 2 || !Object.values(ERSPAN_FRAME).includes(frameType)) return undefined;
  const hasSubheader = gre[at + 11] & 1;
  return {
    mirror: "ERSPAN III",
    bytes: at + (hasSubheader ? 20 : 12),
    isBad: ((gre[at + 2] >> 3) & 3) === ERSPAN_CRC_ERROR,
    isBareIp: frameType === ERSPAN_FRAME.ip,
  };
}

function tzsp(udp: Buffer): Wrapper | undefined {
  if (read16(udp, 0) !== TZSP.port && read16(udp, 2) !== TZSP.port) return undefined;
  let at = UDP_HEADER_BYTES;
  if (udp[at] !== TZSP.version || udp[at + 1] > TZSP.lastPacketType || read16(udp, at + 2) !== TZSP.ethernet)
    return undefined;
  let isBad = false;
  for (at += 4; at < udp.length; at += udp[at] === TZSP_TAG.padding ? 1 : 2 + udp[at + 1]) {
    if (udp[at] === TZSP_TAG.end) return { mirror: "TZSP", bytes: at + 1, isBad };
    isBad ||= udp[at] === TZSP_TAG.fcsError && udp[at + 2] > 0;
  }
  return undefined;
}

const WRAPPERS = new Map<number, (payload: Buffer) => Wrapper | undefined>([
  [PROTOCOL.gre, erspan],
  [PROTOCOL.udp, tzsp],
]);

function unwrapped(outer: CapturedFrame, payload: Payload, wrapper: Wrapper | undefined): CapturedFrame {
  if (!wrapper || wrapper.bytes >= payload.bytes.length) return outer;
  const inner = payload.bytes.subarray(wrapper.bytes);
  const bytes = wrapper.isBareIp ? ethernetAroundIp(inner) : inner;
  const missingBytes = missingBytesOf(bytes, payload.missingBytes);
  return { ...outer, bytes, missingBytes, mirror: wrapper.mirror, isBad: outer.isBad || wrapper.isBad };
}

/** Takes frames out of the wrappers in which a mirror port sends them to the capturing host. */
export class Unwrapper {
  private readonly reassembler = new Reassembler();
  private readonly senders = new RecentMap<true>(REMEMBERED_SENDERS);

  /** How many mirrored frames lack a fragment. */
  get incomplete(): number {
    return this.reassembler.incomplete;
  }

  /** The mirrored frame, or else the frame itself. Nothing for a fragment that does not complete its frame. */
  take(frame: CapturedFrame): CapturedFrame | undefined {
    const datagram = datagramOf(frame.bytes);
    const wrapperOf = datagram && WRAPPERS.get(datagram.protocol);
    if (!datagram || !wrapperOf) return frame;
    const { fragment, protocol, addresses } = datagram;
    const { missingBytes } = frame;
    const payload = { bytes: frame.bytes.subarray(datagram.payload, datagram.end), missingBytes };
    const wrapper = fragment?.offset ? undefined : wrapperOf(payload.bytes);
    if (!wrapper && !fragment?.offset) return frame;

    const sender = `${frame.interface?.id} ${protocol} ${frame.bytes.toString("latin1", ...addresses)}`;
    if (wrapper) this.senders.set(sender, true);
    if (!fragment) return unwrapped(frame, payload, wrapper);
    // A full-sized frame and its wrapper do not fit the usual MTU. Other fragments are traffic like any other.
    if (!this.senders.get(sender)) return frame;
    const whole = this.reassembler.add(sender, fragment, payload);
    return whole && unwrapped(frame, whole, wrapperOf(whole.bytes));
  }
}
