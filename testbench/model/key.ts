import { SocketAddress } from "node:net";
import { KINDS } from "../../hdl/rsc/reasons.js";
import { read16, read32 } from "./bytes.js";

/** What names a connection. */
export interface KeyParts {
  readonly kind: number;
  readonly vni: number;
  /** As on the wire: source address, destination address, source port, destination port. */
  readonly endpoints: Uint8Array;
}

const PLAIN_KEY_BYTES = [12, 36];
const PREFIX_BYTES = 4;

/** A key has a character for each byte of the endpoints. These go ahead of them, unless it is plain TCP. */
export const keyPrefix = (kind: number, vni: number): string =>
  kind === KINDS.tcp ? "" : String.fromCharCode(kind, vni >>> 16, (vni >>> 8) & 0xff, vni & 0xff);

export const keyOf = ({ kind, vni, endpoints }: KeyParts): string =>
  keyPrefix(kind, vni) + String.fromCharCode(...endpoints);

export function keyParts(connection: string): KeyParts {
  const bytes = Buffer.from(connection, "latin1");
  if (PLAIN_KEY_BYTES.includes(bytes.length)) return { kind: KINDS.tcp, vni: 0, endpoints: bytes };
  return { kind: bytes[0], vni: read32(bytes, 0) & 0xffffff, endpoints: bytes.subarray(PREFIX_BYTES) };
}

export function addressName(address: Uint8Array): string {
  if (address.length === 4) return address.join(".");
  const groups = Array.from({ length: 8 }, (_, group) => read16(address, 2 * group).toString(16));
  return `[${new SocketAddress({ address: groups.join(":"), family: "ipv6" }).address}]`;
}

/** For example `10.0.0.1:40000 > 10.0.0.2:80`, with `UDP` or `VXLAN 5` ahead of it where that applies. */
export function connectionName(connection: string): string {
  const { kind, vni, endpoints } = keyParts(connection);
  const size = (endpoints.length - 4) / 2;
  const endpoint = (side: number): string =>
    `${addressName(endpoints.subarray(side * size, (side + 1) * size))}:${read16(endpoints, 2 * (size + side))}`;
  const prefix = { [KINDS.udp]: "UDP ", [KINDS.vxlan]: `VXLAN ${vni} `, [KINDS.geneve]: `Geneve ${vni} ` }[
    kind
  ];
  return `${prefix ?? ""}${endpoint(0)} > ${endpoint(1)}`;
}
