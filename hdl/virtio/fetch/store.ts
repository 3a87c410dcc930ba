import { Constant, type Channel, type Flow, type Module } from "../../lang/index.js";
import { forwardSlice, priorityArbiter, route } from "../../lib/index.js";
import {
  byClass,
  classBits,
  classOf,
  idBits,
  log2,
  placeBits,
  queueOf,
  rowAt,
  storeAddress,
  type ByClass,
  type DeviceShape,
} from "../shape.js";
import type { Entry, Progress } from "./chain-follower.js";
import type { SlotEntry } from "./deliverer.js";
import type { Head } from "./descriptor-reader.js";
import type { Reading } from "./slots.js";

export type StoreInputs = {
  readonly head: Flow<Head>;
  readonly progress: Flow<Progress>;
  readonly entry: Entry;
  readonly readings: ByClass<Channel<Reading>>;
};

export function store(
  m: Module,
  shape: DeviceShape,
  inputs: StoreInputs,
): { readonly entries: ByClass<Channel<SlotEntry>> } {
  m.describe("Holds the descriptors of all buffers in flight, until those before them are complete.", {
    head: "A buffer takes a slot.",
    readings: "The entry that each class wants next.",
    entries: "Those entries.",
  });
  const { head, progress } = inputs;
  // A class rests after each entry. The busiest comes last, and still gets every other cycle.
  const readings = shape.classes.map(({ name }, number) =>
    inputs.readings[name].map(({ place, ...reading }) => {
      const classNumber = Constant(number, classBits(shape));
      const row = rowAt(shape, { classNumber, queue: Constant(0n, 0) });
      return { ...reading, classNumber, address: storeAddress(shape, row, place.extend(placeBits(shape))) };
    }),
  );
  const chosen = forwardSlice(m, "chosen", priorityArbiter(m, "next", readings.toReversed()));
  const read = { enable: chosen.ready, address: chosen.payload.address };
  const { row, place, index } = head.payload;
  const words = {
    ...m.ram("buffers", {
      style: "block",
      write: {
        enable: head.valid,
        address: storeAddress(shape, row, place),
        data: {
          queue: row.truncate(row.width - classOf(shape, row).width),
          id: index.truncate(idBits(shape)),
        },
      },
      read,
    }),
    ...m.ram("entries", {
      style: "block",
      write: {
        enable: progress.valid,
        address: storeAddress(shape, progress.payload.row, progress.payload.place),
        data: inputs.entry,
      },
      read,
    }),
  };
  const looking = forwardSlice(m, "looking", chosen).map(({ classNumber, isFirst, overflows }) => ({
    ...words,
    classNumber,
    isFirst,
    overflows,
  }));
  const found = forwardSlice(m, "found", looking);
  const routed = route(m, "to", found, found.payload.classNumber, shape.classes.length);
  return {
    entries: byClass(shape, (kind, number) =>
      routed[number].map(({ address, length, isWritable, isLast, isFirst, overflows, queue, id }) => ({
        ...{ address, length, isWritable, isLast, isFirst, overflows },
        queue: queueOf(kind, queue),
        id: id.truncate(log2(kind.largestSize)),
      })),
    ),
  };
}
