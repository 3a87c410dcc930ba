import { All, Concat, Constant, If, Join, pack, range, type Module, type Value } from "../../lang/index.js";
import { timed } from "../../lib/timed.js";
import type { Traits } from "../parse/classifier.js";
import { TCP_FLAG } from "../framing.js";
import type { Header } from "../parse/header-parser.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";

export type ComparatorInputs = {
  /** In the stage `entry`, as is `toRemember`. */
  readonly found: EntryEvent;
  readonly toRemember: Header;
  /** The same header, a stage later. */
  readonly toCompare: Header;
  readonly traits: Traits;
};

/** The ways in which a segment may join, if its entry has a unit and that unit's own state allows. */
export type Joinable = Readonly<
  Record<"asData" | "asWindowUpdate" | "asDuplicateAck" | "idRepeats" | "idCounts" | "isShorter", Value>
>;

/** What stands in the way, named as the reason codes are. */
export type Obstacles = Readonly<
  Record<
    | "hashCollision"
    | "ethernetMismatch"
    | "ipMismatch"
    | "ecnMismatch"
    | "timestampMismatch"
    | "sequenceGap"
    | "ackBackwards"
    | "groHeader"
    | "groLonger",
    Value
  >
>;

export type ComparatorOutputs = {
  /** In the stage before `decide`. */
  readonly joinable: Joinable;
  /** In the stage `decided`. */
  readonly obstacles: Obstacles;
};

/** Wide fields are compared in pieces of this many bits, and the pieces combined in the next stage. */
const PIECE_BITS = 32;

function piecesDiffer(a: Value, b: Value): Value {
  return Join(
    range(Math.ceil(a.width / PIECE_BITS)).map((piece) => {
      const [lsb, width] = [piece * PIECE_BITS, Math.min(PIECE_BITS, a.width - piece * PIECE_BITS)];
      return a.slice(lsb, width).ne(b.slice(lsb, width));
    }),
  );
}

/** The fields that the rules compare, grouped by rule. */
type ComparedFields = Readonly<
  Record<
    | "key"
    | "ethernet"
    | "ip"
    | "ecn"
    | "hasTimestamp"
    | "tsval"
    | "tsecr"
    | "ack"
    | "window"
    | "ttl"
    | "ipId"
    | "payloadBytes",
    Value
  >
>;

function comparedFields(header: Header, payloadBytes: Value): ComparedFields {
  const { key, hasTimestamp, tsval, tsecr, ack, window, ttl } = header;
  return {
    key: pack(key),
    ethernet: Concat(header.macs, header.vlanTags, header.streamId),
    ip: Concat(header.dscp, header.ipMarks),
    ecn: Concat(header.ecn, header.flags.bit(TCP_FLAG.ece), header.flags.bit(TCP_FLAG.cwr)),
    ...{ hasTimestamp, tsval, tsecr, ack, window, ttl, ipId: header.ipId, payloadBytes },
  };
}

/**
 * Whether a segment joins or restarts, its fields are the unit's afterwards. So each segment is compared with the
 * one before it in its entry, and nothing here waits for a decision.
 */
export function comparator(m: Module, plan: Plan, inputs: ComparatorInputs): ComparatorOutputs {
  m.description =
    "Compares a segment with the previous one of its connection: rules M1 to M5, J1 to J3, G2, G3 and G5.";
  const { stages } = plan;
  const traits = timed(m, "traits", stages.entry - 1, inputs.traits);
  const { found, toRemember, toCompare } = inputs;
  const { payloadBytes } = traits.at(stages.entry);
  const previous = m.ram("previous", {
    style: "distributed",
    write: {
      enable: found.valid,
      address: found.entry,
      data: {
        ...comparedFields(toRemember, payloadBytes),
        nextSeq: toRemember.seq.add(payloadBytes.extend(32)),
      },
    },
    read: { address: found.entry },
  });

  const segment = comparedFields(toCompare, traits.at(stages.entry + 1).payloadBytes);
  const { isIpv6 } = toCompare.key;
  const differs = m.pipe("differs", {
    key: piecesDiffer(segment.key, previous.key),
    ethernet: piecesDiffer(segment.ethernet, previous.ethernet),
    ip: segment.ip.ne(previous.ip),
    ecn: segment.ecn.ne(previous.ecn),
    hasTimestamp: segment.hasTimestamp.ne(previous.hasTimestamp),
    tsval: segment.tsval.ne(previous.tsval),
    tsecr: segment.tsecr.ne(previous.tsecr),
    seq: toCompare.seq.ne(previous.nextSeq),
    ack: segment.ack.ne(previous.ack),
    window: segment.window.ne(previous.window),
    ttl: segment.ttl.ne(previous.ttl),
  });
  const order = m.pipe("order", {
    hasTimestamp: segment.hasTimestamp,
    isIpv6,
    tsvalFalls: segment.tsval.sub(previous.tsval).msb,
    ackFalls: segment.ack.sub(previous.ack).msb,
    idStep: segment.ipId.sub(previous.ipId),
    isLonger: segment.payloadBytes.gt(previous.payloadBytes),
    isShorter: segment.payloadBytes.lt(previous.payloadBytes),
  });

  const { gro, hasPayload, countsDupAcks } = traits.at(stages.entry + 2);
  const stampsDiffer = order.hasTimestamp.and(differs.tsval.or(differs.tsecr));
  const obstacles = m.wire("obstacle", {
    hashCollision: differs.key.any(),
    ethernetMismatch: differs.ethernet.any(),
    ipMismatch: differs.ip,
    ecnMismatch: differs.ecn,
    timestampMismatch: differs.hasTimestamp.or(order.hasTimestamp.and(order.tsvalFalls)),
    sequenceGap: differs.seq,
    ackBackwards: order.ackFalls.andNot(gro),
    groHeader: gro.and(differs.ack.or(differs.window).or(differs.ttl).or(stampsDiffer)),
    groLonger: gro.and(order.isLonger),
  });
  const { ackBackwards, groHeader, groLonger, ...mismatches } = obstacles;
  const matches = m.wire("segment_matches", pack(mismatches).any().not());
  const repeatsAck = m.wire("repeats_ack", All(matches, hasPayload.not(), gro.not(), differs.ack.not()));
  const idSteps = (step: number): Value =>
    If(gro.andNot(order.isIpv6), order.idStep.eq(step), Constant(1n, 1));
  return {
    joinable: {
      asData: All(matches, hasPayload, ackBackwards.not(), groHeader.not(), groLonger.not()),
      asWindowUpdate: repeatsAck.and(differs.window),
      asDuplicateAck: All(repeatsAck, differs.window.not(), countsDupAcks),
      idRepeats: idSteps(0),
      idCounts: idSteps(1),
      isShorter: gro.and(order.isShorter),
    },
    obstacles: timed(m, "obstacle", stages.entry + 2, obstacles).at(stages.decided),
  };
}
