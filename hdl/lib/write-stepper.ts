import {
  Any,
  Concat,
  Constant,
  Gate,
  If,
  inStage,
  Probe,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { LITERAL_PERIOD_BITS, PAGE_BITS, type WritePlan } from "./write-planner.js";

export interface WriteBusShape {
  readonly beatBytes: number;
  readonly addressBits: number;
  /** In beats. */
  readonly maxBurst: number;
}

/** One read of a client's RAM. Unless it `writes`, it only brings in the beat whose top lanes the next step needs. */
export type WriteStep = Readonly<
  Record<"valid" | "client" | "sourceBeat" | "writes" | "endsBurst" | "endsRequest", Value> &
    Record<"shift" | "isShort" | "firstLane" | "lastLane" | "literal" | "literalTurn" | "literalEnd", Value>
>;

/** `length` is in beats, less one. */
export type WriteBurst = Readonly<Record<"address" | "length" | "client" | "endsRequest", Value>>;

export type StepperInputs = { readonly plans: Channel<WritePlan>; readonly hasSpace: Value };
export type StepperOutputs = { readonly step: WriteStep; readonly burst: Flow<WriteBurst> };

export const writeStepperProbe = new Probe<
  Readonly<Record<"isBusy" | "beat" | "nextBeat" | "isFinal", Value>> & {
    readonly write: Omit<WritePlan, "firstBeat" | "startsEarly">;
    readonly is: Readonly<Record<"priming" | "first" | "last", Value>>;
  }
>("the write stepper");

export function writeStepper(m: Module, shape: WriteBusShape, inputs: StepperInputs): StepperOutputs {
  m.describe("Steps through each write beat by beat, and cuts it into bursts.", {
    hasSpace: "The port can take more.",
    step: "A step for the aligner.",
    burst: "A burst begins.",
  });
  const { plans, hasSpace } = inputs;
  const laneBits = Math.log2(shape.beatBytes);
  const pageBeatBits = PAGE_BITS - laneBits;
  // Bursts end where the address is a multiple of the longest, which keeps them inside a page too.
  const burstBits = Math.min(pageBeatBits, Math.log2(shape.maxBurst));

  const { firstBeat, startsEarly, ...next } = plans.payload;
  const write = m.registerLike("write", next);
  const beat = m.register("beat", firstBeat.width);
  const is = m.register("is", { priming: 1, first: 1, last: 1 });
  const isBusy = m.register("is_busy", 1, 0);
  const nextBeat = m.register("next_beat", firstBeat.width);
  const finishes = m.wire("finishes", is.last.andNot(is.priming));
  m.drive(plans.ready, hasSpace.and(isBusy.not().or(finishes)));

  m.when(plans.ready, () => {
    m.set(isBusy, plans.valid);
    m.set(write, next);
    m.set(write.sourceBeat, next.sourceBeat.sub(startsEarly.extend(next.sourceBeat.width)));
    m.set([beat, nextBeat], [firstBeat, firstBeat.add(1)]);
    m.set(is, {
      priming: startsEarly.andNot(next.isShort),
      first: Constant(1n, 1),
      last: next.isEmpty.or(firstBeat.eq(next.lastBeat)),
    });
  }).elseWhen(hasSpace, () => {
    m.set(write.sourceBeat, write.sourceBeat.add(1));
    m.set(is.priming, 0);
    m.when(is.priming.not(), () => {
      const { literalEnd } = write;
      m.set([beat, nextBeat], [nextBeat, nextBeat.add(1)]);
      m.set(is, { first: Constant(0n, 1), last: nextBeat.eq(write.lastBeat) });
      m.set(literalEnd, Gate(literalEnd.slice(laneBits).any(), literalEnd.sub(shape.beatBytes)));
    });
  });

  const steps = m.wire("steps", isBusy.and(hasSpace));
  const writes = m.wire("writes", steps.andNot(is.priming.or(write.isEmpty)));
  const inBurst = beat.truncate(burstBits);
  const { client, sourceBeat, shift, isShort, literal, literalEnd } = write;
  const step = {
    ...m.pipeWithReset("step", { valid: steps, writes, endsRequest: steps.and(finishes) }),
    ...m.pipe("step", {
      ...{ client, sourceBeat, shift, isShort, literal, literalEnd },
      endsBurst: is.last.or(inBurst.all()),
      firstLane: Gate(is.first, write.firstLane),
      lastLane: If(is.last, write.lastLane, shape.beatBytes - 1),
      // With fewer lanes than the literal's period, beats take its parts in turn.
      literalTurn: write.literalTurn.add(Concat(beat, Constant(0n, laneBits)).truncate(LITERAL_PERIOD_BITS)),
    }),
  };

  const begun = m.pipe("begun", {
    ...{ beat, client, page: write.page },
    lastInBurst: write.lastBeat.truncate(burstBits),
    isFinal: beat.slice(burstBits).eq(write.lastBeat.slice(burstBits)),
  });
  const begins = m.pipeWithReset("begins", writes.and(Any(is.first, inBurst.eq(0))));
  writeStepperProbe.offer(m, { isBusy, beat, nextBeat, write, is, isFinal: begun.isFinal });
  const pages = begun.beat.slice(pageBeatBits).extend(begun.page.width);
  const burst = m.pipe("burst", {
    address: Concat(begun.page.add(pages), begun.beat.truncate(pageBeatBits), Constant(0n, laneBits)),
    length: If(begun.isFinal, begun.lastInBurst, 2 ** burstBits - 1).sub(begun.beat.truncate(burstBits)),
    client: begun.client,
    endsRequest: begun.isFinal,
  });
  return { step: inStage(step, 0), burst: { valid: m.pipeWithReset("has_burst", begins), payload: burst } };
}
