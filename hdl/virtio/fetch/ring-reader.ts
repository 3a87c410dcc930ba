import {
  Concat,
  Constant,
  If,
  Switch,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { ReadBeat, ReadBurst } from "../../lib/axi-read-port.js";
import { counter, filter, flowFifo, forwardSlice, priorityArbiter, stall, toFlow } from "../../lib/index.js";
import { INDEX_BITS } from "../layout.js";
import { ringAddress, type QueueSetup } from "../queue-table.js";
import { log2, type DeviceShape } from "../shape.js";
import { addLow, beatAddress } from "./offset.js";

/** Reads `last + 1` of an available ring's 16-bit fields, from the one numbered `field`. They lie in one word. */
export type RingRead = Readonly<Record<"row" | "field" | "last", Value>>;
export type RingField = Readonly<Record<"row" | "value", Value>>;
/** `isFirst` of its read. */
export type RingEntry = RingField & { readonly isFirst: Value };

/** Where an available ring's fields are. `used_event` follows the entries. */
export const RING_FIELDS = { flags: 0, index: 1, entries: 2 } as const;

/** The fields in a word. With half as many, a bridge's 32 reads in flight are too few for 100 Gb/s each way. */
export const wordFields = ({ beatBytes }: DeviceShape): number => Math.min(beatBytes, 32) / 2;

export const readOfOne = (shape: DeviceShape, row: Value, field: Value): RingRead => ({
  row,
  field: field.extend(INDEX_BITS),
  last: Constant(0n, log2(wordFields(shape))),
});

const KINDS = ["entries", "index", "event"] as const;
const READS_IN_FLIGHT = 32;

export type RingReaderInputs = {
  readonly reads: Readonly<Record<(typeof KINDS)[number], Channel<RingRead>>>;
  readonly setup: QueueSetup;
  readonly beats: Channel<ReadBeat>;
};

export type RingReaderOutputs = Readonly<Record<"index" | "event", Flow<RingField>>> & {
  readonly bursts: Channel<ReadBurst>;
  readonly entries: Channel<RingEntry>;
};

/** Every read is one beat, and has room reserved for it, so the bus never waits here. */
export function ringReader(m: Module, shape: DeviceShape, inputs: RingReaderInputs): RingReaderOutputs {
  m.describe("Reads the available rings, and hands out their fields one by one.", {
    reads: "Runs of entries, available indexes, and what the driver says of interrupts.",
    bursts: "For the read port.",
    entries: "The heads of buffers.",
    index: "An available index.",
    event: "used_event, or the ring's flags.",
  });
  const laneBits = log2(wordFields(shape));
  const words = m.forward("word", { isAsked: 1, isSpent: 1 });
  const inFlight = counter(m, "in_flight", log2(READS_IN_FLIGHT) + 1, {
    up: words.isAsked,
    down: words.isSpent,
  });
  const tagged = KINDS.map((name, kind) =>
    inputs.reads[name].map((read) => ({ ...read, kind: Constant(kind, 2) })),
  );
  const chosen = stall(m, "allowed", priorityArbiter(m, "chosen", tagged), inFlight.msb.not());
  const base = ringAddress(m, shape, inputs.setup, "available", chosen.payload.row, chosen.ready);
  const summed = forwardSlice(
    m,
    "summed",
    forwardSlice(m, "based", chosen).map(({ field, ...read }) => ({
      ...read,
      sum: addLow(base, Concat(field, Constant(0n, 1))),
    })),
  );

  const queued = { depth: READS_IN_FLIGHT, style: "distributed" } as const;
  const { sum, ...read } = summed.payload;
  const notes = flowFifo(m, "notes", queued, {
    valid: summed.fires,
    payload: {
      ...read,
      lane: sum.low.slice(1, laneBits),
      word: sum.low.slice(1 + laneBits, log2(shape.beatBytes) - 1 - laneBits),
    },
  }).head;
  const beat = toFlow(m, inputs.beats);
  m.drive(notes.ready, beat.valid);
  const { word, ...note } = notes.payload;
  const arrived = flowFifo(m, "arrived", queued, {
    valid: m.pipeWithReset("has_word", beat.valid.andNot(beat.payload.isError)),
    payload: m.pipe("picked", {
      ...note,
      data: Switch(word, beat.payload.data.split(INDEX_BITS << laneBits)),
    }),
  }).head;

  const { row, kind, lane, last, data } = arrived.payload;
  const step = m.register("step", laneBits, 0);
  const isLast = m.wire("is_last", step.eq(last));
  const stepped = m.offer("stepped", arrived.valid, {
    row,
    kind,
    isFirst: step.eq(0),
    value: Switch(lane.add(step), data.split(INDEX_BITS)),
  });
  m.update(step, If(isLast, 0, step.add(1)), stepped.fires);
  m.drive(arrived.ready, stepped.ready.and(isLast));
  m.drive(words, { isAsked: chosen.fires, isSpent: m.pipeWithReset("was_spent", arrived.fires) });

  const field = forwardSlice(m, "field", stepped);
  const is = (name: (typeof KINDS)[number]): Value => field.payload.kind.eq(KINDS.indexOf(name));
  const answer = (name: "index" | "event"): Flow<RingField> => ({
    valid: field.valid.and(is(name)),
    payload: { row: field.payload.row, value: field.payload.value },
  });
  return {
    bursts: summed.map(() => ({ address: beatAddress(sum, shape.beatBytes), length: Constant(0n, 0) })),
    entries: filter(m, "entry", field, is("entries")).map(({ row, value, isFirst }) => ({
      row,
      value,
      isFirst,
    })),
    index: answer("index"),
    event: answer("event"),
  };
}
