import { All, Any, bitsFor, Gate, If, range, type Value } from "../../hdl/lang/index.js";
import { bankProbe, roundCycles, type Visit } from "../../hdl/lib/counter-bank.js";
import { coreRegisters } from "../../hdl/rsc/core.js";
import { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, NEVER, Sum, type Harness, type Values } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

export const LONGEST_ANSWER_CYCLES = 6;
/** From a request's handshake until its address is decoded. */
const DECODING_CYCLES = 2;

/** An answer `isLate`, and was so for `waited` cycles before this one. */
type Wait = Values<"isLate" | "waited">;

/** The channels that ask, the one that answers, and what that carries. */
const TRANSFERS = {
  write: { requests: ["aw", "w"], response: "b", data: [] },
  read: { requests: ["ar"], response: "r", data: ["rdata"] },
};

/**
 * The rules for one kind of transfer on the port `prefix`. Cycles in which it `mayWait` do not count, and it need not be
 * ready while it `isClosed`.
 */
export function checkTransfers(
  h: Harness,
  prefix: string,
  name: keyof typeof TRANSFERS,
  mostCycles: number,
  mayWait: Value = NEVER,
  isClosed: Value = NEVER,
): Wait {
  const { requests, response, data } = TRANSFERS[name];
  const port = (signal: string): Value => h.port(`${prefix}_${signal}`);
  const moves = (channel: string): Value => port(`${channel}valid`).and(port(`${channel}ready`));
  const valid = port(`${response}valid`);
  const isPending = requests.map((channel) => {
    const pending = h.top.register(`ghost_${channel}_pending`, 1, 0);
    h.top.update(pending, moves(channel).or(pending.andNot(moves(response))));
    return pending;
  });
  const isAsked = All(...isPending);
  const isLate = isAsked.andNot(valid.or(mayWait));
  const waited = h.top.register(`ghost_${name}_waited`, bitsFor(mostCycles), 0);
  h.top.update(waited, Gate(isLate, waited.add(1)));
  h.assert({
    [`${name}AnswerHolds`]: h.holdsUntilReady(valid, port(`${response}ready`), data.map(port)),
    [`${name}AnswerWasAskedFor`]: Implies(valid, isAsked),
    [`${name}AnswerIsOkay`]: Implies(valid, port(`${response}resp`).eq(0)),
    [`${name}AnswerComes`]: Implies(isLate, waited.lt(mostCycles)),
    // So no request is lost, and none waits for another channel's valid.
    [`${name}IsReadyUnlessPending`]: All(
      ...requests.map((channel, index) =>
        If(port(`${channel}ready`), isPending[index].not(), isPending[index].or(isClosed)),
      ),
    ),
  });
  h.cover({
    [`${name}AnswerWaits`]: All(moves(response), h.pastSinceReset(valid), ...data.map((d) => port(d).any())),
    [`${name}FollowsAtOnce`]: Any(...requests.map(moves)).and(h.pastSinceReset(moves(response))),
  });
  return { isLate, waited };
}

/** A read of a counter waits for less than a round, which is too long for an induction to unroll. */
function assertRoundEnds(h: Harness, counters: number, { isLate, waited }: Wait): void {
  const { visit, wanted, isWaiting } = h.probe(bankProbe);
  const [round, width] = [roundCycles(counters), waited.width + 2];
  const exists = ({ counter, word }: Visit): Value => counter.le(counters - 1).and(word.lt(roundCycles(1)));
  const cycleOf = ({ counter, word }: Visit): Value =>
    Sum(width, word, ...range(roundCycles(1)).map(() => counter));
  const ahead = cycleOf(wanted).sub(cycleOf(visit));
  const left = If(ahead.msb, ahead.add(round), ahead);
  h.assert({
    lemmaOnlyTheBankTakesLong: h.lastsAtMost(isLate.andNot(isWaiting), LONGEST_ANSWER_CYCLES),
    lemmaVisitIsInRound: exists(visit),
    lemmaReadIsServedInTime: Implies(
      isWaiting,
      isLate,
      exists(wanted),
      Sum(width, waited, left).lt(DECODING_CYCLES + round),
    ),
  });
}

export const axiLiteProof: Proof = {
  name: "axi-lite",
  claim: `Each AXI4-Lite request gets one OKAY response within ${LONGEST_ANSWER_CYCLES} cycles, or a round of the counters more if it reads one. The response holds until it is taken, and there is no other.`,
  assumes: [],
  fault: {
    description: "A read response does not wait for rready.",
    plant: (h) => h.override(h.portsOf(coreRegisters).inputs.axil.rready, () => ALWAYS),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { increments, statuses } = h.portsOf(coreRegisters).inputs;
    h.cut("increment", increments);
    h.cut("status", statuses ?? {});
    const write = checkTransfers(h, "s_axil", "write", LONGEST_ANSWER_CYCLES);
    const counters = Object.keys(increments).length;
    const read = checkTransfers(h, "s_axil", "read", LONGEST_ANSWER_CYCLES + roundCycles(counters));
    assertRoundEnds(h, counters, read);
    // So no answer is on its way that nobody asked for.
    const isNotEarly = (valid: Value, { waited }: Wait): Value =>
      Implies(valid.andNot(h.past(valid)), waited.ge(DECODING_CYCLES));
    h.assert({
      lemmaAnswersTakeTime: All(
        isNotEarly(h.port("s_axil_bvalid"), write),
        isNotEarly(h.port("s_axil_rvalid"), read),
      ),
    });
    forgetRams(h);
    return {
      harness: h,
      method: { kind: "induction", depth: LONGEST_ANSWER_CYCLES + 2 },
      reach: 12,
      parameters: "this configuration",
    };
  },
};
