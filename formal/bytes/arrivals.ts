// Lemmas from the input to the seam: the frame FIFO holds the admitted frames end to end, and the byte among them.
import { All, Any, If, range, type Value } from "../../hdl/lang/index.js";
import { ingress, ingressProbe } from "../../hdl/rsc/parse/ingress.js";
import type { CoreHarness } from "../blocks.js";
import { Implies, Same } from "../harness.js";
import { followWord } from "../rams.js";
import { byteAt, type Claim } from "./claim.js";

/** After some frames: where the next starts in the frame FIFO, how many they were, and whether one had the byte. */
export type Arrived = Readonly<Record<"pointer" | "frames" | "hasByte", Value>>;

export interface Arrivals {
  readonly admitted: Arrived;
  readonly decided: Arrived;
  /** Between any two frames that wait for their verdicts, the oldest first. */
  readonly between: readonly Arrived[];
  /** Of the chosen byte's beat in the frame FIFO, and whether it is there, if it has not been fetched. */
  readonly address: Value;
  readonly isStored: Value;
  /** How many beats are to be fetched before the one at this pointer. */
  unread(pointer: Value): Value;
}

const FRAME_COUNT_BITS = 5;

export function followArrivals(h: CoreHarness, { entrance, carrier }: Claim): Arrivals {
  const { top, plan, stages } = h;
  const { lane } = plan.bits;
  const own = h.probe(ingressProbe);
  const { write, frameStart, read } = own.pointers;
  const unread = (pointer: Value): Value => pointer.sub(read);
  const wide = (beats: Value): Value => beats.extend(read.width);
  const ownBeat = wide(entrance.offset.slice(lane));
  h.assume({ frameFifoHasRoom: Implies(own.stores, unread(write).lt(plan.frameFifoBeats)) });

  const moves = h.pastSinceReset(entrance.picks);
  const address = top.pipe("ghost_address", own.nextWrite, moves);
  const word = followWord(h, own.frames, address.truncate(read.width - 1), moves);
  const holdsByte = byteAt(word, entrance.offset).eq(entrance.value);
  const isStored = h.shared(holdsByte.and(unread(address).lt(unread(write))));

  const { beat, frame } = h.portsOf(ingress).outputs;
  const [counted, stored] = [1, stages.admitted].map((age) => h.pastSinceReset(entrance, age));
  const hasByte = h.count("has_admitted_byte", 1, [stored.endsItsFrame], []);
  const admitted = {
    pointer: frameStart,
    frames: h.count("admitted", FRAME_COUNT_BITS, [frame.valid], []),
    hasByte,
  };
  const waiting = [{ after: admitted, before: admitted, ...frame, brings: stored.endsItsFrame }];
  for (const at of range(stages.decided + 1 - stages.admitted)) {
    const { before, valid, bytes, brings } = waiting[at];
    waiting.push({
      ...waiting[at],
      after: before,
      bytes: h.past(bytes),
      ...h.pastSinceReset({ before, valid, brings }),
    });
  }
  const decided = waiting[waiting.length - 1].before;
  waiting.slice(1).forEach(({ before, after, valid, bytes, brings }, at) => {
    const beats = wide(bytes.sub(1).slice(lane)).add(1);
    const next = {
      pointer: before.pointer.add(beats),
      frames: before.frames.add(1),
      hasByte: before.hasByte.or(brings),
    };
    h.assert({
      [`lemma_arrival${at}`]: All(
        If(valid, Same(after, next).and(bytes.any()), Same(after, before)),
        unread(before.pointer).le(unread(after.pointer)),
        after.frames.sub(decided.frames).le(waiting.length - 1 - at),
        Implies(
          brings,
          valid,
          before.hasByte.not(),
          entrance.offset.lt(bytes),
          address.eq(before.pointer.add(ownBeat)),
        ),
      ),
    });
  });

  const { index } = counted;
  const isOnItsWay = Any(entrance.isInItsFrame, counted.endsItsFrame, stored.endsItsFrame);
  const places = [
    entrance.isInItsFrame,
    counted.endsItsFrame,
    stored.endsItsFrame,
    hasByte,
    entrance.isDropped,
  ];
  h.assert({
    lemmaInputIndex: All(
      ...[entrance, counted, stored].map(({ index }) => index.le(2 ** (index.width - 1))),
      beat.first.eq(index.eq(0)),
      Implies(index.any(), own.isTooLong.eq(index.msb)),
      index.msb.or(beat.index.eq(index.truncate(index.width - 1)).and(own.isAtLimit.eq(beat.index.all()))),
    ),
    lemmaWritePointer: All(
      write.sub(frameStart).eq(If(stored.index.msb, 0, wide(stored.index))),
      unread(frameStart).le(unread(write)),
      unread(write).le(plan.frameFifoBeats),
    ),
    lemmaByteIsInOnePlace: All(
      entrance.isPicked.eq(Any(isOnItsWay, hasByte, entrance.isDropped)),
      ...places.flatMap((place, at) => places.slice(0, at).map((other) => place.and(other).not())),
      Implies(entrance.isInItsFrame, wide(entrance.index).gt(ownBeat)),
      Implies(counted.picks, Any(entrance.isInItsFrame, counted.endsItsFrame, entrance.isDropped)),
      carrier.isDecided.eq(decided.hasByte),
    ),
    lemmaByteIsStored: All(
      Implies(stored.isInItsFrame.andNot(stored.index.msb), isStored, address.eq(frameStart.add(ownBeat))),
      Implies(waiting[1].brings, isStored),
    ),
  });
  return {
    admitted,
    decided,
    between: waiting.map(({ before }) => before).toReversed(),
    address,
    isStored,
    unread,
  };
}
