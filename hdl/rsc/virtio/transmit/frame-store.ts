import { Probe, type Channel, type Flow, type Module, type Value } from "../../../lang/index.js";
import { forwardSlice } from "../../../lib/slices.js";
import type { Plan } from "../../plan.js";
import { transmitShapeOf } from "./shape.js";

export type StoredBeat = Readonly<Record<"data" | "lastLane" | "isLast", Value>>;

/** A register on the way to the MAC, for a probe. It `loads` when it is empty or its beat moves on. */
export type Stage = Readonly<Record<"valid" | "isLast" | "loads", Value>>;

export const stageOn = ({ valid, payload }: Flow<StoredBeat>, loads: Value): Stage => ({
  valid,
  isLast: payload.isLast,
  loads,
});

export type FrameStoreInputs = {
  readonly beat: Flow<StoredBeat>;
  /** Forgets what has not wholly come. Whole frames still leave, so the MAC never sees half of one. */
  readonly clears: Value;
};

export type FrameStoreOutputs = { readonly whole: Channel<StoredBeat>; readonly level: Value };

/** `stages` are the registers behind the RAM. */
export const storeProbe = new Probe<
  Readonly<Record<"written" | "committed" | "read", Value>> & { readonly stages: readonly Stage[] }
>("the frame store");

export function frameStore(m: Module, plan: Plan, { beat, clears }: FrameStoreInputs): FrameStoreOutputs {
  const { storeBeats } = transmitShapeOf(plan);
  m.describe(`Holds ${storeBeats} beats, and passes a frame on only when it is whole: so it has no gaps.`, {
    whole: "The frames.",
    level: "The beats in the RAM, a cycle ago.",
  });
  const [written, committed, read] = ["written", "committed", "read"].map((name) =>
    m.register(name, Math.log2(storeBeats), 0),
  );
  m.when(beat.valid.and(beat.payload.isLast), () => {
    m.set(written, written.add(1));
    m.set(committed, written.add(1));
  })
    .elseWhen(clears, () => m.set(written, committed))
    .elseWhen(beat.valid, () => m.set(written, written.add(1)));
  m.when(beat.valid, () => m.assert("beat_fits", written.add(1).ne(read)));

  const advances = m.forward("advances", 1);
  const hasBeats = m.wire("has_beats", read.ne(committed));
  m.update(read, read.add(1), advances.and(hasBeats));
  const word = m.ram("beats", {
    style: "block",
    write: { enable: beat.valid, address: written, data: beat.payload },
    read: { enable: advances, address: read },
  });
  const fetched = m.offer("fetched", m.pipeWithReset("is_fetched", hasBeats, advances), word);
  m.drive(advances, fetched.valid.not().or(fetched.ready));
  const whole = forwardSlice(m, "out", fetched);
  const stages = [stageOn(fetched, advances), stageOn(whole, fetched.ready)];
  storeProbe.offer(m, { written, committed, read, stages });
  return { whole, level: m.pipeWithReset("stored", written.sub(read)) };
}
