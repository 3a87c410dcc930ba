// The rules for joining, written as they read: the unit H keeps its first segment's fields, a length and counts.
// The RTL compares each segment with the one before it instead, and shares no logic with this.
import { All, Any, Choose, Concat, Constant, If, type Value } from "../hdl/lang/index.js";
import type { Header } from "../hdl/rsc/parse/header-parser.js";
import type { SettingValues } from "../hdl/rsc/records.js";
import { ALWAYS, Implies, Same } from "./harness.js";

/** Wide enough that no length wraps. */
export const LENGTH_BITS = 18;
const length = (value: Value | number): Value =>
  typeof value === "number" ? Constant(value, LENGTH_BITS) : value.extend(LENGTH_BITS);

/** A parsed frame, and the settings that it meets. */
export type Segment = {
  readonly header: Header;
  readonly settings: SettingValues;
} & Readonly<Record<"frameBytes" | "tags" | "ipLength" | "isFlaggedBad" | "checksumsAreGood", Value>>;

const flag = ({ header }: Segment, bit: number): Value => header.flags.bit(bit);
const [PSH, ACK, ECE, CWR] = [3, 4, 6, 7];
const DF = 0;

export const ipOffset = ({ tags }: Segment): Value => length(Concat(tags, Constant(0n, 2))).add(14);
const ipHeaderBytes = ({ header }: Segment): Value => If(header.key.isIpv6, length(40), 20);
const tcpHeaderBytes = ({ header }: Segment): Value =>
  length(Concat(header.flags.slice(12), Constant(0n, 2)));
const datagramBytes = (seg: Segment): Value =>
  length(seg.ipLength).add(If(seg.header.key.isIpv6, length(40), 0));
export const payloadBytes = (seg: Segment): Value =>
  datagramBytes(seg).sub(ipHeaderBytes(seg)).sub(tcpHeaderBytes(seg));

/** X1 to X5, for a segment with readable ports. */
export function passesChecks(seg: Segment, vlanTags: number): Value {
  const otherFlags = [0, 1, 2, 5, 8, 9, 10, 11].map((bit) => flag(seg, bit));
  return All(
    seg.isFlaggedBad.not(),
    ipOffset(seg).add(datagramBytes(seg)).le(length(seg.frameBytes)),
    datagramBytes(seg).ge(ipHeaderBytes(seg).add(tcpHeaderBytes(seg))),
    seg.checksumsAreGood,
    flag(seg, ACK).andNot(Any(...otherFlags)),
    tcpHeaderBytes(seg).eq(20).or(seg.header.hasTimestamp),
    seg.tags.le(vlanTags),
  );
}

type Values<K extends string> = Readonly<Record<K, Value>>;

/** The connection, and what M1 to M4 want equal. */
type Identity = Pick<
  Header,
  "key" | "macs" | "vlanTags" | "streamId" | "dscp" | "ipMarks" | "ecn" | "hasTimestamp"
> &
  Values<"ece" | "cwr">;

export type Unit = Values<"nxt" | "len" | "frameBytes" | "firstLen" | "segCount" | "dupAckCount"> &
  Pick<Header, "ack" | "window" | "tsval" | "tsecr" | "ttl"> & {
    readonly identity: Identity;
    readonly ids: Values<"last" | "areEqual" | "areCounting">;
    readonly mode: Pick<SettingValues, "gro" | "countDupAcks">;
  };

function identityOf(seg: Segment): Identity {
  const { key, macs, vlanTags, streamId, dscp, ipMarks, ecn, hasTimestamp } = seg.header;
  return {
    key,
    macs,
    vlanTags,
    streamId,
    dscp,
    ipMarks,
    ecn,
    ece: flag(seg, ECE),
    cwr: flag(seg, CWR),
    hasTimestamp,
  };
}

/** The unit that a segment opens. */
export function unitOf(seg: Segment): Unit {
  const { seq, ack, window, tsval, tsecr, ttl, ipId } = seg.header;
  const len = payloadBytes(seg);
  return {
    identity: identityOf(seg),
    nxt: seq.add(len.extend(32)),
    ...{ len, ack, window, tsval, tsecr, ttl },
    frameBytes: ipOffset(seg).add(datagramBytes(seg)),
    firstLen: len,
    segCount: len.any().extend(16),
    dupAckCount: Constant(0n, 16),
    ids: { last: ipId, areEqual: ALWAYS, areCounting: ALWAYS },
    mode: { gro: seg.settings.gro, countDupAcks: seg.settings.countDupAcks },
  };
}

const isAtLeast = (a: Value, b: Value): Value => a.sub(b).lt(2 ** 31);

/** M1 to M5. */
export const matches = (unit: Unit, seg: Segment): Value =>
  All(
    Same(unit.identity, identityOf(seg)),
    Implies(seg.header.hasTimestamp, isAtLeast(seg.header.tsval, unit.tsval)),
    seg.header.seq.eq(unit.nxt),
  );

/** The unit after the segment has joined it. */
export function grown(unit: Unit, seg: Segment): Unit {
  const { ack, window, tsval, tsecr, ttl, ipId } = seg.header;
  const len = payloadBytes(seg);
  return {
    ...unit,
    ...{ ack, window, tsval, tsecr, ttl: If(ttl.lt(unit.ttl), ttl, unit.ttl) },
    nxt: unit.nxt.add(len.extend(32)),
    len: unit.len.add(len),
    frameBytes: unit.frameBytes.add(len),
    segCount: unit.segCount.add(len.any().extend(16)),
    dupAckCount: unit.dupAckCount.add(len.eq(0).and(window.eq(unit.window)).extend(16)),
    ids: {
      last: ipId,
      areEqual: All(unit.ids.areEqual, ipId.eq(unit.ids.last), seg.header.ipMarks.bit(DF)),
      areCounting: unit.ids.areCounting.and(ipId.eq(unit.ids.last.add(1))),
    },
  };
}

export const isWithinLimits = (frameBytes: Value, seg: Segment): Value =>
  All(frameBytes.le(ipOffset(seg).add(65535)), frameBytes.le(length(seg.settings.maxUnitBytes)));

/** For an eligible segment and a unit that it matches: J1 to J3, or G1 to G6. With virtio, G6 always holds. */
export function mayJoin(unit: Unit, seg: Segment, isVirtio: boolean): Value {
  const { header, settings } = seg;
  const len = payloadBytes(seg);
  const after = grown(unit, seg);
  const isData = All(len.gt(0), unit.len.gt(0), isWithinLimits(after.frameBytes, seg));
  const repeatsAck = len.eq(0).and(header.ack.eq(unit.ack));
  const j1 = isData.and(isAtLeast(header.ack, unit.ack));
  const j2 = repeatsAck.and(header.window.ne(unit.window));
  const j3 = All(
    repeatsAck,
    header.window.eq(unit.window),
    settings.countDupAcks,
    unit.len.eq(0),
    unit.dupAckCount.lt(65535),
  );
  const g2 = All(
    isData,
    Same([header.ack, header.window, header.ttl], [unit.ack, unit.window, unit.ttl]),
    Implies(header.hasTimestamp, Same([header.tsval, header.tsecr], [unit.tsval, unit.tsecr])),
  );
  const g3 = len.le(unit.firstLen);
  const g5 = Any(header.key.isIpv6, after.ids.areEqual, after.ids.areCounting);
  const g6 = Implies(settings.gro.or(Number(isVirtio)), flag(seg, CWR).not());
  return If(settings.gro, All(g2, g3, g5), Any(j1, j2, j3)).and(g6);
}

/** G4 and T4. */
const endsUnit = (seg: Segment): Value => flag(seg, PSH).and(seg.settings.gro.or(seg.settings.closeOnPsh));

/** J4 and G1: whether an eligible segment that did not join starts a unit. One that would end at once is none. */
export const mayOpen = (seg: Segment): Value =>
  payloadBytes(seg).gt(0).or(seg.settings.countDupAcks.andNot(seg.settings.gro)).andNot(endsUnit(seg));

/** G3, G4 and T4: whether the unit closes with the segment that joins it. */
export const closesAfter = (unit: Unit, seg: Segment): Value =>
  endsUnit(seg).or(seg.settings.gro.and(payloadBytes(seg).lt(unit.firstLen)));

export const unitAfter = (unit: Unit, seg: Segment, joins: Value): Unit =>
  Choose(joins, grown(unit, seg), unitOf(seg));
