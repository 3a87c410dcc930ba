// The rules for joining, written as they read: the unit H keeps its first segment's fields, a length and counts.
// The RTL compares each segment with the one before it instead, and shares no logic with this.
import { All, Any, Choose, Constant, Gate, If, type Value } from "../hdl/lang/index.js";
import type { Header, Wrapping } from "../hdl/rsc/parse/header-parser.js";
import type { SettingValues } from "../hdl/rsc/records.js";
import { ALWAYS, Implies, Same, type Values } from "./harness.js";
import { datagramEnd, ipOffset, length, optionWords, payloadBytes, type Segment } from "./segment.js";

/** The connection, and what M1 to M3 want equal. */
type Identity = Pick<Header, "key" | "link"> & Pick<Header["ip"], "dscp" | "marks" | "ecn">;

/** What V4 wants equal. */
type Outer = Pick<Wrapping, "innerMacs" | "sourcePort" | "header" | "options"> &
  Omit<Wrapping["ip"], "id" | "dontFragment"> &
  Values<"isIpv6" | "lacksChecksum">;

export type Unit = Values<"nxt" | "len" | "frameBytes" | "firstLen" | "segCount" | "dupAckCount" | "ttl"> &
  Pick<Header["tcp"], "ack" | "window" | "tsval" | "tsecr" | "hasTimestamp" | "ece" | "cwr"> & {
    readonly identity: Identity;
    readonly outer?: Outer;
    readonly ids: Values<"last" | "areEqual" | "areCounting" | "lastOuter">;
    readonly mode: Pick<SettingValues, "gro" | "countDupAcks">;
  };

const identityOf = ({ header: { key, link, ip } }: Segment): Identity => ({
  key,
  link,
  dscp: ip.dscp,
  marks: ip.marks,
  ecn: ip.ecn,
});

function outerOf(seg: Segment, { ip, innerMacs, sourcePort, header, options }: Wrapping): Outer {
  const { dscp, ecn, marks, ttl, addresses } = ip;
  return {
    ...{ dscp, ecn, marks, ttl, addresses, innerMacs, sourcePort, header },
    options: options.map((word, index) => Gate(optionWords(seg).gt(index), word)),
    isIpv6: seg.outerIsIpv6,
    lacksChecksum: seg.claims.udpChecksum.eq(0),
  };
}

const outerId = ({ wrapping }: Segment): Value => wrapping?.ip.id ?? Constant(0n, 0);

/** The unit that a segment opens. */
export function unitOf(seg: Segment): Unit {
  const { seq, ack, window, tsval, tsecr, hasTimestamp, ece, cwr } = seg.header.tcp;
  const len = payloadBytes(seg);
  return {
    identity: identityOf(seg),
    ...(seg.wrapping && { outer: outerOf(seg, seg.wrapping) }),
    nxt: seq.add(len.extend(32)),
    ...{ len, ack, window, tsval, tsecr, hasTimestamp, ece, cwr, ttl: seg.header.ip.ttl },
    frameBytes: datagramEnd(seg),
    firstLen: len,
    segCount: len.any().extend(16),
    dupAckCount: Constant(0n, 16),
    ids: { last: seg.header.ip.id, areEqual: ALWAYS, areCounting: ALWAYS, lastOuter: outerId(seg) },
    mode: { gro: seg.settings.gro, countDupAcks: seg.settings.countDupAcks },
  };
}

const isAtLeast = (a: Value, b: Value): Value => a.sub(b).lt(2 ** 31);

/** V4. */
function outerMatches(unit: Unit, seg: Segment): Value {
  if (!unit.outer || !seg.wrapping) return ALWAYS;
  const mustCount = All(seg.settings.gro, seg.outerIsIpv6.not(), seg.wrapping.ip.dontFragment.not());
  return Same(unit.outer, outerOf(seg, seg.wrapping)).and(
    Implies(mustCount, outerId(seg).eq(unit.ids.lastOuter.add(1))),
  );
}

/** M1 to M5 and V4; for UDP, what D3 takes of them. */
export function matches(unit: Unit, seg: Segment): Value {
  const { key, tcp } = seg.header;
  const asTcp = All(
    Same([tcp.ece, tcp.cwr, tcp.hasTimestamp], [unit.ece, unit.cwr, unit.hasTimestamp]),
    Implies(tcp.hasTimestamp, isAtLeast(tcp.tsval, unit.tsval)),
    tcp.seq.eq(unit.nxt),
  );
  return All(
    Same(unit.identity, identityOf(seg)),
    key.isUdp.or(asTcp),
    Implies(key.isTunnel, outerMatches(unit, seg)),
  );
}

/** The unit after the segment has joined it. */
export function grown(unit: Unit, seg: Segment): Unit {
  const { ack, window, tsval, tsecr } = seg.header.tcp;
  const { ttl, id, dontFragment } = seg.header.ip;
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
      last: id,
      areEqual: All(unit.ids.areEqual, id.eq(unit.ids.last), dontFragment),
      areCounting: unit.ids.areCounting.and(id.eq(unit.ids.last.add(1))),
      lastOuter: outerId(seg),
    },
  };
}

/** J1 and V5. */
export const isWithinLimits = (frameBytes: Value, seg: Segment): Value =>
  All(frameBytes.le(ipOffset(seg).add(65535)), frameBytes.le(length(seg.settings.maxUnitBytes)));

/** For an eligible segment and a unit that it matches: J1 to J3, G1 to G6, or D3 and D4. With virtio, G6 always holds. */
export function mayJoin(unit: Unit, seg: Segment, isVirtio: boolean): Value {
  const { settings } = seg;
  const { key, ip, tcp } = seg.header;
  const len = payloadBytes(seg);
  const after = grown(unit, seg);
  const isData = All(len.gt(0), unit.len.gt(0), isWithinLimits(after.frameBytes, seg));
  const repeatsAck = len.eq(0).and(tcp.ack.eq(unit.ack));
  const j1 = isData.and(isAtLeast(tcp.ack, unit.ack));
  const j2 = repeatsAck.and(tcp.window.ne(unit.window));
  const j3 = All(
    repeatsAck,
    tcp.window.eq(unit.window),
    settings.countDupAcks,
    unit.len.eq(0),
    unit.dupAckCount.lt(65535),
  );
  const g2 = All(
    isData,
    Same([tcp.ack, tcp.window, ip.ttl], [unit.ack, unit.window, unit.ttl]),
    Implies(tcp.hasTimestamp, Same([tcp.tsval, tcp.tsecr], [unit.tsval, unit.tsecr])),
  );
  const g3 = len.le(unit.firstLen);
  const g5 = Any(key.isIpv6, after.ids.areEqual, after.ids.areCounting);
  const g6 = Implies(settings.gro.or(Number(isVirtio)), tcp.cwr.not());
  const d3 = All(isData, ip.ttl.eq(unit.ttl), len.le(unit.firstLen));
  return If(
    key.isUdp,
    d3.and(Implies(settings.gro, g5)),
    If(settings.gro, All(g2, g3, g5), Any(j1, j2, j3)).and(g6),
  );
}

/** G4 and T4. */
const endsUnit = ({ header, claims, settings }: Segment): Value =>
  All(header.key.isUdp.not(), claims.flags.psh, settings.gro.or(settings.closeOnPsh));

/** J4 and G1: whether an eligible segment that did not join starts a unit. One that would end at once is none. */
export const mayOpen = (seg: Segment): Value =>
  payloadBytes(seg).gt(0).or(seg.settings.countDupAcks.andNot(seg.settings.gro)).andNot(endsUnit(seg));

/** G3, G4, T4, D3 and D4: whether the unit closes with the segment that joins it. With virtio, D4's 64 always holds. */
export function closesAfter(unit: Unit, seg: Segment, isVirtio: boolean): Value {
  const [{ isUdp }, { gro }] = [seg.header.key, seg.settings];
  const isFull = All(isUdp, gro.or(Number(isVirtio)), grown(unit, seg).segCount.ge(64));
  return Any(endsUnit(seg), gro.or(isUdp).and(payloadBytes(seg).lt(unit.firstLen)), isFull);
}

export const unitAfter = (unit: Unit, seg: Segment, joins: Value): Unit =>
  Choose(joins, grown(unit, seg), unitOf(seg));
