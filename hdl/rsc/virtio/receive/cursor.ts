// Where the scatter engine stands in a list of descriptors, and what follows from laying the frame's next bytes there.
import { Choose, Constant, Gate, If, type Module, type Value } from "../../../lang/index.js";
import { NET_HEADER_BYTES } from "../card.js";
import type { LinkedDescriptor } from "./descriptor-pool.js";
import { LENGTH_BITS, type Step, type Unit } from "./shape.js";

export type Cursor = Readonly<
  /** The entry of the pool, which is in the packet's `buffers`th buffer. One that `isInQueue` is not yet the unit's. */
  Record<"index" | "buffers" | "isInQueue", Value> &
    /** The bytes left to write, and those left of the datagram unless `isPastDatagram`. */
    Record<"left" | "datagramLeft" | "isPastDatagram", Value> &
    /** Where they begin in the frame FIFO, and how much of the virtio header lies behind. */
    Record<"position" | "headerDone", Value>
>;

const [NO, YES] = [Constant(0n, 1), Constant(1n, 1)];

/** A payload goes where its unit ends. Any other frame goes whole, behind a virtio header, to the head of its queue. */
export function startOf(step: Step, joins: Value, unit: Unit, queueHead: Value): Cursor {
  const { payloadBytes, wholeBytes, datagramBytes } = step;
  return Choose<Cursor>(
    joins,
    {
      ...{ index: unit.end.index, buffers: unit.end.buffers, isInQueue: NO },
      ...{ left: payloadBytes, datagramLeft: payloadBytes, isPastDatagram: NO },
      ...{ position: step.payloadAt, headerDone: Constant(NET_HEADER_BYTES, 4) },
    },
    {
      ...{ index: queueHead, buffers: Constant(1n, unit.end.buffers.width), isInQueue: YES },
      ...{ left: wholeBytes, datagramLeft: datagramBytes, isPastDatagram: NO },
      ...{ position: step.wholeAt, headerDone: Constant(0n, 4) },
    },
  );
}

export interface Piece {
  /** All that is left fits in this descriptor. */
  readonly fits: Value;
  /** The unit ends in its last descriptor, and the queue's first, which is in hand, would hold the whole payload. */
  readonly canSpill: Value;
  readonly offset: Value;
  readonly bytes: Value;
  /** The datagram ends in this descriptor, at `end`. */
  readonly endsDatagram: Value;
  readonly end: Unit["end"];
  readonly next: Cursor;
}

export interface PieceInputs {
  readonly here: Cursor;
  readonly descriptor: Omit<LinkedDescriptor, "address">;
  readonly unit: Unit;
  /** The cursor stands where the unit ends, and not at the start of its descriptor. */
  readonly resumes: Value;
}

/** The piece of the frame that goes in the cursor's descriptor. It is ready a cycle after its inputs, which must hold. */
export function pieceAt(m: Module, { here, descriptor, unit, resumes }: PieceInputs): Piece {
  const room = m.wire("room", If(resumes, unit.end.room, descriptor.length));
  const offset = m.wire("offset", Gate(resumes, unit.end.offset));
  const spanRoom = room.truncate(here.left.width);
  const less = (count: Value): Value => room.extend(LENGTH_BITS + 1).sub(count.extend(LENGTH_BITS + 1));
  const sum = m.pipe("sum", {
    isTooShort: less(here.left).msb,
    roomAfterDatagram: less(here.datagramLeft),
    datagramEnd: offset.add(here.datagramLeft.extend(LENGTH_BITS)),
    left: here.left.sub(spanRoom),
    datagramLeft: here.datagramLeft.sub(spanRoom),
    position: here.position.add(spanRoom.extend(32).truncate(here.position.width)),
    headerDone: here.headerDone.addWithCarry(room.truncate(4)),
    isLong: room.slice(4).any(),
    exceedsDescriptor: descriptor.length.lt(here.left.extend(LENGTH_BITS)),
    leavesUnit: here.index.eq(unit.last),
  });
  const fits = sum.isTooShort.not();
  const holdsDatagram = sum.roomAfterDatagram.msb.not();
  const isPastHeader = sum.isLong.or(sum.headerDone.ge(NET_HEADER_BYTES));
  return {
    ...{ fits, offset },
    canSpill: sum.leavesUnit.andNot(sum.exceedsDescriptor),
    bytes: If(fits, here.left, spanRoom),
    endsDatagram: holdsDatagram.andNot(here.isPastDatagram),
    end: {
      ...{ index: here.index, buffers: here.buffers },
      ...{ offset: sum.datagramEnd, room: sum.roomAfterDatagram.truncate(LENGTH_BITS) },
    },
    next: {
      index: descriptor.next,
      buffers: here.buffers.add(descriptor.isLast.extend(here.buffers.width)),
      isInQueue: here.isInQueue.or(sum.leavesUnit),
      left: Gate(sum.isTooShort, sum.left),
      datagramLeft: sum.datagramLeft,
      isPastDatagram: here.isPastDatagram.or(holdsDatagram),
      position: If(fits, here.position, sum.position),
      headerDone: If(isPastHeader, NET_HEADER_BYTES, sum.headerDone.truncate(4)),
    },
  };
}
