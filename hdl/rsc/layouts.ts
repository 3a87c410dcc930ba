// The headers as they are on the wire: each field's width in bits, in order.

export const IPV4 = {
  version: 4,
  ihl: 4,
  dscp: 6,
  ecn: 2,
  length: 16,
  id: 16,
  marks: 2,
  fragment: 14,
  ttl: 8,
  protocol: 8,
  checksum: 16,
  addresses: 64,
} as const;

export const IPV6 = {
  version: 4,
  dscp: 6,
  ecn: 2,
  flowLabel: 20,
  length: 16,
  protocol: 8,
  ttl: 8,
  addresses: 256,
} as const;

/** `flags` begins with the data offset. */
export const TCP = { ports: 32, seq: 32, ack: 32, flags: 16, window: 16, checksum: 16, urgent: 16 } as const;

/** `start` is NOP, NOP, the option's kind and its length. */
export const TIMESTAMP = { start: 32, tsval: 32, tsecr: 32 } as const;
