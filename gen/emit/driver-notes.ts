import type { Hardware } from "../../hdl/rsc/params.js";

const COMMON = `## Driver

1. Check \`identity\`. \`version\`, \`capabilities\`, \`sizes\` and \`unit_limit\` tell what was built in.
2. Write \`max_unit_bytes\`: no more than one receive buffer, and the DMA path before it, can carry.
3. Write \`control\`: the rule set, and an enable bit for each IP version.
4. Raise \`flush\` at the end of each receive batch, or leave the timers on.

A frame with \`m_meta_seg_count\` 0 left alone: it is the frame that came in, and is passed up like any other.

### Windows (NDIS)

Use the \`ndis\` rules with \`count_dup_acks\` clear: NDIS turns RSC off when it sees a DupAckCount above 0.
Leave both enable bits clear until the protocol driver asks for RSC. The core follows Microsoft's published rules;
it has not been through their certification tests.

| Core | NDIS |
| --- | --- |
| \`m_meta_seg_count\` | \`NDIS_RSC_NBL_INFO.Info.CoalescedSegCount\` |
| \`m_meta_dup_ack_count\` | \`NDIS_RSC_NBL_INFO.Info.DupAckCount\` |
| \`m_meta_ts_delta\` | \`NET_BUFFER_LIST_INFO(nbl, RscTcpTimestampDelta)\` |
| A unit (\`m_meta_seg_count\` above 0) | Always set \`IpChecksumSucceeded\` and \`TcpChecksumSucceeded\`: also for IPv6, whose \`m_meta_ip_checksum\` is 0 |
| Any other frame: \`m_meta_ip_checksum\` 1, 2 | \`IpChecksumSucceeded\`, \`IpChecksumFailed\` |
| Any other frame: \`m_meta_tcp_checksum\` 1, 2 | \`TcpChecksumSucceeded\`, \`TcpChecksumFailed\` |
| A unit's checksums are recomputed | Leave \`IpChecksumValueInvalid\` and \`TcpChecksumValueInvalid\` clear |
| \`coalesced_pkts\`, \`coalesced_octets\`, \`coalesce_events\`, \`aborts\` | \`CoalescedPkts\`, \`CoalescedOctets\`, \`CoalesceEvents\`, \`Aborts\` of \`NDIS_RSC_STATISTICS_INFO\` (\`OID_TCP_RSC_STATISTICS\`) |

### Linux

Offer \`NETIF_F_GRO_HW\` with the \`gro\` rules. The \`ndis\` rules lose information, so they count as \`NETIF_F_LRO\`.

| Core | Linux |
| --- | --- |
| \`m_meta_seg_size\`, if \`m_meta_seg_count\` is above 1 | \`skb_shinfo(skb)->gso_size\` |
| \`m_meta_seg_count\`, if above 1 | \`skb_shinfo(skb)->gso_segs\` |
| The unit's IP version | \`gso_type\`: \`SKB_GSO_TCPV4\` or \`SKB_GSO_TCPV6\` |
| \`m_meta_tcp_checksum\` 1 | \`CHECKSUM_UNNECESSARY\`; otherwise \`CHECKSUM_NONE\` |

For a unit that may be forwarded, finish it as software GRO does: put the pseudo-header sum in the TCP checksum and call
\`tcp_gro_complete()\`, which takes \`gso_segs\` from \`NAPI_GRO_CB(skb)->count\`. The metadata does not say whether the
IPv4 IDs counted or stayed fixed.`;

const TUNNELS = `### Tunnels

Write \`vxlan_port\` and \`geneve_port\`, and set \`enable_tunnels\`. The bit of the inner IP version must be set too.
\`m_meta_kind\` is 2 for VXLAN and 3 for Geneve. The counts, \`m_meta_seg_size\` and \`m_meta_tcp_checksum\` then tell of
the inner TCP.

- In a unit every checksum is right, the outer ones too. No status covers the outer UDP checksum of a frame that left alone,
  so leave that one to the stack.
- Linux: set \`skb->encapsulation\` and the inner header offsets, and add \`SKB_GSO_UDP_TUNNEL\` to \`gso_type\`, or
  \`SKB_GSO_UDP_TUNNEL_CSUM\` if the outer UDP checksum is not zero.
- Windows: Microsoft's rules do not merge tunnels, so this is for a host that ends them in software of your own.`;

const UDP = `### UDP

**Only \`m_meta_seg_size\` keeps the borders between a unit's datagrams.** Set \`enable_udp\` only if it reaches the
driver with every frame. That bit does not depend on the IP versions' bits. \`m_meta_kind\` is 1, and
\`m_meta_tcp_checksum\` tells of the UDP checksum.

| Core | NDIS (URO), with the \`ndis\` rules | Linux, with the \`gro\` rules |
| --- | --- | --- |
| \`m_meta_seg_count\`, if above 0 | \`NET_BUFFER_LIST_UDP_COALESCED_SEG_COUNT\` | \`gso_segs\`, with \`gso_type\` \`SKB_GSO_UDP_L4\` |
| \`m_meta_seg_size\` | \`NET_BUFFER_LIST_UDP_COALESCED_SEG_SIZE\` | \`gso_size\` |
| A unit's checksums | The fields are zero. Set \`IpChecksumSucceeded\` and \`UdpChecksumSucceeded\`. | They are right. Put the pseudo-header sum in the UDP checksum and use \`CHECKSUM_PARTIAL\`, so that the stack can cut the unit. |

Linux drops the UDP units of the \`ndis\` rules over IPv4, whose header checksum is zero.`;

/** The part of the datasheet that tells how a driver uses the core. */
export const driverNotes = ({ tunnels, udp }: Hardware): string =>
  [COMMON, tunnels && TUNNELS, udp && UDP].filter(Boolean).join("\n\n");
