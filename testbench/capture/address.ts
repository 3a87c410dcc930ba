import { isIPv4, isIPv6 } from "node:net";
import { UsageError } from "../../tools/errors.js";
import { keyParts } from "../model/index.js";
import type { Datagram } from "./ip.js";
import { viewOf } from "./view.js";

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

export const destinationOf = (frame: Buffer, { addresses: [start, end] }: Datagram): Buffer =>
  frame.subarray((start + end) / 2, end);

/** The frame's destination addresses, MAC and IP, outside every wrapper and inside. */
function destinationsOf(frame: Buffer): Buffer[] {
  const layers = viewOf(frame)?.layers ?? [];
  const links = [0, ...layers.flatMap(({ link }) => link || [])];
  const whole = layers.filter(({ addresses }) => addresses[1] <= frame.length);
  return [
    ...links
      .map((link) => frame.subarray(link, link + MAC_BYTES))
      .filter(({ length }) => length === MAC_BYTES),
    ...whole.map((layer) => destinationOf(frame, layer)),
  ];
}

/** A test for frames that are sent to one of the addresses in a comma-separated list. */
export function sentTo(list: string): (frame: Buffer) => boolean {
  const addresses = list.split(",").map(addressBytes);
  return (frame) => destinationsOf(frame).some((found) => addresses.some((address) => address.equals(found)));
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
