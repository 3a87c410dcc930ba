// Which receive queue a frame belongs in. It shares nothing with the RTL's hash, nor with the golden model's parser.
import type { Hardware } from "../../../hdl/rsc/params.js";

export const KEY_BYTES = 40;
export const TABLE_ENTRIES = 128;
export const HASH_TYPES = { ipv4: 1, tcpv4: 2, udpv4: 4, ipv6: 8, tcpv6: 16, udpv6: 32 } as const;

/** The key of Microsoft's RSS verification suite. A device uses it until its driver gives another. */
export const VERIFICATION_KEY = Uint8Array.from(
  Buffer.from("6d5a56da255b0ec24167253d43a38fb0d0ca2bcbae7b30b477cb2da38030f20c6a42b73bbeac01fa", "hex"),
);

/** What the RSS command sets. */
export interface Rss {
  /** A sum of `HASH_TYPES`. */
  readonly types: number;
  /** Pairs. Its length is a power of two, up to 128. */
  readonly table: readonly number[];
  readonly unclassified: number;
  /** 40 bytes; with no `types`, up to 40. */
  readonly key: Uint8Array;
}

/** What the driver's commands have left in force. */
export interface Steering {
  readonly pairs: number;
  readonly rss?: Rss;
}

export const hashTypesOf = ({ ipv6 }: Hardware): number => (ipv6 ? 0x3f : 0x07);

/** For each set bit of the input, the 32 bits of the key from there on. */
export function toeplitz(key: Uint8Array, input: Uint8Array): number {
  let hash = 0;
  let window = (key[0] << 24) | (key[1] << 16) | (key[2] << 8) | key[3];
  for (let at = 0; at < input.length; at++) {
    for (let bit = 7; bit >= 0; bit--) {
      if ((input[at] >> bit) & 1) hash ^= window;
      window = (window << 1) | ((key[at + 4] >> bit) & 1);
    }
  }
  return hash >>> 0;
}

/** The addresses lie just before the ports. */
interface Hashable {
  readonly addresses: Uint8Array;
  readonly withPorts: Uint8Array;
  readonly addressType: number;
  /** 0 if the ports cannot be read. */
  readonly portType: number;
}

const TAG_TYPES = [0x8100, 0x88a8];
const IP = {
  0x0800: { version: 4, protocol: 9, addresses: 12, bytes: 20, type: HASH_TYPES.ipv4 },
  0x86dd: { version: 6, protocol: 6, addresses: 8, bytes: 40, type: HASH_TYPES.ipv6 },
} as const;
const TRANSPORT = { 6: { bytes: 20, typeShift: 1 }, 17: { bytes: 8, typeShift: 2 } } as const;

/** The contract says nothing of an IP packet whose header contradicts itself or its frame. */
function hashableIn(bytes: Uint8Array, { vlanTags, ipv6 }: Hardware): Hashable | "notIp" | "malformed" {
  const word = (at: number): number => (bytes[at] << 8) | bytes[at + 1];
  let start = 14;
  while (start < 14 + 4 * vlanTags && TAG_TYPES.includes(word(start - 2))) start += 4;
  const ip = bytes.length < start ? undefined : IP[word(start - 2) as keyof typeof IP];
  if (!ip || (ip.version === 6 && !ipv6)) return "notIp";

  const isIpv4 = ip.version === 4;
  const headerBytes = isIpv4 ? 4 * (bytes[start] & 0xf) : ip.bytes;
  const length = isIpv4 ? word(start + 2) : ip.bytes + word(start + 4);
  const isSound = headerBytes >= ip.bytes && length >= headerBytes && start + length <= bytes.length;
  if (!isSound || bytes[start] >> 4 !== ip.version) return "malformed";

  const isPlain = !isIpv4 || (headerBytes === ip.bytes && (word(start + 6) & 0x3fff) === 0);
  const transport = isPlain ? TRANSPORT[bytes[start + ip.protocol] as keyof typeof TRANSPORT] : undefined;
  if (transport && length < headerBytes + transport.bytes) return "malformed";
  const withPorts = bytes.subarray(start + ip.addresses, start + ip.bytes + 4);
  const addresses = withPorts.subarray(0, ip.bytes - ip.addresses);
  return {
    addresses,
    withPorts,
    addressType: ip.type,
    portType: transport ? ip.type << transport.typeShift : 0,
  };
}

/** The one queue for this frame; undefined if it may go to any that is in use. */
export function queueFor(
  bytes: Uint8Array,
  { pairs, rss }: Steering,
  hardware: Hardware,
): number | undefined {
  if (pairs === 1) return 0;
  const found = hashableIn(bytes, hardware);
  if (found === "malformed") return undefined;
  const { types = hashTypesOf(hardware), key = VERIFICATION_KEY, unclassified = 0, table } = rss ?? {};
  if (found === "notIp" || !(types & (found.portType | found.addressType)))
    return unclassified < pairs ? unclassified : 0;
  const hash = toeplitz(key, types & found.portType ? found.withPorts : found.addresses);
  const named = table?.[hash % table.length] ?? pairs;
  return named < pairs ? named : (hash % TABLE_ENTRIES) % pairs;
}
