import {
  All,
  Any,
  Constant,
  Gate,
  If,
  Repeat,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { INDEX_BITS, LENGTH_BITS } from "../layout.js";
import { ofClass, type ByClass, type DeviceShape } from "../shape.js";
import type { RawDescriptor } from "./descriptor-cutter.js";
import { TABLE_INDEX_BITS, type Link, type Table } from "./descriptor-reader.js";

/** A descriptor as it is stored. */
export type Entry = Readonly<Record<"address" | "length" | "isWritable" | "isLast", Value>>;

/**
 * A chain has come as far as `place`. It `isDone` at its end, or when it `overflows` its slot.
 * One that `isIndirect` goes on at the same place.
 */
export type Progress = Readonly<
  Record<"row" | "place" | "isHead" | "isIndirect" | "isDone" | "overflows", Value>
>;

export type FollowerInputs = {
  readonly descriptor: Flow<RawDescriptor>;
  readonly slotMasks: ByClass<Value>;
  readonly takesTables: Value;
};

export type FollowerOutputs = Readonly<Record<"badChain" | "badAddress", Value>> & {
  readonly progress: Flow<Progress>;
  readonly entry: Entry;
  readonly link: Flow<Link>;
  readonly table: Flow<Table>;
};

const DESCRIPTOR = {
  next: INDEX_BITS,
  otherFlags: 13,
  isIndirect: 1,
  isWritable: 1,
  hasNext: 1,
  length: 32,
  address: 64,
};

/** Whether some byte lies at or above 2 to `addressBits`, a cycle later. */
function isBeyond(m: Module, { addressBits }: DeviceShape, address: Value, length: Value): Value {
  if (addressBits === address.width) return Constant(0n, 1);
  const { isAbove, isNearTop, end, hasBytes } = m.pipe("reach", {
    isAbove: address.slice(addressBits).any(),
    isNearTop: address.slice(LENGTH_BITS, addressBits - LENGTH_BITS).all(),
    end: address.truncate(LENGTH_BITS).addWithCarry(length),
    hasBytes: length.any(),
  });
  return hasBytes.and(isAbove.or(All(isNearTop, end.msb, end.truncate(LENGTH_BITS).any())));
}

/** A chain with a mistake is never done, so neither it nor any later buffer of its class is delivered. */
export function chainFollower(m: Module, shape: DeviceShape, inputs: FollowerInputs): FollowerOutputs {
  m.describe("Checks each descriptor that arrives, and asks for the next one of its chain.", {
    takesTables: "INDIRECT_DESC was negotiated.",
    progress: "How far a chain has come.",
    entry: "The descriptor for that place of the store.",
    link: "The descriptor to read next.",
    table: "The indirect table that it is in.",
    badChain: "A chain is too long, or an indirect table is wrong.",
    badAddress: "A descriptor points beyond the bus.",
  });
  const { bytes, ...about } = inputs.descriptor.payload;
  const { length, address, ...flags } = m.unpack("raw", bytes, DESCRIPTOR);
  const slotMask = m.wire(
    "slot_mask",
    ofClass(shape, about.row, ({ name }) => inputs.slotMasks[name]),
  );
  // Of a longer table, a chain may use the first 256 descriptors.
  const isLongTable = m.wire("is_long_table", length.slice(4 + TABLE_INDEX_BITS).any());
  const tableEntries = m.wire("table_entries", length.slice(4, TABLE_INDEX_BITS));
  const hasDescriptor = m.pipeWithReset("has_descriptor", inputs.descriptor.valid);
  const cut = m.pipe("cut", {
    ...about,
    ...{
      next: flags.next,
      isIndirect: flags.isIndirect,
      isWritable: flags.isWritable,
      hasNext: flags.hasNext,
    },
    address,
    length: length.truncate(LENGTH_BITS).or(Repeat(length.slice(LENGTH_BITS).any(), LENGTH_BITS)),
    tableLast: tableEntries.sub(1).or(Repeat(isLongTable, TABLE_INDEX_BITS)),
    isNoTable: Any(tableEntries.eq(0).andNot(isLongTable), length.truncate(4).any()),
    isNeighbour: flags.next.eq(about.index.addWithCarry(1).extend(INDEX_BITS)),
    fillsSlot: slotMask.andNot(about.place).eq(0),
    slotIs: { single: slotMask.bit(0).not(), longest: slotMask.bit(TABLE_INDEX_BITS - 1) },
  });

  // What a read brings behind the end of a chain, or behind a jump, is ignored.
  const isIgnoring = m.register("is_ignoring", 1, 0);
  const counts = m.wire("counts", hasDescriptor.andNot(isIgnoring));
  const overflows = m.wire(
    "overflows",
    If(cut.isIndirect, cut.slotIs.single, cut.hasNext.and(cut.fillsSlot)),
  );
  const goesOn = m.wire("goes_on", cut.isIndirect.or(cut.hasNext).andNot(overflows));
  const nextFollows = m.wire(
    "next_follows",
    All(goesOn, cut.isIndirect.not(), cut.isNeighbour, cut.endsRead.not()),
  );
  m.update(isIgnoring, cut.endsRead.or(nextFollows.andNot(isIgnoring)).not(), hasDescriptor);
  const isBadTable = Any(cut.isInTable, cut.hasNext, cut.isNoTable, inputs.takesTables.not());

  const is = m.pipeWithReset("is", {
    counted: counts,
    badChain: counts.and(If(cut.isIndirect, isBadTable, overflows.and(cut.slotIs.longest))),
    linked: counts.and(goesOn).andNot(nextFollows),
  });
  const badAddress = m.wire("points_beyond", is.counted.and(isBeyond(m, shape, cut.address, cut.length)));
  const hasFailed = m.pipeWithReset("has_failed", Constant(1n, 1), is.badChain.or(badAddress));
  const isSound = m.wire("is_sound", Any(is.badChain, badAddress, hasFailed).not());
  const {
    progress,
    entry,
    link,
    tableLast: last,
  } = m.pipe("checked", {
    progress: {
      row: cut.row,
      place: cut.place,
      isHead: cut.isHead,
      isIndirect: cut.isIndirect,
      isDone: goesOn.not(),
      overflows,
    },
    entry: {
      address: cut.address.truncate(shape.addressBits),
      length: cut.length,
      isWritable: cut.isWritable,
      isLast: cut.hasNext.not(),
    },
    link: {
      place: cut.place.add(cut.isIndirect.not().extend(cut.place.width)),
      index: Gate(cut.isIndirect.not(), cut.next),
      isInTable: cut.isInTable.or(cut.isIndirect),
    },
    tableLast: cut.tableLast,
  });
  const links = m.wire("links", is.linked.and(isSound));
  return {
    progress: { valid: is.counted.and(isSound), payload: progress },
    entry,
    link: { valid: links, payload: { ...link, row: progress.row } },
    table: { valid: links.and(progress.isIndirect), payload: { address: entry.address, last } },
    ...m.pipeWithReset("finds", { badChain: is.badChain, badAddress }),
  };
}
