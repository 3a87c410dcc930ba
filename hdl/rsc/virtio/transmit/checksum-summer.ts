import {
  anyStage,
  bitsFor,
  Concat,
  If,
  inStage,
  Join,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { Adders, type Term } from "../../../lib/ones-complement.js";
import type { Plan } from "../../plan.js";
import type { FrameBeat } from "./header-splitter.js";

/** What becomes of a stored frame. The low byte of `checksum` is for the even one of the two bytes at `field`. */
export type Finish = Readonly<Record<"isRefused" | "needsChecksum" | "field" | "checksum", Value>>;

export type SummerInputs = {
  readonly beat: Flow<FrameBeat>;
  readonly isEmpty: Value;
  /** CSUM was negotiated. */
  readonly isAllowed: Value;
};

export type SummerOutputs = { readonly finish: Flow<Finish>; readonly drops: Value };

/** The frame's little-endian words, without the bytes before `csum_start`. */
function sumOf(m: Module, plan: Plan, { valid, payload }: Flow<FrameBeat>): Term {
  const { index, data, offload } = payload;
  const startIndex = offload.csumStart.slice(plan.bits.lane, index.width);
  const place = m.pipe("place", {
    isBefore: index.lt(startIndex),
    firstLane: If(index.eq(startIndex), offload.csumStart.truncate(plan.bits.lane), 0),
    isFirst: index.eq(0),
  });
  const bytes = m.at(data, stageOf(place)).split(8);
  const masked = m.pipe(
    "masked",
    Join(bytes.map((byte, lane) => If(place.isBefore.or(place.firstLane.gt(lane)), 0, byte))),
  );

  const adders = new Adders(m);
  const beatSum = adders.sum("beat_sum", adders.words("masked", masked)).value;
  const now = m.atWithReset({ valid, isFirst: place.isFirst }, stageOf(beatSum));
  const max = 0xffff * Math.ceil(plan.maxFrame / 2);
  const running = m.register("running", bitsFor(max));
  return {
    value: m.update(running, If(now.isFirst, 0, running).add(beatSum.extend(running.width)), now.valid),
    max,
  };
}

export function checksumSummer(m: Module, plan: Plan, inputs: SummerInputs): SummerOutputs {
  m.describe("Sums each frame on its way into the store, and judges whether its offload fields fit it.", {
    finish: "One for each stored frame.",
    drops: "A buffer is returned unsent.",
  });
  const { beat, isEmpty } = inStage({ beat: inputs.beat, isEmpty: inputs.isEmpty }, 0);
  const { index, lastLane, isLast, isSegment, offload } = beat.payload;
  const asked = m.pipe("asked", {
    field: offload.csumStart.addWithCarry(offload.csumOffset),
    lastByte: Concat(index, lastLane),
    isForbidden: offload.isGso.or(offload.needsChecksum.andNot(inputs.isAllowed)),
    needsChecksum: offload.needsChecksum,
  });
  const isOutside = asked.field.ge(asked.lastByte.extend(asked.field.width));
  const judged = m.pipe("judged", {
    isRefused: asked.isForbidden.or(asked.needsChecksum.and(isOutside)),
    needsChecksum: asked.needsChecksum,
    field: asked.field.truncate(asked.lastByte.width),
  });

  const checksum = new Adders(m).checksum("checksum", sumOf(m, plan, beat));
  const now = m.at({ isSegment, isOdd: m.wire("is_odd", offload.csumOffset.bit(0)) }, stageOf(checksum));
  // In UDP a zero would mean that there is no checksum. A segment is TCP, in which 0xFFFF never occurs.
  const stored = If(checksum.eq(0).andNot(now.isSegment), 0xffff, checksum);
  // An odd start swaps the sum's bytes and the field's alike, so only the offset matters.
  const placed = m.pipe("placed", If(now.isOdd, Concat(...stored.split(8)), stored));

  const stage = stageOf(placed);
  const ended = m.atWithReset({ frame: m.wire("ends", beat.valid.and(isLast)), isEmpty }, stage);
  const finish = { ...m.at(judged, stage), checksum: placed };
  return anyStage({
    finish: { valid: ended.frame, payload: finish },
    drops: ended.isEmpty.or(ended.frame.and(finish.isRefused)),
  });
}
