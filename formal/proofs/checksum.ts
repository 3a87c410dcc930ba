import { All, Concat, Constant, If, type Value } from "../../hdl/lang/index.js";
import { checksumProbe, incrementalChecksum } from "../../hdl/rsc/decide/incremental-checksum.js";
import { CoreHarness } from "../blocks.js";
import { decidedFramesAreKept } from "../contracts.js";
import { Implies } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

const MODULUS = 65535;

/** A number of 17 bits modulo 65,535, by subtraction. The RTL has end-around carries instead. */
const residue = (sum: Value): Value =>
  If(sum.ge(2 * MODULUS), sum.sub(2 * MODULUS), If(sum.ge(MODULUS), sum.sub(MODULUS), sum)).truncate(16);

const plus = (a: Value, b: Value): Value => residue(a.addWithCarry(b));

/** RFC 1071: a byte at an even position is the high half of its word. */
const wordOf = (byte: Value, isOdd: Value): Value =>
  If(isOdd, byte.extend(16), Concat(byte, Constant(0n, 8)));

export const checksumProof: Proof = {
  name: "checksum",
  claim:
    "After each segment a unit's running sum is its first header's share plus the sum of all its payload bytes, each at its position in the unit.",
  assumes: [
    "The share that comes with a segment is the sum of its payload.",
    "Only an open unit is joined, and the joiner knows its length (comparator).",
    "A decided frame has a header, and the next is as far behind as the shortest IP frame takes (comparator).",
    "A share that is declared to be held for a further stage is.",
  ],
  fault: {
    description: "The running sum loses its carry.",
    plant: (h) => h.override(h.probe(checksumProbe).next.sum, (sum) => sum.and(0xffff)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, plan } = h;
    const { inputs } = h.portsOf(incrementalChecksum);
    const { decision, frame } = h.cut("unit", inputs);
    const { shares } = frame;
    const entry = h.chosen("entry", plan.bits.entry);
    const updates = decision.joined.or(decision.opened);
    const isFollowed = top.wire("is_followed", updates.and(decision.entry.eq(entry)));

    // Between its decisions, the solver writes the unit's next payload byte by byte, to any length. Each byte goes
    // into two sums: the payload's own, and that of the whole unit.
    const next = h.free("next", { hasByte: 1, byte: 8 });
    const payload = top.register("ghost_payload", { sum: 16, isOdd: 1 }, 0);
    const unit = top.register("ghost_unit", { exists: 1, sum: 16, isOdd: 1, sumWithPayload: 16 }, 0);
    const appended = (sum: Value, isOdd: Value): Value => plus(sum, wordOf(next.byte, isOdd));
    const changes = isFollowed.or(next.hasByte);
    const endsOdd = unit.isOdd.xor(payload.isOdd);
    const wanted = If(decision.joined, unit.sumWithPayload, plus(shares.own, payload.sum));
    top.update(payload.sum, If(isFollowed, 0, appended(payload.sum, payload.isOdd)), changes);
    top.update(payload.isOdd, isFollowed.or(payload.isOdd).not(), changes);
    top.update(unit.sumWithPayload, If(isFollowed, wanted, appended(unit.sumWithPayload, endsOdd)), changes);
    top.update(unit.sum, wanted, isFollowed);
    top.update(unit.isOdd, If(decision.joined, endsOdd, payload.isOdd), isFollowed);
    top.update(unit.exists, isFollowed, isFollowed);

    const joins = isFollowed.and(decision.joined);
    const held = (["own", "headers"] as const)
      .filter((name) => h.stagesOf(inputs.frame.shares[name]).last > h.stages.decided)
      .map((name) => shares[name]);
    h.assume({
      decidedFramesAreKept: decidedFramesAreKept(h, decision, frame.hasHeader),
      heldSharesStay: Implies(h.pastSinceReset(updates), ...held.map((share) => share.eq(h.past(share)))),
      shareIsPayloadSum: Implies(isFollowed, residue(shares.headers.not().extend(17)).eq(payload.sum)),
      // Headers are of even length.
      lengthIsKnown: Implies(joins, unit.exists, decision.before.bytes.bit(0).eq(unit.isOdd)),
    });

    const running = followWord(h, h.probe(checksumProbe).units, entry).sum;
    const settled = h.pastSinceReset(unit);
    const shifted = If(unit.isOdd, Concat(...payload.sum.split(8)), payload.sum);
    h.assert({
      runningSumIsSumOfBytes: Implies(settled.exists, residue(running).eq(settled.sum)),
      lemmaSumsAdd: unit.sumWithPayload.eq(plus(unit.sum, shifted)),
      lemmaSumsAreResidues: All(unit.sum.lt(MODULUS), payload.sum.lt(MODULUS)),
    });
    h.cover({
      oddAfterOdd: All(joins, unit.isOdd, payload.isOdd, payload.sum.any()),
      backToBackJoins: joins.and(h.pastSinceReset(joins, plan.lookupSpacing)),
      carryIsPending: settled.exists.and(running.msb),
      zeroAsAllOnes: settled.exists.and(running.eq(MODULUS)),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: 3 },
      hypothesisCycles: 2,
      reach: 3 * plan.lookupSpacing + 6,
      parameters: "this configuration",
    };
  },
};
