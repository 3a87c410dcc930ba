import { All, Any, If, type Value } from "../../hdl/lang/index.js";
import { roundCycles } from "../../hdl/lib/counter-bank.js";
import { coreRegisters } from "../../hdl/rsc/core.js";
import { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, NEVER, type Harness } from "../harness.js";
import type { Proof } from "../proof.js";
import { forgetRams } from "../rams.js";

export const LONGEST_ANSWER_CYCLES = 6;

/** The channels that ask, the one that answers, and what that carries. */
const TRANSFERS = {
  write: { requests: ["aw", "w"], response: "b", data: [] },
  read: { requests: ["ar"], response: "r", data: ["rdata"] },
};

/** The rules for one kind of transfer on the port `prefix`. Cycles in which it `mayWait` do not count, and it need not be ready while it `isClosed`. */
export function checkTransfers(
  h: Harness,
  prefix: string,
  name: keyof typeof TRANSFERS,
  mostCycles: number,
  mayWait: Value = NEVER,
  isClosed: Value = NEVER,
): void {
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
  h.assert({
    [`${name}AnswerHolds`]: h.holdsUntilReady(valid, port(`${response}ready`), data.map(port)),
    [`${name}AnswerWasAskedFor`]: Implies(valid, isAsked),
    [`${name}AnswerIsOkay`]: Implies(valid, port(`${response}resp`).eq(0)),
    [`${name}AnswerComes`]: h.lastsAtMost(isAsked.andNot(valid.or(mayWait)), mostCycles),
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
    checkTransfers(h, "s_axil", "write", LONGEST_ANSWER_CYCLES);
    checkTransfers(h, "s_axil", "read", LONGEST_ANSWER_CYCLES + roundCycles(Object.keys(increments).length));
    forgetRams(h);
    return { harness: h, method: { kind: "pdr" }, reach: 12, parameters: "this configuration" };
  },
};
