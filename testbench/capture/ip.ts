import { read16 } from "../model/bytes.js";
import { ETHER_TYPE } from "../packets/segment.js";

export const ETHERNET_HEADER_BYTES = 14;
/** The third is the number that stacked tags had before the standard. */
const VLAN_TYPES: readonly number[] = [ETHER_TYPE.vlan, ETHER_TYPE.qinq, 0x9100];
const IPV6_FRAGMENT = 44;
/** Hop-by-hop options, routing, and destination options. */
const IPV6_OPTION_HEADERS = [0, 43, 60];

/** What follows the Ethernet header at `link`, and any number of VLAN tags. */
export function networkLayer(frame: Uint8Array, link = 0): { etherType: number; start: number } {
  let start = link + ETHERNET_HEADER_BYTES;
  while (VLAN_TYPES.includes(read16(frame, start - 2))) start += 4;
  return { etherType: read16(frame, start - 2), start };
}

export interface Fragment {
  readonly id: number;
  readonly offset: number;
  readonly isLast: boolean;
}

/** An IP datagram. Its places count from the start of the frame, and may lie past what was stored. */
export interface Datagram {
  readonly start: number;
  readonly payload: number;
  /** Absent where offload left the length 0, or it is otherwise too small. */
  readonly end: number | undefined;
  readonly protocol: number;
  /** Where the source address, and after it the destination, starts and ends. */
  readonly addresses: readonly [number, number];
  readonly fragment: Fragment | undefined;
}

const fragmentOf = (id: number, offset: number, hasMore: number): Fragment | undefined =>
  offset > 0 || hasMore ? { id, offset, isLast: !hasMore } : undefined;

function ipv4At(frame: Uint8Array, start: number): Datagram | undefined {
  const headerBytes = 4 * (frame[start] & 0xf);
  if (frame[start] >> 4 !== 4 || headerBytes < 20) return undefined;
  const [length, flags] = [read16(frame, start + 2), read16(frame, start + 6)];
  return {
    start,
    payload: start + headerBytes,
    end: length < headerBytes ? undefined : start + length,
    protocol: frame[start + 9],
    addresses: [start + 12, start + 20],
    fragment: fragmentOf(read16(frame, start + 4), 8 * (flags & 0x1fff), flags & 0x2000),
  };
}

function ipv6At(frame: Uint8Array, start: number): Datagram | undefined {
  if (frame[start] >> 4 !== 6) return undefined;
  const length = read16(frame, start + 4);
  let [protocol, payload] = [frame[start + 6], start + 40];
  while (IPV6_OPTION_HEADERS.includes(protocol) && payload + 2 <= frame.length) {
    [protocol, payload] = [frame[payload], payload + 8 * (frame[payload + 1] + 1)];
  }
  let fragment: Fragment | undefined;
  if (protocol === IPV6_FRAGMENT && payload + 8 <= frame.length) {
    const id = read16(frame, payload + 4) * 0x10000 + read16(frame, payload + 6);
    fragment = fragmentOf(id, read16(frame, payload + 2) & ~7, frame[payload + 3] & 1);
    [protocol, payload] = [frame[payload], payload + 8];
  }
  const end = length === 0 ? undefined : start + 40 + length;
  return { start, payload, end, protocol, addresses: [start + 8, start + 40], fragment };
}

/** The datagram that starts here, if enough was stored to give its length. This reads more than the core would. */
export function datagramAt(frame: Uint8Array, etherType: number, start: number): Datagram | undefined {
  if (frame.length < start + 6) return undefined;
  if (etherType === ETHER_TYPE.ipv4) return ipv4At(frame, start);
  return etherType === ETHER_TYPE.ipv6 ? ipv6At(frame, start) : undefined;
}

/** The one that follows the frame's own Ethernet header. */
export function datagramOf(frame: Uint8Array): Datagram | undefined {
  const { etherType, start } = networkLayer(frame);
  return datagramAt(frame, etherType, start);
}

/** False for a frame that shows another protocol. */
export function mayBeIp(frame: Uint8Array): boolean {
  const { etherType, start } = networkLayer(frame);
  return frame.length < start || etherType === ETHER_TYPE.ipv4 || etherType === ETHER_TYPE.ipv6;
}
