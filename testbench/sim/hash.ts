import { connectionHash } from "../../hdl/rsc/decide/flow-hash.js";

const PORT_BYTES = 4;
const IPV6_KEY_BYTES = 36;
/** Where each version's addresses end in the core's key, in bytes from its low end, and where its IPv6 bit is. */
const ADDRESSES_END = { ipv4: 32, ipv6: 36 };
const IPV6_PLACE = 36;

const byteHashes: number[][] = Array.from({ length: IPV6_PLACE + 1 }, () => []);

function hashOfByte(place: number, value: number): number {
  const known = byteHashes[place];
  const lowestBit = value & -value;
  return (known[value] ??=
    value === lowestBit
      ? connectionHash(BigInt(value) << BigInt(8 * place))
      : hashOfByte(place, lowestBit) ^ hashOfByte(place, value - lowestBit));
}

/** The flow table's hash of one of the model's connection keys. The hash is linear, so it is taken byte by byte. */
export function hashOf(connection: string): number {
  const { length } = connection;
  const isIpv6 = length === IPV6_KEY_BYTES;
  let hash = hashOfByte(IPV6_PLACE, Number(isIpv6));
  for (let at = 0; at < length; at++) {
    const end = at >= length - PORT_BYTES ? length : ADDRESSES_END[isIpv6 ? "ipv6" : "ipv4"];
    hash ^= hashOfByte(end - 1 - at, connection.charCodeAt(at));
  }
  return hash >>> 0;
}
