import {
  If,
  Join,
  range,
  type Bundle,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { subMinusOne } from "./carry-logic.js";
import { rotateDown } from "./rotate.js";

/** Of `data`, only `bytes` bytes from `firstLane` on count, which may be none. `isLast` ends a packet. */
export type PartialBeat<T extends Bundle> = Readonly<
  Record<"data" | "firstLane" | "bytes" | "isLast", Value>
> & { readonly tag: T };

/** Only a packet's last beat may end before the top lane, and it is 0 from there on. It has the last partial beat's tag. */
export type PackedBeat<T extends Bundle> = Readonly<Record<"data" | "lastLane" | "isLast", Value>> & {
  readonly tag: T;
};

/** Each packet starts after `lead` lanes of junk, from one up to a whole beat. So an empty packet is a beat too. */
export function bytePacker<T extends Bundle>(
  m: Module,
  lead: number,
  { partial }: { readonly partial: Channel<PartialBeat<T>> },
): { packed: Flow<PackedBeat<T>> } {
  m.describe(
    "Packs bytes of any alignment into whole beats. It keeps a full beat until it knows what follows.",
    {
      packed: "A beat with no holes.",
    },
  );
  const { data, firstLane, bytes, isLast, tag } = partial.payload;
  const lanes = range(data.width / 8);

  // A last beat may fill one beat and begin another. That one leaves in a cycle of its own.
  const flushes = m.register("flushes", 1, 0);
  m.drive(partial.ready, flushes.not());
  const keptLane = m.register("kept_lane", firstLane.width, lead - 1);
  const reach = m.wire("reach", keptLane.extend(bytes.width).add(bytes).note("The lane of the last byte"));
  const overflows = m.wire("overflows", partial.fires.and(reach.msb));
  const ends = m.wire("ends", flushes.or(partial.valid.and(isLast).andNot(reach.msb)));
  const reachedLane = reach.truncate(keptLane.width);
  m.update(flushes, overflows.and(isLast));
  m.update(keptLane, If(ends, lead - 1, reachedLane), flushes.or(partial.valid));
  const counted = {
    ...m.pipeWithReset("counted", { adds: partial.fires, emits: overflows.or(ends) }),
    ...m.pipe("counted", {
      keptLane,
      overflows,
      ends,
      lastLane: If(flushes, keptLane, If(reach.msb, lanes.length - 1, reachedLane)),
      amount: subMinusOne(firstLane, keptLane),
      data,
    }),
    tag: m.pipe("counted_tag", tag, partial.ready),
  };

  const turned = {
    ...m.pipeWithReset("turned", { adds: counted.adds, emits: counted.emits }),
    ...m.pipe("turned", {
      data: rotateDown(m, "turning", counted.data, counted.amount, 8),
      isFree: Join(lanes.map((lane) => counted.keptLane.lt(lane))),
      isInside: Join(lanes.map((lane) => counted.lastLane.ge(lane))),
      overflows: counted.overflows,
      end: { lastLane: counted.lastLane, isLast: counted.ends, tag: counted.tag },
    }),
  };
  const merged = turned.data.split(8).map((byte, lane) => {
    const isFree = turned.isFree.bit(lane);
    const kept = m.pipe(`kept_${lane}`, byte, turned.adds.and(turned.overflows.or(isFree)));
    return If(turned.isInside.bit(lane), If(isFree, byte, kept), 0);
  });
  return {
    packed: {
      valid: m.pipeWithReset("is_packed", turned.emits),
      payload: m.pipe("merged", { data: Join(merged), ...turned.end }),
    },
  };
}
