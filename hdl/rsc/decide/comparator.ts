import {
  All,
  Any,
  Probe,
  snakeCase,
  stageOf,
  type Bundle,
  type Module,
  type Value,
} from "../../lang/index.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import { frameAt, type ParsedFrame } from "../parse/frame.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import { comparedFields, compareOuter, isSum, piecesAgree, type Compared } from "./compared-fields.js";

export type ComparatorInputs = { readonly found: EntryEvent; readonly frame: ParsedFrame };

export type Joinable = Readonly<
  Record<"asData" | "asWindowUpdate" | "asDuplicateAck" | "idRepeats" | "idCounts" | "isShorter", Value>
>;

/** Named as the reason codes are, and in their order of priority. */
export type Obstacles = {
  readonly hashCollision: Value;
  /** These keep any segment out. */
  readonly mismatches: Readonly<
    Record<
      | "ethernetMismatch"
      | "tunnelMismatch"
      | "ipMismatch"
      | "ecnMismatch"
      | "timestampMismatch"
      | "sequenceGap",
      Value
    >
  >;
  /** These keep data out. */
  readonly changes: Readonly<
    Record<"ackBackwards" | "groHeader" | "groLonger" | "udpTtl" | "udpLonger", Value>
  >;
  readonly groCwr: Value;
  /** The entry's unit is one of UDP, whatever this frame is. */
  readonly unitIsUdp: Value;
};

export type ComparatorOutputs = {
  readonly joinable: Joinable;
  readonly obstacles: Obstacles;
  readonly onward: ParsedFrame;
};

/** `previous` is the table of each entry's last segment. `seqAgrees` comes a stage after both. */
export const comparatorProbe = new Probe<
  Readonly<Record<"segment" | "previous", Compared>> & { readonly seqAgrees: Value }
>("the comparator");

/**
 * Whether a segment joins or restarts, its fields are the unit's afterwards. So each segment is compared with the
 * one before it in its entry, and nothing here waits for a decision.
 */
export function comparator(m: Module, plan: Plan, inputs: ComparatorInputs): ComparatorOutputs {
  m.describe(
    "Compares a segment with the previous one of its connection, by the rules for matching and joining.",
    {
      joinable: "The ways in which the segment may join, if its entry has a unit whose own state allows.",
      obstacles: "What stands in the way, named as the reason codes are.",
      onward: "The frame, for the blocks after this one.",
    },
  );
  const { found } = inputs;
  const swap = stageOf(found) + readCycles(plan.entryStyle) - 1;
  m.head(swap, "swap the segment for the one before it", "compare them field by field", "apply the rules");
  const arriving = frameAt(m, plan, inputs.frame, swap);

  const previous = swapTable(m, "previous", {
    style: plan.entryStyle,
    write: {
      enable: m.atWithReset(found.valid, swap),
      address: m.at(found.entry, swap),
      data: comparedFields(arriving),
    },
    readAddress: found.entry,
    collides: plan.backToBack,
  });

  const frame = frameAt(m, plan, arriving, stageOf(previous));
  const segment = m.wire("segment", comparedFields(frame));
  const agree = (field: Exclude<keyof Compared, "outer">): Value =>
    piecesAgree<Bundle>(m, snakeCase(field), segment[field], previous[field]);
  const groups = [
    "key",
    "link",
    "ip",
    "ecn",
    "echo",
    "hasTimestamp",
    "tsval",
    "tsecr",
    "ack",
    "window",
    "ttl",
  ] as const;
  const pieces = m.pipe("agrees", {
    ...Object.fromEntries(groups.map((field) => [field, agree(field)])),
    seq: isSum(segment.seq, previous.seq, previous.payloadBytes.extend(32)),
  }) as Record<(typeof groups)[number] | "seq", Value>;
  const differs = (...fields: (keyof typeof pieces)[]): Value =>
    All(...fields.map((field) => pieces[field].all())).not();
  const outer = compareOuter(m, frame, segment.outer, previous.outer);
  const order = m.pipe("order", {
    ...{ hasTimestamp: segment.hasTimestamp, isIpv6: segment.key.isIpv6, isUdp: segment.key.isUdp },
    ...{ unitIsUdp: previous.key.isUdp, dontFragment: frame.header.ip.dontFragment, cwr: segment.echo.cwr },
    tsvalFalls: segment.tsval.sub(previous.tsval).msb,
    ackFalls: segment.ack.sub(previous.ack).msb,
    idStep: segment.ipId.sub(previous.ipId),
    isLonger: segment.payloadBytes.gt(previous.payloadBytes),
    isShorter: segment.payloadBytes.lt(previous.payloadBytes),
  });

  const onward = frameAt(m, plan, frame, stageOf(order));
  const { gro, hasPayload, countsDupAcks } = onward.traits;
  const { isUdp, hasTimestamp } = order;
  const isTcp = isUdp.not();
  const obstacles = m.wire("obstacle", {
    hashCollision: differs("key").note("T3: another connection"),
    mismatches: {
      ethernetMismatch: differs("link").or(outer.macsDiffer).note("M1"),
      tunnelMismatch: outer.restDiffers.note("V4"),
      ipMismatch: differs("ip").note("M2"),
      ecnMismatch: differs("ecn")
        .or(isTcp.and(differs("echo")))
        .note("M3"),
      timestampMismatch: differs("hasTimestamp").or(hasTimestamp.and(order.tsvalFalls)).note("M4"),
      sequenceGap: isTcp.and(differs("seq")).note("M5"),
    },
    changes: {
      ackBackwards: All(isTcp, gro.not(), order.ackFalls).note("J1"),
      groHeader: All(
        isTcp,
        gro,
        differs("ack", "window", "ttl").or(hasTimestamp.and(differs("tsval", "tsecr"))),
      ).note("G2"),
      groLonger: All(isTcp, gro, order.isLonger).note("G3"),
      udpTtl: isUdp.and(differs("ttl")).note("D3"),
      udpLonger: isUdp.and(order.isLonger).note("D3"),
    },
    groCwr: All(isTcp, order.cwr, gro.or(Number(plan.delivery === "virtio"))).note("G6"),
    unitIsUdp: order.unitIsUdp,
  });
  const { hashCollision, mismatches, changes, groCwr } = obstacles;
  const matches = m.wire("segment_matches", Any(hashCollision, ...Object.values(mismatches), groCwr).not());
  const repeatsAck = m.wire("repeats_ack", All(matches, hasPayload.not(), gro.not(), differs("ack").not()));
  const idsAreFree = m.wire("ids_are_free", gro.not().or(order.isIpv6));
  comparatorProbe.offer(m, { segment, previous, seqAgrees: pieces.seq });
  return {
    joinable: {
      asData: All(matches, hasPayload, Any(...Object.values(changes)).not()),
      asWindowUpdate: repeatsAck.and(differs("window")).note("J2"),
      asDuplicateAck: All(repeatsAck, differs("window").not(), countsDupAcks).note("J3"),
      idRepeats: idsAreFree.or(order.idStep.eq(0).and(order.dontFragment)).and(outer.idFits).note("G5"),
      idCounts: idsAreFree.or(order.idStep.eq(1)).and(outer.idFits).note("G5"),
      isShorter: gro.or(isUdp).and(order.isShorter).note("G3, D3"),
    },
    obstacles,
    onward,
  };
}
