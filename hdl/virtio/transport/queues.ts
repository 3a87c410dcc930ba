import {
  All,
  Any,
  Concat,
  Constant,
  Gate,
  If,
  selfStarting,
  type Module,
  type Value,
} from "../../lang/index.js";
import { INDEX_BITS } from "../layout.js";
import {
  ALIGNMENT,
  bitOf,
  column,
  lookup,
  rowFlags,
  wiper,
  type Column,
  type QueueSetup,
  type RingPart,
  type RowEvent,
} from "../queue-table.js";
import { idBits, ofClass, queueCount, rowAt, type Accepted, type DeviceShape } from "../shape.js";
import type { Readings, Write, Writes } from "./port.js";

const PARTS = Object.keys(ALIGNMENT) as RingPart[];

export const QUEUE_REGISTERS = [
  "queueSelect",
  "queueSize",
  "queueReady",
  "queueNotify",
  ...PARTS.flatMap((part) => [`${part}Low`, `${part}High`] as const),
] as const;

export type QueueInputs = Readonly<Record<"isLive" | "isQuiet", Value>> & {
  readonly writes: Writes<(typeof QUEUE_REGISTERS)[number]>;
  readonly features: Accepted;
};

export type QueueOutputs = Readonly<Record<"running" | "isBad" | "isWithdrawn", Value>> &
  Readonly<Record<"selected" | "doorbell" | "wipe", RowEvent>> & {
    readonly setup: QueueSetup;
    readonly readings: Readings;
  };

/** No ring is longer than 2 to this many bytes. */
const RING_BITS = 20;

/** Whether a part of a ring is misaligned, or does not lie below 2 to `addressBits`. It takes two cycles. */
function isMisplaced(
  m: Module,
  { addressBits }: DeviceShape,
  part: RingPart,
  address: Value,
  sizeMask: Value,
): Value {
  const isSkewed = address.truncate(ALIGNMENT[part]).any();
  if (addressBits === address.width) return isSkewed;
  const [entryBits, lastOfFirst] = { descriptors: [4, 15], available: [1, 7], used: [3, 13] }[part];
  const lastByte = m.pipe(
    `${part}_last_byte`,
    Concat(sizeMask, Constant(0n, entryBits)).extend(RING_BITS).add(lastOfFirst),
  );
  const isNearTop = m.pipe(`${part}_is_near_top`, address.slice(RING_BITS, addressBits - RING_BITS).all());
  const isAbove = m.pipe(`${part}_is_above`, address.slice(addressBits).any());
  const carries = m.pipe(`${part}_carries`, address.truncate(RING_BITS).addWithCarry(lastByte).msb);
  return Any(isSkewed, isAbove, isNearTop.and(carries));
}

/** What is looked up for the selected queue has settled before the port's next access can use it. */
export function queueRegisters(m: Module, shape: DeviceShape, inputs: QueueInputs): QueueOutputs {
  m.describe("The size, addresses and state of each queue.", {
    writes: "The driver writes a register.",
    setup: "The writes to the queue table.",
    running: "A bit for each queue that is enabled, while the device is live.",
    selected: "The queue that the registers show.",
    doorbell: "The driver notifies a queue.",
    wipe: "A row of the queue table is reset.",
    isBad: "A queue is enabled that cannot work.",
    isWithdrawn: "The driver disables a queue.",
    readings: "What the registers read.",
  });
  const { writes, features, isLive } = inputs;
  const wipe = wiper(m, shape);
  const located = (name: string, valid: Value, number: Value): RowEvent => {
    const { exists, ...location } = shape.locate(number, features);
    return {
      valid: m.pipeWithReset(`${name}_valid`, valid.and(exists)),
      row: m.pipe(`${name}_row`, rowAt(shape, location)),
    };
  };
  const number = m.pipeWithReset("number", writes.queueSelect.data, writes.queueSelect.valid);
  const selected = located("selected", number.slice(INDEX_BITS).eq(0), number.truncate(INDEX_BITS));
  selfStarting.offer(m, selected.valid);
  const selectedBit = m.pipe("selected_bit", bitOf(shape, selected));
  const enabled = m.forward("enabled", selectedBit.width);
  const isEnabled = m.wire("is_enabled", enabled.and(selectedBit).any());
  const isOpen = m.pipe("is_open", selected.valid.andNot(isEnabled));
  const written = (name: string, { valid, data }: Write): Column =>
    column(m, name, wipe, { valid: valid.and(isOpen), row: selected.row, data });

  const largestMask = (row: Value): Value =>
    ofClass(shape, row, ({ largestSize }) => Constant(largestSize - 1, INDEX_BITS));
  const asked = writes.queueSize.data;
  const askedMask = asked
    .truncate(INDEX_BITS)
    .sub(1)
    .or(Gate(asked.slice(INDEX_BITS).any(), Constant(0xffff, INDEX_BITS)));
  const masks = {
    ...written("size", { ...writes.queueSize, data: Constant(0n, 0) }),
    data: m.pipe("written_mask", If(wipe.valid, largestMask(wipe.row), askedMask)),
  };
  const sizeMask = lookup(m, "size_mask", masks, selected.row);
  const size = m.pipe("size", sizeMask.add(1));
  const largest = m.pipe("largest_mask", largestMask(selected.row));
  const hasBadSize = m.pipe("has_bad_size", sizeMask.and(size.or(largest.not())).any());

  const parts = PARTS.map((part) => {
    const columns = {
      low: written(`${part}_low`, writes[`${part}Low`]),
      high: written(`${part}_high`, writes[`${part}High`]),
    };
    const [low, high] = (["low", "high"] as const).map((half) =>
      lookup(m, `selected_${part}_${half}`, columns[half], selected.row),
    );
    return { part, columns, low, high, isBad: isMisplaced(m, shape, part, Concat(high, low), sizeMask) };
  });

  const switched = Gate(writes.queueReady.valid, selectedBit);
  const enables = writes.queueReady.data.bit(0);
  const switches = (name: string, isOn: Value): Value =>
    rowFlags(m, name, { set: Gate(isOn, switched), clear: switched });
  m.drive(enabled, switches("is_on", enables));
  const sound = switches("is_sound", enables.andNot(Any(hasBadSize, ...parts.map(({ isBad }) => isBad))));

  // A driver that disables a queue reads that back to learn when it may free the rings.
  const isStill = m.wire("is_still", inputs.isQuiet.andNot(isLive));
  const staysStill = isStill.and(m.pipeWithReset("was_still", isStill));
  const inUse = rowFlags(m, "is_in_use", {
    set: Gate(isLive, enabled),
    clear: Gate(staysStill, Constant(0n, enabled.width).not()),
  });

  const shown = (value: Value): Value => Gate(selected.valid, value);
  return {
    setup: {
      ...(Object.fromEntries(parts.map(({ part, columns }) => [part, columns])) as Omit<
        QueueSetup,
        "sizeMask"
      >),
      sizeMask: { ...masks, data: masks.data.truncate(idBits(shape)) },
    },
    running: Gate(isLive, sound),
    selected,
    doorbell: located("doorbell", writes.queueNotify.valid, writes.queueNotify.data.truncate(INDEX_BITS)),
    wipe,
    isBad: m.pipeWithReset("is_bad", enabled.andNot(sound).any()),
    isWithdrawn: All(writes.queueReady.valid, m.pipe("was_enabled", isEnabled), enables.not()),
    readings: {
      queueSelect: number,
      queueCount: Constant(queueCount(shape), INDEX_BITS),
      queueSizeMax: shown(
        ofClass(shape, selected.row, ({ largestSize }) => Constant(largestSize, INDEX_BITS)),
      ),
      queueSize: shown(size),
      queueReady: m.pipe("reads_ready", enabled.or(inUse).and(selectedBit).any()),
      ...Object.fromEntries(
        parts.flatMap(({ part, low, high }) => [
          [`${part}Low`, m.pipe(`shown_${part}_low`, If(selected.valid, low, 0))],
          [`${part}High`, m.pipe(`shown_${part}_high`, If(selected.valid, high, 0))],
        ]),
      ),
    },
  };
}
