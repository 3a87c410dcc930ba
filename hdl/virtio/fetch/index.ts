// The descriptor fetcher. Many buffers of all queues are on their way at once, and every step reads in order:
// index watcher -> planner -> ring reader -> descriptor reader -> cutter -> chain follower -> store -> deliverer.
import { Any, OneOf, type Channel, type Flow, type Module, type Value } from "../../lang/index.js";
import type { ReadBeat, ReadBurst } from "../../lib/axi-read-port.js";
import { INDEX_BITS, LENGTH_BITS } from "../layout.js";
import type { Descriptor, Reads } from "../ports.js";
import { eventOf, rowsFrom, type QueueSetup, type RowEvent } from "../queue-table.js";
import {
  byClass,
  isOf,
  log2,
  ofClass,
  placeBits,
  placer,
  rowBits,
  rowCount,
  rowOf,
  type Accepted,
  type ByClass,
  type DeviceShape,
} from "../shape.js";
import { chainFollower } from "./chain-follower.js";
import { classPath, type ClassPathOutputs, type Consumer } from "./class-path.js";
import { descriptorCutter } from "./descriptor-cutter.js";
import { descriptorReader, TABLE_INDEX_BITS } from "./descriptor-reader.js";
import { indexWatcher, type EventWrite, type News } from "./index-watcher.js";
import { planner } from "./planner.js";
import { ringReader, wordFields, type RingField, type RingRead } from "./ring-reader.js";
import { store } from "./store.js";

export type FetcherInputs = Readonly<Record<"wipe" | "doorbell" | "eventIsWritten", RowEvent>> & {
  readonly setup: QueueSetup;
  readonly running: Value;
  readonly features: Pick<Accepted, "eventIdx" | "indirectDesc">;
  readonly consumers: ByClass<Consumer>;
  readonly beats: Reads<Channel<ReadBeat>>;
  readonly eventRead: Channel<RingRead>;
};

export type FetcherOutputs = {
  readonly bursts: Reads<Channel<ReadBurst>>;
  readonly descriptors: ByClass<Channel<Descriptor>>;
  readonly news: Flow<News>;
  /** A bit for each queue whose every buffer has been delivered, or is in `descriptors`. */
  readonly dry: Value;
  readonly eventWrite: Channel<EventWrite>;
  readonly event: Flow<RingField>;
  readonly faults: Readonly<
    Record<"badIndex" | "badChain" | "badDirection" | "shortBuffer" | "badAddress", Value>
  >;
};

export function fetcher(m: Module, shape: DeviceShape, inputs: FetcherInputs): FetcherOutputs {
  m.describe("Fetches the buffers that the driver posts, and delivers their descriptors in order.");
  const { wipe, setup, features } = inputs;
  const place = placer(m, shape);
  const row = rowBits(shape);
  const back = m.forward("feedback", {
    answer: { valid: 1, payload: { row, value: INDEX_BITS } },
    delivered: { valid: 1, row, data: INDEX_BITS },
    exhausted: rowCount(shape),
    wanted: rowCount(shape),
    delivery: { valid: 1, row },
    withheld: { valid: 1, row },
    runMasks: byClass(shape, () => log2(wordFields(shape))),
    slotMasks: byClass(shape, () => placeBits(shape)),
    headPlaces: byClass(shape, () => placeBits(shape)),
    link: { valid: 1, payload: { row, place: placeBits(shape), index: INDEX_BITS, isInTable: 1 } },
    table: { valid: 1, payload: { address: shape.addressBits, last: TABLE_INDEX_BITS } },
  });
  const { answer, delivered, exhausted, wanted, delivery, withheld, runMasks, slotMasks, link, table } = back;

  const watched = place("index_watcher", indexWatcher, {
    ...{ wipe, answer, delivered, exhausted, sizeMask: setup.sizeMask, hasEventIndex: features.eventIdx },
    ...{ doorbell: inputs.doorbell, eventIsWritten: inputs.eventIsWritten, running: inputs.running },
  });
  const { available, news } = watched;
  const planned = place("planner", planner, {
    wipe,
    setup,
    available,
    news: eventOf(news),
    wanted,
    runMasks,
    delivery,
    withheld,
  });
  const rings = place("ring_reader", ringReader, {
    reads: { entries: planned.read, index: watched.read, event: inputs.eventRead },
    setup,
    beats: inputs.beats[0],
  });
  const heads = rings.entries.map(({ row, value, isFirst }) => ({
    ...{ row, index: value, isFirst },
    place: ofClass(shape, row, ({ name }) => back.headPlaces[name]),
  }));
  const asked = place("descriptor_reader", descriptorReader, { heads, link, table, setup, slotMasks });
  const { descriptor } = place("cutter", descriptorCutter, { beats: inputs.beats[1], notes: asked.notes });
  const followed = place("chain_follower", chainFollower, {
    descriptor,
    slotMasks,
    takesTables: features.indirectDesc,
  });
  const { progress, entry } = followed;

  const entries = byClass(shape, (kind) =>
    m.channel(`stored_${kind.name}`, {
      ...{
        address: shape.addressBits,
        length: LENGTH_BITS,
        isWritable: 1,
        isLast: 1,
        isFirst: 1,
        overflows: 1,
      },
      ...{ queue: log2(kind.queues), id: log2(kind.largestSize) },
    }),
  );
  const paths = byClass(shape, (kind) => {
    const isOwn = ({ valid, payload }: Flow<{ readonly row: Value }>): Value =>
      valid.and(isOf(shape, kind, payload.row));
    const ports = {
      consumer: inputs.consumers[kind.name],
      entries: entries[kind.name],
      run: { valid: isOwn(planned.run), payload: planned.run.payload.count },
      placesHead: isOwn(heads.transfers),
      progress: { ...progress, valid: isOwn(progress) },
    };
    return m.child(kind.name, ports, (child, own) => classPath(child, kind, own));
  });
  const ofPaths = <T>(pick: (path: ClassPathOutputs) => T): ByClass<T> =>
    byClass(shape, ({ name }) => pick(paths[name]));
  const stored = place("store", store, {
    head: heads.transfers,
    progress,
    entry,
    readings: ofPaths(({ reading }) => reading),
  });
  for (const { name } of shape.classes) m.connect(entries[name], stored.entries[name]);

  // The store gives out one entry in a cycle, so at most one class has such an event.
  const merged = (event: "delivery" | "withheld"): RowEvent => ({
    valid: Any(...Object.values(paths).map((path) => path[event].valid)),
    row: OneOf(
      row,
      shape.classes.map((kind) => [
        paths[kind.name][event].valid,
        rowOf(shape, kind, paths[kind.name][event].payload),
      ]),
    ),
  });
  m.drive(back, {
    ...{
      answer: rings.index,
      delivered: planned.delivered,
      exhausted: planned.exhausted,
      link: followed.link,
      table: followed.table,
    },
    ...{ delivery: merged("delivery"), withheld: merged("withheld") },
    wanted: rowsFrom(shape, ({ name }) => paths[name].wanted),
    runMasks: ofPaths((path) => path.runMask),
    slotMasks: ofPaths(({ mask }) => mask.extend(placeBits(shape))),
    headPlaces: ofPaths(({ headPlace }) => headPlace.extend(placeBits(shape))),
  });
  const anyPath = (fault: keyof ClassPathOutputs["faults"]): Value =>
    Any(...Object.values(paths).map(({ faults }) => faults[fault]));
  return {
    bursts: [rings.bursts, asked.bursts],
    descriptors: ofPaths((path) => path.descriptor),
    news,
    dry: watched.current.and(exhausted),
    eventWrite: watched.eventWrite,
    event: rings.event,
    faults: {
      badIndex: Any(watched.overruns, asked.isOutside, anyPath("badIndex")),
      badChain: followed.badChain,
      badAddress: followed.badAddress,
      badDirection: anyPath("badDirection"),
      shortBuffer: anyPath("shortBuffer"),
    },
  };
}
