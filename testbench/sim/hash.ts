import { connectionHash } from "../../hdl/rsc/flow-hash.js";
import { connectionBytes } from "../model/index.js";

/** The flow table's hash of one of the model's connection keys. */
export function hashOf(connection: string): number {
  const key = Buffer.from(connectionBytes(connection)).toString("hex");
  const [addresses, ports] = [key.slice(0, -8), key.slice(-8)];
  const isIpv6 = addresses.length === 64;
  return connectionHash(BigInt(`0x${isIpv6 ? `1${addresses}` : addresses.padEnd(56, "0")}${ports}`));
}
