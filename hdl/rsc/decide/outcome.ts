import { All, Any, Concat, First, If, pack, type Module, type Value } from "../../lang/index.js";
import { timed } from "../../lib/timed.js";
import type { Description } from "../parse/classifier.js";
import type { Obstacles } from "./comparator.js";
import type { Decision } from "./joiner.js";
import type { Plan } from "../plan.js";
import { firstReason, reasonCode, type Sideband } from "../records.js";

export type OutcomeInputs = {
  /** These three are in the stage `decided`. */
  readonly decision: Decision;
  readonly description: Description;
  readonly obstacles: Obstacles;
  /** In the stage `verified`. */
  readonly checksums: Readonly<Record<"ipIsGood" | "tcpIsGood", Value>>;
};

export type OutcomeOutputs = {
  /** In the stage `decided`. */
  readonly collided: Value;
  readonly refused: Value;
  readonly refusedReason: Value;
  /** The rest is in the stage after. */
  readonly sideband: Sideband;
  /** Why the frame leaves alone, if it does. */
  readonly aloneReason: Value;
  /** Why the unit in its entry closes, if it does. */
  readonly closeReason: Value;
  /** A frame can count twice: for the unit that it closes, and for itself. */
  readonly aborts: Value;
};

const checksumStatus = (isChecked: Value, isGood: Value): Value =>
  Concat(isChecked.andNot(isGood), isChecked.and(isGood));

export function outcome(m: Module, plan: Plan, inputs: OutcomeInputs): OutcomeOutputs {
  m.description = "Names the reasons for a decision, and counts the aborts in it.";
  const { decision, description: frame, obstacles } = inputs;
  const { ipIsGood, tcpIsGood } = timed(m, "checksum", plan.stages.verified, inputs.checksums).at(
    plan.stages.decided,
  );
  const { gro, hasPayload, badFrame, badLength } = frame;

  const closesFirst = m.wire("closes_first", decision.wasOpen.andNot(decision.joined));
  const collided = m.wire("collided", decision.wasOpen.and(obstacles.hashCollision));
  const refused = m.wire("refused", All(decision.wantedToOpen, decision.joined.not(), decision.opened.not()));
  const refusedReason = If(decision.hasEntry, reasonCode("bufferShort"), reasonCode("tableFull"));
  const ackReason = If(gro, reasonCode("groAck"), reasonCode("pureAck"));
  const pushReason = If(gro, reasonCode("groPush"), reasonCode("push"));
  const {
    ethernetMismatch,
    ipMismatch,
    ecnMismatch,
    timestampMismatch,
    sequenceGap,
    ackBackwards,
    groHeader,
    groLonger,
  } = obstacles;
  const mismatches = { ethernetMismatch, ipMismatch, ecnMismatch, timestampMismatch, sequenceGap };
  const dataObstacles = {
    dataAfterAck: decision.before.hasData.not(),
    ackBackwards,
    groHeader,
    groLonger,
    groId: decision.idFits.not(),
  };

  // The candidates are registered side by side, and chosen among in the next stage.
  const reasons = m.pipe("reason", {
    skipped: firstReason(
      { other: frame.showsPorts.or(frame.hidesPorts).not(), disabled: frame.disabled },
      reasonCode("hiddenPorts"),
    ),
    exception: firstReason(
      {
        badFrame,
        badLength,
        badChecksum: ipIsGood.and(tcpIsGood).not(),
        tcpFlags: frame.tcpFlags,
        tcpOptions: frame.tcpOptions,
      },
      reasonCode("vlanLeftOut"),
    ),
    mismatch: firstReason(mismatches, ackReason),
    data: firstReason(dataObstacles, reasonCode("lengthLimit")),
    own: If(decision.wantedToOpen, refusedReason, If(frame.mayHoldUnit, pushReason, ackReason)),
    end: If(frame.endsUnit, pushReason, reasonCode("groShorter")),
  });
  const is = m.pipe("is", {
    skipped: frame.showsPorts.andNot(frame.disabled).not(),
    mismatched: pack(mismatches).any().or(hasPayload.not()),
    hindered: pack(dataObstacles).any(),
    joined: decision.joined,
  });
  const was = m.pipeWithReset("was", {
    eligible: decision.isEligible,
    exception: All(frame.showsPorts.or(frame.hidesPorts), frame.disabled.not(), decision.isEligible.not()),
    closesFirst,
    collided,
    refused,
  });
  const failedToJoin = All(was.eligible, was.closesFirst, is.mismatched.or(is.hindered));
  const tcpIsChecked = All(frame.showsPorts, badFrame.not(), badLength.not());
  return {
    collided,
    refused,
    refusedReason,
    sideband: m.pipe("sideband", {
      user: frame.user,
      id: frame.id,
      ipChecksum: checksumStatus(frame.hasIpChecksum.andNot(badFrame), ipIsGood),
      tcpChecksum: checksumStatus(tcpIsChecked, tcpIsGood),
    }),
    aloneReason: If(is.skipped, reasons.skipped, If(was.eligible, reasons.own, reasons.exception)),
    closeReason: First(
      [
        [is.joined, reasons.end],
        [was.collided, reasonCode("hashCollision")],
        [was.eligible.not(), reasons.exception],
        [is.mismatched, reasons.mismatch],
      ],
      reasons.data,
    ),
    aborts: Any(was.collided, failedToJoin).addWithCarry(was.exception.or(was.refused)),
  };
}
