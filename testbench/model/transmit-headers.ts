// Finds the headers of a frame that is to be segmented. Its length and checksum fields do not matter.
import { read16 } from "./bytes.js";
import { ETHERNET_BYTES, IPV4, IPV6, PROTOCOL, VLAN_TYPES } from "./packet.js";
import { TCP } from "./segment.js";

/** Offsets in the frame. */
export interface TcpHeaders {
  readonly isIpv4: boolean;
  readonly ip: number;
  readonly tcp: number;
  readonly payload: number;
  /** The two of the pseudo-header. */
  readonly addresses: Uint8Array;
}

type IpHeaders = Pick<TcpHeaders, "tcp" | "addresses">;

const LONGEST_HEADERS = 256;
const MOST_TAGS = 2;
const EXTENSION = { hopByHop: 0, routing: 43, destinationOptions: 60 };
const ROUTING = { sourceRoute: 0, mobile: 2, segments: 4 };
const OPTION = { end: 0, noOperation: 1, sourceRoutes: [131, 137] };

/** The options that have a length, as far as they are well formed. */
function* optionsIn(bytes: Uint8Array): Generator<Uint8Array> {
  for (let at = 0; at < bytes.length && bytes[at] !== OPTION.end;) {
    if (bytes[at] === OPTION.noOperation) {
      at++;
      continue;
    }
    const length = bytes[at + 1];
    if (!(length >= 2 && at + length <= bytes.length)) return;
    yield bytes.subarray(at, at + length);
    at += length;
  }
}

/** While a source route has hops left, the header names the next one, and the checksum covers the last (RFC 791). */
const isUnfinishedRoute = (option: Uint8Array): boolean =>
  OPTION.sourceRoutes.includes(option[0]) && option.length >= 7 && option[2] <= option.length;

function readIpv4(bytes: Uint8Array, ip: number): IpHeaders | undefined {
  const length = 4 * (bytes[ip] & 0xf);
  const isFragment = (read16(bytes, ip + IPV4.fragment) & 0x3fff) !== 0;
  if (length < IPV4.end || isFragment || bytes[ip + IPV4.protocol] !== PROTOCOL.tcp) return undefined;
  const addresses = new Uint8Array(8);
  addresses.set(bytes.subarray(ip + IPV4.source, ip + IPV4.end));
  const route = [...optionsIn(bytes.subarray(ip + IPV4.end, ip + length))].findLast(isUnfinishedRoute);
  if (route) addresses.set(route.subarray(-4), 4);
  return { tcp: ip + length, addresses };
}

/** Where a routing header sends its packet in the end. The checksum covers that address (RFC 8200, section 8.1). */
function finalDestination(routing: Uint8Array): Uint8Array | undefined {
  const [type, list] = [routing[2], routing.subarray(8)];
  if (list.length < 16) return undefined;
  if (type === ROUTING.segments) return list.subarray(0, 16);
  const isPlainList = (type === ROUTING.sourceRoute || type === ROUTING.mobile) && list.length % 16 === 0;
  return isPlainList ? list.subarray(-16) : undefined;
}

function readIpv6(bytes: Uint8Array, ip: number): IpHeaders | undefined {
  const addresses = Uint8Array.from(bytes.subarray(ip + IPV6.source, ip + IPV6.end));
  let [next, at] = [bytes[ip + IPV6.protocol], ip + IPV6.end];
  while (Object.values(EXTENSION).includes(next) && at + 8 <= bytes.length) {
    const extension = bytes.subarray(at, at + 8 * (bytes[at + 1] + 1));
    const segmentsLeft = next === EXTENSION.routing ? extension[3] : 0;
    if (segmentsLeft > 0) {
      const destination = finalDestination(extension);
      if (!destination) return undefined;
      addresses.set(destination, 16);
    }
    [next, at] = [extension[0], at + extension.length];
  }
  return next === PROTOCOL.tcp ? { tcp: at, addresses } : undefined;
}

export function findTcpHeaders(bytes: Uint8Array): TcpHeaders | undefined {
  let ip = ETHERNET_BYTES;
  for (let tags = 0; tags < MOST_TAGS && VLAN_TYPES.includes(read16(bytes, ip - 2)); tags++) ip += 4;
  const [type, version] = [read16(bytes, ip - 2), bytes[ip] >>> 4];
  const [isIpv4, isIpv6] = [type === 0x0800 && version === 4, type === 0x86dd && version === 6];
  if (!isIpv4 && !isIpv6) return undefined;
  const found = isIpv4 ? readIpv4(bytes, ip) : readIpv6(bytes, ip);
  if (!found) return undefined;
  const length = 4 * (bytes[found.tcp + TCP.flags] >>> 4);
  const payload = found.tcp + length;
  if (length < TCP.options || payload > Math.min(bytes.length, LONGEST_HEADERS)) return undefined;
  return { isIpv4, ip, payload, ...found };
}
