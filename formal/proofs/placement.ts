import {
  All,
  Concat,
  Constant,
  If,
  Join,
  range,
  Repeat,
  stageOf,
  Switch,
  type Value,
} from "../../hdl/lang/index.js";
import { aligner } from "../../hdl/rsc/virtio/receive/write/aligner.js";
import { burster } from "../../hdl/rsc/virtio/receive/write/burster.js";
import { LITERAL_BYTES } from "../../hdl/rsc/virtio/receive/shape.js";
import { CoreHarness } from "../blocks.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";

const MOST_BEATS = 2;
const DEPTH = 15;
/** Covers a 4 KiB boundary and a carry beyond it. */
const ADDRESS_BITS = 14;
const FETCH_CYCLES = 2;

/** `count` bytes, all 0 but the one at `position`. No block looks at a byte, so that one stands for any. */
const marking = (count: number, isHere: Value, position: Value): Value =>
  Join(range(count).map((lane) => Repeat(isHere.and(position.eq(lane)), 8)));

/** The stages between two ports of the aligner and the burster. */
function cyclesBetween(h: CoreHarness, early: string, late: string): number {
  const [from, to] = [early, late].map((path) => stageOf(h.signal(`receive.${path}`).value));
  return to - from;
}

export const placementProof: Proof = {
  name: "placement",
  claim:
    "Each byte of a frame or a header patch is written once, to its own address, at any alignment. No other address is written. A burst has as many beats as it says, and crosses no 4 KiB boundary.",
  assumes: ["A write is not empty, and a header patch has at most 12 bytes."],
  fault: {
    description: "A write that needs two beats of the frame FIFO for its first beat reads only one.",
    plant: (h) => h.rewire("receive.burster.primes", (primes) => primes.and(0)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    h.assumeOneReset();
    const { top } = h;
    const { beatBytes, bits } = h.plan;
    const cutter = h.block("receive.burster", burster);
    const turner = h.block("receive.aligner", aligner);
    const { payload: model } = cutter.inputs.write;

    // One write of the solver's choice comes again and again, with any pauses. One address is watched.
    const [address, watched] = ["address", "watched"].map((name) => h.chosen(name, ADDRESS_BITS));
    const bytes = h.chosen("bytes", bits.lane + 2).extend(ADDRESS_BITS);
    const source = h.chosen("source", bits.lane + 2).extend(model.source.width);
    const isFromFrame = h.chosen("is_from_frame", 1);
    const distance = top.wire("ghost_distance", watched.sub(address));
    const isInside = top.wire("ghost_is_inside", distance.lt(bytes));
    const marked = top.wire(
      "ghost_marked",
      source.add(distance.truncate(bits.lane + 2).extend(source.width)),
    );
    const { valid, hasSpace } = h.free("step", { valid: 1, hasSpace: 1 });
    const payload = {
      ...{ source, isFromFrame, isEmpty: Constant(0n, 1), receipt: Constant(0n, model.receipt.width) },
      address: address.extend(model.address.width),
      lastByte: bytes
        .sub(1)
        .truncate(bits.lane + 2)
        .extend(model.lastByte.width),
      literal: marking(LITERAL_BYTES, isFromFrame.not(), marked),
    };
    h.replace(cutter.inputs, { write: { valid, payload }, hasSpace });
    const fitsLiteral = source
      .lt(LITERAL_BYTES)
      .and(bytes.add(source.truncate(4).extend(ADDRESS_BITS)).le(LITERAL_BYTES));
    h.assume({
      writeIsSound: All(bytes.any(), bytes.le(MOST_BEATS * beatBytes), isFromFrame.or(fitsLiteral)),
    });

    const { fetch, burst, advances } = h.lift(cutter.outputs);
    const pointer = top.register("ghost_pointer", fetch.width, 0);
    top.update(pointer, pointer.add(fetch));
    const holdsMark = h.past(pointer.eq(marked.slice(bits.lane)), FETCH_CYCLES);
    h.replace(turner.inputs.data, marking(beatBytes, holdsMark, marked.truncate(bits.lane)));

    const { beat, isBusy } = h.lift(turner.outputs);
    const begun = h.pastSinceReset(burst, cyclesBetween(h, "burster.burst_valid", "aligner.beat_valid"));
    const first = { at: begun.payload.address.truncate(ADDRESS_BITS), left: begun.payload.length };
    const rest = h.ghost("rest", first);
    const [at, left] = [If(begun.valid, first.at, rest.at), If(begun.valid, first.left, rest.left)];
    top.update(rest, { at: at.add(beatBytes), left: left.sub(1) }, beat.valid);
    const isInBurst = top.pipeWithReset("ghost_is_in_burst", beat.payload.last.not(), beat.valid);
    const lane = watched.truncate(bits.lane);
    const hits = All(
      beat.valid,
      at.slice(bits.lane).eq(watched.slice(bits.lane)),
      beat.payload.strobes.at(lane),
    );
    const owed = h.count("owed", 4, [All(valid, advances, isInside)], [hits]);
    const isAtBoundary = Concat(at.slice(bits.lane, 12 - bits.lane)).eq(0);
    h.assert({
      burstBeginsWithItsAddress: begun.valid.eq(beat.valid.andNot(isInBurst)),
      burstHasItsLength: Implies(beat.valid, beat.payload.last.eq(left.eq(0))),
      burstStaysInPage: All(beat.valid, isInBurst, isAtBoundary).not(),
      writesOnlyItsOwn: Implies(hits, owed.any()),
      byteIsRight: Implies(hits, Switch(lane, beat.payload.data.split(8)).all()),
      nothingIsLeftOut: Implies(isBusy.or(h.lift(cutter.outputs.isBusy)).not(), owed.eq(0)),
    });
    h.cover({
      frameCrossesPage: All(hits, isFromFrame, isAtBoundary, address.truncate(12).gt(watched.truncate(12))),
      literalIsWritten: hits.andNot(isFromFrame),
    });
    return {
      harness: h,
      method: { kind: "bounded", depth: DEPTH },
      reach: DEPTH,
      parameters: `this configuration; one write of up to ${MOST_BEATS} beats' bytes, repeated`,
    };
  },
};
