import {
  All,
  anyStage,
  Concat,
  Constant,
  If,
  Join,
  Module,
  pack,
  range,
  type Value,
} from "../../hdl/lang/index.js";
import { ALIGNER_STAGES, writeAligner } from "../../hdl/lib/write-aligner.js";
import { PAGE_BITS, writePlanner, writePlannerProbe, type WritePlan } from "../../hdl/lib/write-planner.js";
import { OFFSET_BITS, WRITE_LENGTH_BITS } from "../../hdl/lib/write-request.js";
import { writeStepper, writeStepperProbe, type WriteBusShape } from "../../hdl/lib/write-stepper.js";
import { cardOf } from "../../hdl/rsc/virtio/card.js";
import { Harness, Implies, type Values } from "../harness.js";
import type { Proof } from "../proof.js";

const PLACE_BITS = OFFSET_BITS + 1;
/** From the stepper's registers to a burst, and to a beat. */
const [BURST_STAGE, BEAT_STAGE] = [2, ALIGNER_STAGES + 1];

/** The bytes that a request asks for: `first` to `last`, counted from the start of `page`. */
type Span = Values<"page" | "first" | "last" | "isEmpty">;

/** The blocks never look into a request's `client`, so each request carries its span in it. */
function spanIn(client: Value): Span {
  const [last, first] = [client.slice(1, PLACE_BITS), client.slice(1 + PLACE_BITS, PLACE_BITS)];
  return { page: client.slice(1 + 2 * PLACE_BITS), first, last, isEmpty: client.bit(0) };
}

const isSound = ({ first, last, isEmpty }: Span): Value => isEmpty.or(first.le(last));

function agrees(
  plan: Pick<WritePlan, "client" | "page" | "isEmpty" | "firstLane" | "lastBeat" | "lastLane">,
): Value {
  const span = spanIn(plan.client);
  return All(
    isSound(span),
    plan.page.eq(span.page),
    plan.isEmpty.eq(span.isEmpty),
    plan.firstLane.eq(span.first.truncate(plan.firstLane.width)),
    Concat(plan.lastBeat, plan.lastLane).eq(span.last),
  );
}

/** Places the engine's three blocks behind any requests, and states that each plan is its request's span. */
function plan(h: Harness, shape: WriteBusShape): ReturnType<typeof writeStepper> {
  const { top } = h;
  const laneBits = Math.log2(shape.beatBytes);
  const layout = {
    base: shape.addressBits,
    offset: OFFSET_BITS,
    bytes: WRITE_LENGTH_BITS,
    position: laneBits + 1,
    literalSkip: 4,
  };
  const asked = h.free("request", layout);
  const first = asked.base.truncate(PAGE_BITS).extend(PLACE_BITS).add(asked.offset.extend(PLACE_BITS));
  const last = first.add(asked.bytes.sub(1).extend(PLACE_BITS));
  const client = pack({ page: asked.base.slice(PAGE_BITS), first, last, isEmpty: asked.bytes.eq(0) });
  const requests = top.offer("requests", h.free("asks", 1), { ...asked, client, literal: Constant(0n, 96) });
  const { plans } = top.child("planner", { requests }, (m, ports) => writePlanner(m, laneBits, ports));
  const hasSpace = h.free("has_space", 1);
  const stepped = top.child("stepper", { plans, hasSpace }, (m, ports) => writeStepper(m, shape, ports));

  const { started, ended } = h.probe(writePlannerProbe);
  const span = spanIn(started.payload.client);
  const { start, lastByte, page, isEmpty } = started.payload;
  const beginsRight = (each: Omit<WritePlan, "startsEarly" | "isShort">): Value =>
    All(agrees(each), each.firstBeat.eq(spanIn(each.client).first.slice(laneBits)));
  h.assert({
    lemmaStarted: Implies(
      started.valid,
      All(isSound(span), page.eq(span.page), isEmpty.eq(span.isEmpty)),
      All(start.eq(span.first), start.add(lastByte.extend(PLACE_BITS)).eq(span.last)),
    ),
    lemmaEnded: Implies(ended.valid, beginsRight(ended.payload)),
    lemmaPlanned: Implies(
      plans.valid,
      beginsRight(plans.payload),
      plans.payload.startsEarly.and(plans.payload.isEmpty).not(),
    ),
  });
  return stepped;
}

export const burstsProof: Proof = {
  name: "bursts",
  claim:
    "The DMA engine strobes exactly the bytes that a request asks for, with no hole. Each burst has as many beats as it says, is no longer than max-burst, and stays within 4 KiB.",
  assumes: [],
  fault: {
    description: "A write that goes on in the next page ends its first burst as if it were the last.",
    plant: (h) => h.override(h.probe(writeStepperProbe).isFinal, () => Constant(1n, 1)),
  },
  setUp(params) {
    const h = new Harness(new Module("bursts"));
    const { addressWidth: addressBits, maxBurst } = cardOf(params);
    const beatBytes = params.dataWidth / 8;
    const laneBits = Math.log2(beatBytes);
    const burstBits = Math.min(PAGE_BITS - laneBits, Math.log2(maxBurst));
    const { step, burst } = plan(h, { beatBytes, addressBits, maxBurst });
    const sources = [Constant(0n, params.dataWidth)];
    const beat = anyStage(
      h.top.child("aligner", { step, sources }, (m, ports) => writeAligner(m, beatBytes, ports)).beat,
    );

    const stepper = h.probe(writeStepperProbe);
    const { is, write } = stepper;
    const span = spanIn(write.client);
    const firstBeat = span.first.slice(laneBits);
    h.assert({
      lemmaStepping: Implies(
        stepper.isBusy,
        All(agrees(write), stepper.nextBeat.eq(stepper.beat.add(1)), is.first.eq(stepper.beat.eq(firstBeat))),
        All(
          is.last.eq(write.isEmpty.or(stepper.beat.eq(write.lastBeat))),
          Implies(is.priming, is.first, write.isEmpty.not()),
        ),
        If(write.isEmpty, is.first, All(stepper.beat.ge(firstBeat), stepper.beat.le(write.lastBeat))),
      ),
    });

    // What a slave makes of the bursts: the beats that it still expects, and where the next one goes in its page.
    const begins = h.pastSinceReset(burst.valid, BEAT_STAGE - BURST_STAGE);
    const { address, length } = h.past(
      { address: burst.payload.address, length: burst.payload.length },
      BEAT_STAGE - BURST_STAGE,
    );
    const slave = h.top.register("slave", { owed: burstBits + 1, beat: PAGE_BITS - laneBits }, 0);
    const owed = If(begins, length.extend(burstBits + 1).add(1), slave.owed);
    const inPage = If(begins, address.slice(laneBits, PAGE_BITS - laneBits), slave.beat);
    h.top.update(slave, { owed: owed.sub(1), beat: inPage.add(1) }, beat.valid);

    const was = h.past({ span, beat: stepper.beat, isFirst: is.first, lastBeat: write.lastBeat }, BEAT_STAGE);
    const wasInBurst = All(
      h.pastSinceReset(stepper.isBusy, BEAT_STAGE),
      was.isFirst.not(),
      was.beat.truncate(burstBits).any(),
    );
    const isFinal = was.beat.slice(burstBits).eq(was.lastBeat.slice(burstBits));
    const lastInBurst = If(isFinal, was.lastBeat.truncate(burstBits), 2 ** burstBits - 1);
    const isAsked = (lane: number): Value => {
      const place = Concat(was.beat, Constant(lane, laneBits));
      return All(was.span.isEmpty.not(), place.ge(was.span.first), place.le(was.span.last));
    };
    const page = was.span.page.add(was.beat.slice(PAGE_BITS - laneBits).extend(was.span.page.width));
    h.assert({
      lemmaSlave: If(
        wasInBurst,
        All(
          slave.owed.eq(
            lastInBurst
              .sub(was.beat.truncate(burstBits))
              .extend(burstBits + 1)
              .add(1),
          ),
          slave.beat.eq(was.beat.truncate(slave.beat.width)),
        ),
        slave.owed.eq(0),
      ),
      burstsFollowEachOther: Implies(begins, beat.valid, slave.owed.eq(0)),
      burstsHaveTheirBeats: Implies(beat.valid, owed.any(), beat.payload.last.eq(owed.eq(1))),
      burstsStayInTheirPage: Implies(begins, inPage.addWithCarry(length.extend(inPage.width)).msb.not()),
      burstsBeginAtTheirBeat: Implies(
        begins,
        address.slice(PAGE_BITS).eq(page),
        address.truncate(laneBits).eq(0),
      ),
      strobesAreTheBytesAskedFor: Implies(
        beat.valid,
        inPage.eq(was.beat.truncate(inPage.width)),
        beat.payload.strobes.eq(Join(range(beatBytes).map(isAsked))),
      ),
      requestsEndAtTheirLastByte: Implies(
        beat.valid,
        beat.payload.endsRequest.eq(was.beat.eq(was.span.last.slice(laneBits))),
      ),
    });
    h.cover({
      crossesAPage: All(begins, was.isFirst.not(), inPage.eq(0)),
      primes: stepper.isBusy.and(is.priming),
    });
    return {
      harness: h,
      method: { kind: "induction", depth: BEAT_STAGE + 2 },
      reach: 16,
      parameters: "this configuration",
    };
  },
};
