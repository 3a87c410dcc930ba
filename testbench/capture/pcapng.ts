import type { Cursor } from "./cursor.js";
import {
  BYTE_ORDERS,
  checkRecordLength,
  CutOffCapture,
  DamagedCapture,
  NS_PER_SECOND,
  type ByteOrder,
  DIRECTION_CODES,
  type CaptureInterface,
  type JoinedFile,
  type PacketRecord,
} from "./record.js";
import { printable } from "./source.js";

const BLOCK = { section: 0x0a0d0d0a, interface: 1, oldPacket: 2, simplePacket: 3, packet: 6 } as const;
/** The bytes of each block that is read, before its packet or its options. All others are skipped. */
const FIXED_BYTES = new Map<number, number>([
  [BLOCK.section, 24],
  [BLOCK.interface, 16],
  [BLOCK.oldPacket, 28],
  [BLOCK.simplePacket, 12],
  [BLOCK.packet, 28],
]);
/** Wireshark gives these a frame number too: journal entries, sysdig events and custom blocks. */
const NUMBERED_BLOCKS = new Set([9, 0x204, 0x216, 0x221, 0xbad, 0x40000bad]);
const OPTION = { end: 0, packetFlags: 2, name: 2, timeResolution: 9, fcsLength: 13, timeOffset: 14 } as const;
/** In a packet's flags. The errors are those that Wireshark names, from a wrong CRC to a bad symbol. */
const FLAGS = { direction: 3, linkErrors: 0xff000000 };
const LONGEST_NAME_BYTES = 256;
const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const SHORTEST_BLOCK_BYTES = 12;
/** A block that is read is held whole: the longest record, and room for its options. */
export const LONGEST_BLOCK_BYTES = 1 << 20;
export const MOST_INTERFACES = 65536;

interface Block {
  readonly type: number;
  readonly offset: number;
  readonly order: ByteOrder;
  /** Without the trailing length. Empty if the block was skipped. */
  readonly bytes: Buffer;
}

interface Interface {
  readonly identity: CaptureInterface;
  readonly linkType: number;
  readonly snapLength: number;
  readonly ticksPerSecond: bigint;
  readonly offsetNs: bigint;
  readonly fcsBytes: number;
}

const padded = (length: number): number => Math.ceil(length / 4) * 4;

export const isPcapng = (start: Buffer): boolean =>
  start.length >= 4 && start.readUInt32LE() === BLOCK.section;

async function readBlock(cursor: Cursor, orderSoFar: ByteOrder | undefined): Promise<Block | undefined> {
  const { offset } = cursor;
  const cutOff = (): Error =>
    offset === 0 ? new DamagedCapture(0, "it ends inside its section header") : new CutOffCapture(offset);
  const head = await cursor.peek(SHORTEST_BLOCK_BYTES);
  if (head.length === 0) return undefined;
  if (head.length < SHORTEST_BLOCK_BYTES) throw cutOff();
  const order = isPcapng(head)
    ? BYTE_ORDERS.find(({ u32 }) => u32(head, 8) === BYTE_ORDER_MAGIC)
    : orderSoFar;
  if (!order) throw new DamagedCapture(offset + 8, "a section header has no byte-order mark");

  const type = order.u32(head, 0);
  const claimed = order.u32(head, 4);
  const length = padded(claimed);
  const fixedBytes = FIXED_BYTES.get(type);
  const badLength = (why: string): Error =>
    new DamagedCapture(offset, `a block claims ${claimed} bytes, ${why}`);
  if (length < (fixedBytes ?? 8) + 4) throw badLength("too few for its kind");
  if (fixedBytes && length > LONGEST_BLOCK_BYTES) throw badLength(`and the limit is ${LONGEST_BLOCK_BYTES}`);

  const heldBytes = fixedBytes ? length : 4;
  if (!fixedBytes) await cursor.skip(length - heldBytes);
  const held = await cursor.peek(heldBytes);
  if (held.length < heldBytes)
    throw length > LONGEST_BLOCK_BYTES ? badLength("more than are left") : cutOff();
  const trailer = order.u32(held, heldBytes - 4);
  if (padded(trailer) !== length) throw badLength(`but its end says ${trailer}`);
  cursor.advance(heldBytes);
  return { type, offset, order, bytes: held.subarray(0, heldBytes - 4) };
}

/** The value of an option, if the block has it with the right length. */
function findOption(block: Block, start: number, code: number, length?: number): Buffer | undefined {
  const { bytes, order } = block;
  for (let at = start; at + 4 <= bytes.length && order.u16(bytes, at) !== OPTION.end;) {
    const valueLength = order.u16(bytes, at + 2);
    if (at + 4 + valueLength > bytes.length) {
      throw new DamagedCapture(block.offset + at, "an option runs past the end of its block");
    }
    if (order.u16(bytes, at) === code && valueLength === (length ?? valueLength))
      return bytes.subarray(at + 4, at + 4 + valueLength);
    at += 4 + padded(valueLength);
  }
  return undefined;
}

function parseInterface(block: Block, number: number): Interface {
  const { bytes, order } = block;
  const resolution = findOption(block, 16, OPTION.timeResolution, 1)?.[0] ?? 6;
  const timeOffset = findOption(block, 16, OPTION.timeOffset, 8);
  const fcsLength = findOption(block, 16, OPTION.fcsLength, 1)?.[0] ?? 0;
  const text = findOption(block, 16, OPTION.name)?.toString("utf8", 0, LONGEST_NAME_BYTES) ?? "";
  const name = printable(text.split("\0")[0]) || undefined;
  return {
    identity: { id: `${number} ${name ?? ""}`, number, name },
    linkType: order.u16(bytes, 8),
    snapLength: order.u32(bytes, 12) || Infinity,
    ticksPerSecond: (resolution & 0x80 ? 2n : 10n) ** BigInt(resolution & 0x7f),
    offsetNs: timeOffset ? order.i64(timeOffset, 0) * NS_PER_SECOND : 0n,
    // The format asks for bits, yet its own example gives bytes, and writers follow both.
    fcsBytes: fcsLength < 8 ? fcsLength : fcsLength >> 3,
  };
}

function parsePacket(block: Block, interfaces: readonly Interface[], number: number): PacketRecord {
  const { bytes, order, offset, type } = block;
  const isSimple = type === BLOCK.simplePacket;
  const index = isSimple ? 0 : type === BLOCK.oldPacket ? order.u16(bytes, 8) : order.u32(bytes, 8);
  const source = interfaces.at(index);
  if (!source) throw new DamagedCapture(offset, `a packet names interface ${index}, which was not described`);

  const start = isSimple ? 12 : 28;
  const originalLength = order.u32(bytes, start - 4);
  const capturedLength = isSimple ? Math.min(originalLength, source.snapLength) : order.u32(bytes, 20);
  checkRecordLength(capturedLength, offset);
  if (start + capturedLength > bytes.length) {
    throw new DamagedCapture(offset, `a packet of ${capturedLength} bytes does not fit its block`);
  }
  const data = bytes.subarray(start, start + capturedLength);
  const { linkType, identity, fcsBytes } = source;
  if (isSimple)
    return { number, timeNs: undefined, data, originalLength, linkType, fcsBytes, interface: identity };

  const ticks = (BigInt(order.u32(bytes, 12)) << 32n) | BigInt(order.u32(bytes, 16));
  const timeNs = (ticks * NS_PER_SECOND) / source.ticksPerSecond + source.offsetNs;
  const option = findOption(block, start + padded(capturedLength), OPTION.packetFlags, 4);
  const flags = option ? order.u32(option, 0) : 0;
  return {
    number,
    timeNs,
    data,
    originalLength,
    linkType,
    fcsBytes: (flags >> 5) & 0xf || fcsBytes,
    interface: identity,
    direction: DIRECTION_CODES[flags & FLAGS.direction],
    isBad: (flags & FLAGS.linkErrors) !== 0,
  };
}

export async function* readPcapng({
  cursor,
  numbering,
  startsFile,
}: JoinedFile): AsyncGenerator<PacketRecord> {
  let interfaces: Interface[] = [];
  for (let block = await readBlock(cursor, undefined); block; block = await readBlock(cursor, block.order)) {
    if (block.type === BLOCK.section) {
      const major = block.order.u16(block.bytes, 12);
      if (major !== 1) throw new DamagedCapture(block.offset + 12, `there is no pcapng version ${major}`);
      interfaces = [];
    } else if (block.type === BLOCK.interface) {
      if (interfaces.push(parseInterface(block, interfaces.length)) > MOST_INTERFACES) {
        throw new DamagedCapture(block.offset, `a section has over ${MOST_INTERFACES} interfaces, the limit`);
      }
    } else if (FIXED_BYTES.has(block.type)) yield parsePacket(block, interfaces, ++numbering.last);
    else if (NUMBERED_BLOCKS.has(block.type)) numbering.last++;
    if (startsFile(await cursor.peek(SHORTEST_BLOCK_BYTES))) return;
  }
}
