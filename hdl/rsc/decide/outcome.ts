import {
  All,
  Any,
  Concat,
  First,
  Gate,
  If,
  pack,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import { kindOf } from "../framing.js";
import type { Checksums } from "../parse/checksum-verifier.js";
import type { ParsedFrame } from "../parse/frame.js";
import type { Obstacles } from "./comparator.js";
import type { Decision } from "./joiner.js";
import type { Plan } from "../plan.js";
import { firstReason, reasonCode } from "../records.js";
import type { FrameVerdict } from "../seam.js";

export type OutcomeInputs = {
  readonly decision: Decision;
  readonly parsed: ParsedFrame;
  readonly obstacles: Obstacles;
  readonly checksums: Checksums;
};

export type OutcomeOutputs = Readonly<
  Record<"collided" | "refused" | "refusedReason" | "aborts" | "unitIsUdp", Value>
> & {
  readonly verdict: FrameVerdict;
};

const checksumStatus = (isChecked: Value, isGood: Value): Value =>
  Concat(isChecked.andNot(isGood), isChecked.and(isGood));

export function outcome(m: Module, _: Plan, inputs: OutcomeInputs): OutcomeOutputs {
  m.describe("Names the reasons for a decision, and counts the aborts in it.", {
    collided: "The frame closed another connection's unit.",
    refused: "It would have opened a unit, but there was no room.",
    verdict: "What becomes of the frame.",
    unitIsUdp: "The unit that the frame found in its entry is one of UDP.",
    aborts: "A frame can count twice: for the unit that it closes, and for itself.",
  });
  const { decision, parsed } = inputs;
  m.head(stageOf(decision), "name the reason of each kind", "choose among them");
  const { obstacles, checksums } = m.at(
    { obstacles: inputs.obstacles, checksums: inputs.checksums },
    stageOf(decision),
  );
  const { ipIsGood, tcpIsGood, allAreGood } = checksums;
  const frame = { ...parsed.is, ...parsed.outline, ...parsed.traits };
  const { gro, hasPayload, framing, isOnlyUdp } = frame;
  const { badLength, ...laterFaults } = frame.faults;
  const badFrame = frame.user.bit(0);

  const closesFirst = m.wire("closes_first", decision.wasOpen.andNot(decision.joined));
  const collided = m.wire("collided", decision.wasOpen.and(obstacles.hashCollision));
  const refused = m.wire("refused", All(decision.wantedToOpen, decision.joined.not(), decision.opened.not()));
  const refusedReason = If(decision.hasEntry, reasonCode("bufferShort"), reasonCode("tableFull"));
  const ackReason = If(gro, reasonCode("groAck"), reasonCode("pureAck"));
  const pushReason = If(gro, reasonCode("groPush"), reasonCode("push"));
  const udpEnd = If(decision.isShorter, reasonCode("udpShorter"), reasonCode("udpCount"));
  const { mismatches } = obstacles;
  const dataObstacles = {
    dataAfterAck: decision.before.hasData.not(),
    ...obstacles.changes,
    groId: decision.idFits.not(),
    groCwr: obstacles.groCwr,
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
        badChecksum: allAreGood.not(),
        ...laterFaults,
      },
      reasonCode("vlanLeftOut"),
    ),
    mismatch: firstReason(mismatches, ackReason),
    data: firstReason(dataObstacles, reasonCode("lengthLimit")),
    own: If(
      decision.wantedToOpen,
      refusedReason,
      If(hasPayload.or(frame.countsDupAcks), pushReason, ackReason),
    ),
    end: If(framing.isUdp, udpEnd, If(frame.endsUnit, pushReason, reasonCode("groShorter"))),
  });
  const is = m.pipe("is", {
    skipped: frame.showsPorts.andNot(frame.disabled).not(),
    mismatched: pack(mismatches).any().or(hasPayload.not()),
    hindered: pack(dataObstacles).any(),
    joined: decision.joined,
    isOnlyUdp,
    unitIsUdp: obstacles.unitIsUdp,
  });
  const was = m.pipeWithReset("was", {
    eligible: decision.isEligible,
    exception: All(frame.showsPorts.or(frame.hidesPorts), frame.disabled.not(), decision.isEligible.not()),
    closesFirst,
    collided,
    refused,
  });
  const failedToJoin = All(was.eligible, was.closesFirst, is.mismatched.or(is.hindered));
  const lacksChecksum = All(framing.isUdp, frame.lacksUdpChecksum, framing.isIpv6.not());
  const tcpIsChecked = All(frame.showsPorts, badFrame.not(), badLength.not(), lacksChecksum.not());
  const verdict = {
    valid: frame.valid,
    bytes: frame.bytes,
    framing,
    hasTimestamp: parsed.header.tcp.hasTimestamp,
    entry: decision.entry,
    wasOpen: decision.wasOpen,
    staysOpen: decision.staysOpen,
    closesUnit: decision.wasOpen.andNot(decision.joined.and(decision.staysOpen)),
    joins: decision.joined,
    opens: decision.opened,
    hasPayload,
    payloadStart: frame.payloadStart,
    payloadEnd: frame.datagramEnd,
    unitOffset: decision.before.bytes,
    unitBytes: decision.after.bytes,
    sideband: m.pipe("sideband", {
      user: frame.user,
      id: frame.id,
      ipChecksum: checksumStatus(frame.hasIpChecksum.or(frame.hasInnerIpChecksum).andNot(badFrame), ipIsGood),
      tcpChecksum: checksumStatus(tcpIsChecked, tcpIsGood),
      kind: Gate(frame.showsPorts, kindOf(framing)),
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
  };
  const aborts = Any(was.collided, failedToJoin)
    .andNot(is.unitIsUdp)
    .addWithCarry(was.exception.or(was.refused).andNot(is.isOnlyUdp));
  return { collided, refused, refusedReason, aborts, verdict, unitIsUdp: obstacles.unitIsUdp };
}
