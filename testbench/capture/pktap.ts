import { BYTE_ORDERS, DIRECTION_CODES, type PacketRecord } from "./record.js";
import { printable } from "./source.js";

/** macOS itself writes the number that is meant for private use, USER2. */
const LINK_TYPES = [258, 149];
const FIELD = { length: 0, recordType: 4, linkType: 8, name: 12, flags: 36 };
const HEADER_BYTES = { least: 108, most: 0xffff };
const HOLDS_PACKET = 1;

/** The packet behind Apple's PKTAP header; nothing if there is none. Any other record comes back as it is. */
export function unwrapPktap(record: PacketRecord): PacketRecord | undefined {
  const { data } = record;
  if (!LINK_TYPES.includes(record.linkType) || data.length < FIELD.flags + 4) return record;
  const order = BYTE_ORDERS.find(({ u32 }) => u32(data, FIELD.length) <= HEADER_BYTES.most);
  const headerBytes = order?.u32(data, FIELD.length) ?? 0;
  if (!order || headerBytes < HEADER_BYTES.least) return record;
  if (order.u32(data, FIELD.recordType) !== HOLDS_PACKET) return undefined;
  const name = printable(data.toString("utf8", FIELD.name, FIELD.flags).split("\0")[0]);
  return {
    ...record,
    data: data.subarray(headerBytes),
    originalLength: record.originalLength - headerBytes,
    linkType: order.u32(data, FIELD.linkType),
    interface: { id: `${record.interface?.id ?? ""}/${name}`, name },
    direction: DIRECTION_CODES[order.u32(data, FIELD.flags) & 3] ?? record.direction,
  };
}
