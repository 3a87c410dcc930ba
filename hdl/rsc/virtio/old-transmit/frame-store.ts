import { Concat, Constant, If, LowBits, type Module, type Stream, type Value } from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { MARKS } from "../bus/accesses.js";
import type { PackedBeat } from "./packer.js";

/** Room beside the longest frame, for the reads in flight and the frame that is leaving. */
const SPARE_BEATS = 256;

export type FrameStoreInputs = {
  readonly beat: PackedBeat;
  /** A frame that will come, by the number of its last beat. */
  readonly promise: Stream<Value>;
  /** Forgets what has not wholly come. Whole frames still leave, so the MAC never sees half of one. */
  readonly clears: Value;
  readonly tready: Value;
};

export type FrameStoreOutputs = {
  readonly axis: Readonly<Record<"tdata" | "tkeep" | "tvalid" | "tlast", Value>>;
  /** The longest frame fits. It follows a promise after two cycles. */
  readonly hasRoom: Value;
};

export function frameStore(
  m: Module,
  plan: Plan,
  { beat, promise, clears, tready }: FrameStoreInputs,
): FrameStoreOutputs {
  const frameBeats = Math.ceil(plan.maxFrame / plan.beatBytes);
  const addressBits = Math.ceil(Math.log2(frameBeats + SPARE_BEATS));
  m.describe(`Holds ${2 ** addressBits} beats, and sends a frame only when it is whole: so it has no gaps.`, {
    axis: "The frames, for the MAC.",
    hasRoom: "The longest frame fits.",
  });
  const [written, committed, promised, read] = ["written", "committed", "promised", "read"].map((name) =>
    m.register(name, addressBits, 0),
  );
  const ends = m.wire("ends", beat.valid.and(beat.isLast));
  const commits = m.wire("commits", ends.and(beat.mark.eq(MARKS.frame)));
  m.update(written, If(clears.or(ends.andNot(commits)), committed, written.add(1)), beat.valid.or(clears));
  m.update(committed, written.add(1), commits);
  m.update(
    promised,
    If(clears, committed, promised.sub(promise.payload.truncate(addressBits).not())),
    promise.valid.or(clears),
  );

  const sends = m.forward("sends", 1);
  const isFetched = m.register("is_fetched", 1, 0);
  const advances = m.wire("advances", isFetched.not().or(sends));
  const hasBeats = m.wire("has_beats", read.ne(committed));
  m.update(isFetched, hasBeats, advances);
  m.update(read, read.add(1), advances.and(hasBeats));
  const fetched = m.ram("beats", {
    style: "block",
    write: {
      enable: beat.valid,
      address: written,
      data: { data: beat.data, isLast: beat.isLast, lastLane: beat.lastLane },
    },
    read: { enable: advances, address: read },
  });

  const tvalid = m.pipeWithReset("tvalid", isFetched, sends);
  m.drive(sends, tvalid.not().or(tready));
  const { data, isLast, lastLane } = m.pipe("out", fetched, sends);
  return {
    axis: {
      tdata: data,
      tkeep: Concat(LowBits(lastLane, plan.beatBytes - 1), Constant(1n, 1)),
      tvalid,
      tlast: isLast,
    },
    // One beat more than the frame: the last beat of an empty one is written too.
    hasRoom: m.pipeWithReset("has_room", promised.sub(read).lt(2 ** addressBits - frameBeats - 1)),
  };
}
