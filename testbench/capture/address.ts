import { isIPv4, isIPv6 } from "node:net";
import { UsageError } from "../../tools/errors.js";
import { keyParts } from "../model/index.js";
import { ETHER_TYPE } from "../packets/segment.js";
import { networkLayer } from "./ip.js";

const MAC_ADDRESS = /^[0-9a-f]{2}([:-][0-9a-f]{2}){5}$/i;
const MAC_BYTES = 6;

function ipv6Bytes(text: string): Buffer {
  // The URL parser turns every way to write an address into hex groups with at most one "::".
  const halves = new URL(`http://[${text}]`).hostname.slice(1, -1).split("::");
  const [head, tail = []] = halves.map((half) => half.split(":").filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill(""), ...tail];
  return Buffer.from(groups.map((group) => group.padStart(4, "0")).join(""), "hex");
}

function addressBytes(text: string): Buffer {
  const bare = text.trim().replace(/^\[|(%[\w.-]+)?\]?$/g, "");
  if (isIPv4(bare)) return Buffer.from(bare.split(".").map(Number));
  if (isIPv6(bare) && !bare.includes("%")) return ipv6Bytes(bare);
  if (MAC_ADDRESS.test(bare)) return Buffer.from(bare.replace(/[:-]/g, ""), "hex");
  throw new UsageError(
    `--to ${JSON.stringify(text)} is not an address. Give an IPv4, IPv6 or MAC address, with no port or prefix.`,
  );
}

/** Where the frame keeps a destination address of this length, if it has one. */
function destinationAt(frame: Uint8Array, length: number): number | undefined {
  if (length === MAC_BYTES) return 0;
  const found = networkLayer(frame);
  const [etherType, offset] = length === 4 ? [ETHER_TYPE.ipv4, 16] : [ETHER_TYPE.ipv6, 24];
  return found.etherType === etherType ? found.start + offset : undefined;
}

/** A test for frames that are sent to one of the addresses in a comma-separated list. */
export function sentTo(list: string): (frame: Uint8Array) => boolean {
  const addresses = list.split(",").map(addressBytes);
  return (frame) =>
    addresses.some((address) => {
      const at = destinationAt(frame, address.length);
      return at !== undefined && address.every((byte, index) => frame[at + index] === byte);
    });
}

/** The key of the other direction of a connection. */
export function reverseOf(connection: string): string {
  const { length } = keyParts(connection).endpoints;
  const size = (length - 4) / 2;
  const [prefix, addresses, ports] = [
    connection.slice(0, -length),
    connection.slice(-length, -4),
    connection.slice(-4),
  ];
  return prefix + addresses.slice(size) + addresses.slice(0, size) + ports.slice(2) + ports.slice(0, 2);
}
