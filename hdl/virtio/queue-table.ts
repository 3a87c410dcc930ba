// The queue table has a row for each queue. Each column has one block that writes it. A block that reads the column
// is given its writes, and keeps a copy in LUT RAM: that is how an FPGA makes a RAM with several read ports.
import {
  Choose,
  Concat,
  Constant,
  Gate,
  If,
  Join,
  mapBundle,
  Probe,
  range,
  selfStarting,
  type Bundle,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { stateTable } from "../lib/state-table.js";
import { firstRow, rowBits, rowCount, type DeviceShape, type QueueClass } from "./shape.js";

/** The writes to a column. */
export type Column<B extends Bundle = Value> = {
  readonly valid: Value;
  readonly row: Value;
  readonly data: B;
};

/** Something happens to a queue. */
export type RowEvent = Readonly<Record<"valid" | "row", Value>>;

/** The column's word in `row`, a cycle later. It misses a write in the same cycle. */
export const lookup = <B extends Bundle>(
  m: Module,
  name: string,
  column: Column<B>,
  row: Value,
  enable?: Value,
): B =>
  m.ram(name, {
    style: "distributed",
    write: { enable: column.valid, address: column.row, data: column.data },
    read: { address: row, enable },
  });

export const wiperProbe = new Probe<RowEvent>("a wiper of the queue table");

/** Goes through all rows once after a reset. */
export function wiper(m: Module, shape: DeviceShape): RowEvent {
  const valid = m.register("is_wiping", 1, 1);
  const row = m.register("wiped_row", rowBits(shape), 0);
  m.when(valid, () => m.set({ valid, row }, { valid: row.ne(rowCount(shape) - 1), row: row.add(1) }));
  wiperProbe.offer(m, { valid, row });
  selfStarting.offer(m, row);
  return { valid, row };
}

/** `write`, or else `wipe`'s zeros. */
export function wiped<B extends Bundle>(wipe: RowEvent, write: Column<B>): Column<B> {
  const zeros = mapBundle(write.data, "", ({ width }) => Constant(0n, width));
  return {
    valid: write.valid.or(wipe.valid),
    ...Choose(wipe.valid, { row: wipe.row, data: zeros }, { row: write.row, data: write.data }),
  };
}

/** A column that is written a cycle late. The register's synchronous reset then makes the zeros at no cost. */
export function column<B extends Bundle>(
  m: Module,
  name: string,
  wipe: RowEvent,
  write: Column<B>,
): Column<B> {
  const { valid: writes, ...word } = wiped(wipe, write);
  const valid = m.pipeWithReset(`${name}_valid`, writes);
  selfStarting.offer(m, valid);
  return { valid, ...m.pipe(name, word) };
}

/** A count for each row. `counts` follows its `row` by a cycle, as does the count from `before` it. */
export function countingColumn(
  m: Module,
  name: string,
  width: number,
  { wipe, row, counts }: { readonly wipe: RowEvent; readonly row: Value; readonly counts: Value },
): { readonly before: Value; readonly writes: Column } {
  const writes = m.forward(name, { valid: 1, row: row.width, data: width });
  const write = { enable: writes.valid, address: writes.row, data: writes.data };
  const before = stateTable(m, `${name}_before`, {
    style: "distributed",
    write,
    readAddress: row,
    collides: true,
  });
  m.drive(
    writes,
    wiped(wipe, { valid: counts, row: m.pipe(`${name}_counted_row`, row), data: before.add(1) }),
  );
  return { before, writes };
}

/** A bit for each row, from a bit for each queue of each class. */
export const rowsFrom = (shape: DeviceShape, bitsOf: (kind: QueueClass) => Value): Value =>
  shape.classes
    .map((kind) => Concat(bitsOf(kind), Constant(0n, firstRow(shape, kind))).extend(rowCount(shape)))
    .reduce((a, b) => a.or(b));

export const queuesIn = (shape: DeviceShape, kind: QueueClass, rows: Value): Value =>
  rows.slice(firstRow(shape, kind), kind.queues);

/** The rows of the classes that pass `test`. */
export const rowsWhere = (shape: DeviceShape, test: (kind: QueueClass) => boolean): Value =>
  rowsFrom(shape, (kind) => Constant(test(kind) ? 2 ** kind.queues - 1 : 0, kind.queues));

/** A bit for each row, of which the event's is set. */
export const bitOf = (shape: DeviceShape, { valid, row }: RowEvent): Value =>
  Gate(
    valid,
    rowsFrom(shape, (kind) => Join(range(kind.queues).map((queue) => row.eq(firstRow(shape, kind) + queue)))),
  );

/** A flip-flop for each row. `set` wins over `clear`. */
export function rowFlags(
  m: Module,
  name: string,
  { set, clear }: Readonly<Record<"set" | "clear", Value>>,
  reset: 0 | 1 = 0,
): Value {
  const flags = m.register(name, set.width, reset ? 2n ** BigInt(set.width) - 1n : 0n);
  m.update(flags, set.or(flags.andNot(clear)));
  return flags;
}

/**
 * Goes round the rows, one in each cycle with `isFree`, and gives a turn of one cycle to each that `wants` it.
 * The turn's row holds until `isFree` is high again after it.
 */
export function takeTurns(m: Module, name: string, wants: Value, isFree: Value): RowEvent {
  const valid = m.register(`${name}_valid`, 1, 0);
  const next = m.register(`${name}_next`, Math.ceil(Math.log2(wants.width)), 0);
  const looks = m.wire(`${name}_looks`, isFree.andNot(valid));
  selfStarting.offer(m, next);
  m.update(valid, looks.and(wants.at(next)));
  m.update(next, If(next.eq(wants.width - 1), 0, next.add(1)), looks);
  return { valid, row: m.pipe(`${name}_row`, next, looks) };
}

export const eventOf = ({ valid, payload }: Flow<{ readonly row: Value }>): RowEvent => ({
  valid,
  row: payload.row,
});

/** The alignment of each part of a split ring, in bits. */
export const ALIGNMENT = { descriptors: 4, available: 1, used: 2 } as const;
export type RingPart = keyof typeof ALIGNMENT;

/** The columns that the driver writes. A running queue's hold still. `sizeMask` is the size less one. */
export type QueueSetup = Readonly<Record<RingPart, Readonly<Record<"low" | "high", Column>>>> & {
  readonly sizeMask: Column;
};

/** Looks up the address of a part of a ring. */
export function ringAddress(
  m: Module,
  { addressBits }: DeviceShape,
  setup: QueueSetup,
  part: RingPart,
  row: Value,
  enable?: Value,
): Value {
  const { low, high } = setup[part];
  return Concat(
    lookup(m, `${part}_high`, { ...high, data: high.data.truncate(addressBits - 32) }, row, enable),
    lookup(m, `${part}_low`, { ...low, data: low.data.slice(ALIGNMENT[part]) }, row, enable),
    Constant(0n, ALIGNMENT[part]),
  );
}
