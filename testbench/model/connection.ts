import { SocketAddress } from "node:net";
import { read16 } from "./bytes.js";
import { classify } from "./classify.js";

export const EVERY_FEATURE = { maxFrame: Infinity, ipv6: true, timestamps: true, vlanTags: 2 };

/** The key of the connection that a frame belongs to, if it shows TCP ports (C3 or C4). */
export function connectionOf(bytes: Uint8Array): string | undefined {
  // Flagged as bad, the frame is spared its checksums.
  const found = classify({ number: 0, bytes, user: 1n, id: 0n }, EVERY_FEATURE);
  return found.class === "C3" ? found.segment.connection : undefined;
}

/** A key's bytes, as on the wire: source address, destination address, source port, destination port. */
export const connectionBytes = (connection: string): Uint8Array => Buffer.from(connection, "latin1");

function addressName(address: Uint8Array): string {
  if (address.length === 4) return address.join(".");
  const groups = Array.from({ length: 8 }, (_, group) => read16(address, 2 * group).toString(16));
  return `[${new SocketAddress({ address: groups.join(":"), family: "ipv6" }).address}]`;
}

/** For example `10.0.0.1:40000 > 10.0.0.2:80`. */
export function connectionName(connection: string): string {
  const key = connectionBytes(connection);
  const size = (key.length - 4) / 2;
  const endpoint = (side: number): string =>
    `${addressName(key.subarray(side * size, (side + 1) * size))}:${read16(key, 2 * (size + side))}`;
  return `${endpoint(0)} > ${endpoint(1)}`;
}
