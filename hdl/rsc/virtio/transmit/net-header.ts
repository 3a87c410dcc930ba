// `struct virtio_net_hdr`, with which each transmit buffer starts. Its fields are little-endian.
export const NET_HEADER = {
  flags: 8,
  gsoType: 8,
  headerLength: 16,
  gsoSize: 16,
  csumStart: 16,
  csumOffset: 16,
  buffers: 16,
} as const;

/** A bit of `flags`. */
export const NEEDS_CSUM_BIT = 0;
export const GSO_TYPE = { none: 0, tcpv4: 1, tcpv6: 4 } as const;
