import { All, Concat, Join, pack, range, stageOf, type Module, type Value } from "../../lang/index.js";
import { TCP_FLAG } from "../framing.js";
import { frameAt, type ParsedFrame } from "../parse/frame.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";

export type ComparatorInputs = { readonly found: EntryEvent; readonly frame: ParsedFrame };

export type Joinable = Readonly<
  Record<"asData" | "asWindowUpdate" | "asDuplicateAck" | "idRepeats" | "idCounts" | "isShorter", Value>
>;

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
    | "groLonger"
    | "groCwr",
    Value
  >
>;

export type ComparatorOutputs = {
  readonly joinable: Joinable;
  readonly obstacles: Obstacles;
  readonly onward: ParsedFrame;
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

function comparedFields({ header, traits: { payloadBytes } }: ParsedFrame): ComparedFields {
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
  m.describe(
    "Compares a segment with the previous one of its connection: rules M1 to M5, J1 to J3, G2, G3, G5 and G6.",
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
      data: {
        ...comparedFields(arriving),
        nextSeq: arriving.header.seq.add(arriving.traits.payloadBytes.extend(32)),
      },
    },
    readAddress: found.entry,
    collides: plan.backToBack,
  });

  const frame = frameAt(m, plan, arriving, stageOf(previous));
  const segment = m.wire("segment", { ...comparedFields(frame), seq: frame.header.seq });
  const { isIpv6 } = frame.header.key;
  const differs = m.pipe("differs", {
    key: piecesDiffer(segment.key, previous.key),
    ethernet: piecesDiffer(segment.ethernet, previous.ethernet),
    ip: segment.ip.ne(previous.ip),
    ecn: segment.ecn.ne(previous.ecn),
    hasTimestamp: segment.hasTimestamp.ne(previous.hasTimestamp),
    tsval: segment.tsval.ne(previous.tsval),
    tsecr: segment.tsecr.ne(previous.tsecr),
    seq: segment.seq.ne(previous.nextSeq),
    ack: segment.ack.ne(previous.ack),
    window: segment.window.ne(previous.window),
    ttl: segment.ttl.ne(previous.ttl),
  });
  const order = m.pipe("order", {
    hasTimestamp: segment.hasTimestamp,
    isIpv6,
    mayNotFragment: frame.header.ipMarks.bit(0),
    cwr: frame.header.flags.bit(TCP_FLAG.cwr),
    tsvalFalls: segment.tsval.sub(previous.tsval).msb,
    ackFalls: segment.ack.sub(previous.ack).msb,
    idStep: segment.ipId.sub(previous.ipId),
    isLonger: segment.payloadBytes.gt(previous.payloadBytes),
    isShorter: segment.payloadBytes.lt(previous.payloadBytes),
  });

  const onward = frameAt(m, plan, frame, stageOf(differs));
  const { gro, hasPayload, countsDupAcks } = onward.traits;
  const stampsDiffer = order.hasTimestamp.and(differs.tsval.or(differs.tsecr));
  const obstacles = m.wire("obstacle", {
    hashCollision: differs.key.any().note("T3: another connection"),
    ethernetMismatch: differs.ethernet.any().note("M1"),
    ipMismatch: differs.ip.note("M2"),
    ecnMismatch: differs.ecn.note("M3"),
    timestampMismatch: differs.hasTimestamp.or(order.hasTimestamp.and(order.tsvalFalls)).note("M4"),
    sequenceGap: differs.seq.note("M5"),
    ackBackwards: order.ackFalls.andNot(gro).note("J1"),
    groHeader: gro.and(differs.ack.or(differs.window).or(differs.ttl).or(stampsDiffer)).note("G2"),
    groLonger: gro.and(order.isLonger).note("G3"),
    groCwr: order.cwr.and(gro.or(Number(plan.delivery === "virtio"))).note("G6"),
  });
  const { ackBackwards, groHeader, groLonger, groCwr, ...mismatches } = obstacles;
  const matches = m.wire("segment_matches", pack(mismatches).any().not());
  const repeatsAck = m.wire(
    "repeats_ack",
    All(matches, hasPayload.not(), gro.not(), differs.ack.not(), groCwr.not()),
  );
  const idsAreFree = m.wire("ids_are_free", gro.not().or(order.isIpv6));
  return {
    joinable: {
      asData: All(
        matches,
        hasPayload,
        ackBackwards.not(),
        groHeader.not(),
        groLonger.not(),
        groCwr.not(),
      ).note("J1, G2, G3, G6"),
      asWindowUpdate: repeatsAck.and(differs.window).note("J2"),
      asDuplicateAck: All(repeatsAck, differs.window.not(), countsDupAcks).note("J3"),
      idRepeats: idsAreFree.or(order.idStep.eq(0).and(order.mayNotFragment)).note("G5"),
      idCounts: idsAreFree.or(order.idStep.eq(1)).note("G5"),
      isShorter: gro.and(order.isShorter).note("G3"),
    },
    obstacles,
    onward,
  };
}
