import {
  bytesOf,
  ETHERNET,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION_BYTES,
  UDP_HEADER_BYTES,
  VLAN_TAG,
} from "../../../hdl/rsc/layouts.js";

/** Where a frame's headers and its payload begin. */
export function headersAt(
  { tags, isIpv6, isUdp }: Record<"tags" | "isIpv6" | "isUdp", number>,
  hasTimestamp: number,
) {
  const ip = bytesOf(ETHERNET) + tags * bytesOf(VLAN_TAG);
  const transport = ip + (isIpv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES);
  const payload =
    transport + (isUdp ? UDP_HEADER_BYTES : TCP_HEADER_BYTES + hasTimestamp * TIMESTAMP_OPTION_BYTES);
  return { ip, transport, payload };
}
