import {
  Concat,
  Constant,
  If,
  Probe,
  stageOf,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { addWithCarryIn } from "../../lib/carry-logic.js";
import { Adders, type Term } from "../../lib/ones-complement.js";
import { readCycles, stateTable, swapTable } from "../../lib/state-table.js";
import { frameAt, type ParsedFrame } from "../parse/frame.js";
import type { Plan } from "../plan.js";
import type { UnitHeader } from "../seam.js";
import type { Decision } from "./joiner.js";

export type IncrementalChecksumInputs = { readonly decision: Decision; readonly frame: ParsedFrame };

/** What changes with each join. `growth` is the payload that has joined the first segment. */
type Running = Readonly<Record<"sum" | "growth" | "ttl" | "psh" | "segSize", Value>>;

/** What a unit keeps of its first segment. */
type First = Readonly<Record<"ip" | "pseudoHeader" | "seqIsHigh" | "ipIdAndFlags", Value>> & {
  readonly outer?: Readonly<Record<"ipChecksum" | "udpChecksum" | "innerTtl", Value>>;
};

type Sum = (name: string, ...parts: Value[]) => Value;

/** `units` and `firstTsval` are tables. `next` is what a segment writes to `units`. */
export const checksumProbe = new Probe<
  Readonly<Record<"units" | "next", Running>> & { readonly firstTsval: Value }
>("the incremental checksum");

const ZERO = Constant(0n, 16);
const PSH_BIT = 3;

/**
 * One step of a ones'-complement sum of 17 bits, whose top bit is a carry that the next step adds in. A payload that
 * starts at an odd position in the unit counts with its bytes swapped (RFC 1071).
 */
export function checksumStep(running: Value, payloadSum: Value, startsOdd: Value): Value {
  const addend = If(startsOdd, Concat(...payloadSum.split(8)), payloadSum);
  return addWithCarryIn(running.truncate(16), addend, running.msb);
}

function firstOf(plan: Plan, { shares, header, tunnel }: ParsedFrame): First {
  const { id, marks } = header.ip;
  const first = {
    ...{ ip: shares.ip, pseudoHeader: shares.pseudoHeader, seqIsHigh: header.tcp.seq.msb },
    ipIdAndFlags: plan.delivery === "virtio" ? Concat(id, marks.truncate(2)) : Constant(0n, 0),
  };
  if (!tunnel) return first;
  const { ipChecksum, udpChecksum } = tunnel.wrapping;
  return { ...first, outer: { ipChecksum, udpChecksum, innerTtl: header.ip.ttl } };
}

/**
 * V6, by RFC 1624. The inner checksums make up for every inner change but those of the pseudo-header and of an IPv6
 * header. So the outer UDP sum grows by the new payload's length once with IPv4 inside, and twice with IPv6.
 */
function outerChecksums(
  m: Module,
  sum: Sum,
  first: NonNullable<First["outer"]>,
  unit: Running,
  isIpv6: Value,
): Readonly<Record<"ip" | "udp", Value>> {
  const { growth } = unit;
  const twice = Concat(growth.truncate(15), growth.msb);
  const hopsLost = m.pipe("hops_lost", If(isIpv6, first.innerTtl.sub(unit.ttl), 0));
  const ip = sum("outer_ip", first.ipChecksum, growth.not());
  return {
    ip: m.pipe("outer_ip_checksum", If(ip.all(), 0, ip)),
    udp: sum("outer_udp", first.udpChecksum, If(isIpv6, twice, growth).not(), hopsLost),
  };
}

/** U9, in the stage `done`. It is worked out no sooner than that, or it would have to travel beside the timestamp. */
function timestampDelta(
  m: Module,
  plan: Plan,
  { decision, frame }: IncrementalChecksumInputs,
  done: number,
): Readonly<Record<"firstTsval" | "tsDelta", Value>> {
  const tcpIn = (stage: number): ParsedFrame["header"]["tcp"] => frameAt(m, plan, frame, stage).header.tcp;
  const firstTsval = swapTable(m, "first_tsval", {
    style: plan.entryStyle,
    collides: plan.backToBack,
    write: {
      enable: m.atWithReset(decision.opened, done - 2),
      address: m.at(decision.entry, done - 2),
      data: tcpIn(done - 2).tsval,
    },
    readAddress: m.at(decision.entry, done - 1 - readCycles(plan.entryStyle)),
  });
  const { tsval, hasTimestamp } = tcpIn(stageOf(firstTsval));
  return { firstTsval, tsDelta: m.pipe("ts_delta", If(hasTimestamp, tsval.sub(firstTsval), 0).note("U9")) };
}

/**
 * The finished checksums are worked out after every join, so that closing a unit takes no work at all. They start
 * from the last segment's. Its TCP header differs from the unit's by PSH and the urgent pointer; its sequence number
 * is higher by just as much as its length is lower, or by one less in ones' complement if the number has wrapped.
 */
export function incrementalChecksum(
  m: Module,
  plan: Plan,
  inputs: IncrementalChecksumInputs,
): { header: Flow<UnitHeader> } {
  m.describe("Keeps each unit's running sum, and the header fields that change when a segment joins.", {
    header: "The unit's header, were it to close now: U1 to U3, U5 and U7 to U10.",
  });
  const { decision } = inputs;
  const stage = stageOf(decision) + readCycles(plan.entryStyle);
  m.head(stage - 1, "read the unit", "add the segment to it", "add the header, and fold the sums");
  const frameIn = (stage: number): ParsedFrame => frameAt(m, plan, inputs.frame, stage);
  const cadence = { valid: inputs.frame.hasHeader, spacing: plan.lookupSpacing };
  const updates = m.wire("updates", decision.joined.or(decision.opened));
  const startsOdd = m.wire("starts_odd", decision.joined.and(decision.before.bytes.bit(0)));

  const { frame } = inputs;
  const { ttl, payloadBytes, own, headers } = m.at(
    {
      ttl: frame.header.ip.ttl,
      payloadBytes: frame.traits.payloadBytes,
      own: frame.shares.own,
      headers: frame.shares.headers,
    },
    stage,
    cadence,
  );
  const now = {
    ...frameIn(stage),
    ...m.at({ joins: decision.joined, entry: decision.entry, startsOdd }, stage),
  };
  const writes = { enable: m.atWithReset(updates, stage), address: now.entry };
  const table = { style: plan.entryStyle, collides: plan.backToBack };
  const next: Running = m.forward(
    "next",
    { sum: 17, growth: 16, ttl: 8, psh: 1, segSize: plan.bits.frameBytes },
    stage,
  );
  const unit = stateTable(m, "unit", {
    ...table,
    write: { ...writes, data: next },
    readAddress: decision.entry,
  });
  m.drive(next, {
    sum: checksumStep(If(now.joins, unit.sum, own.extend(17)), headers.not(), now.startsOdd),
    growth: If(now.joins, unit.growth.add(payloadBytes.extend(16)), 0),
    ttl: If(now.joins.and(unit.ttl.lt(ttl)), unit.ttl, ttl).note("U3"),
    psh: now.header.tcp.psh.or(now.joins.and(unit.psh)).note("U2"),
    segSize: If(now.joins.and(unit.segSize.gt(payloadBytes)), unit.segSize, payloadBytes).note("U10"),
  });
  const first = swapTable(m, "first", {
    ...table,
    write: { ...writes, enable: writes.enable.andNot(now.joins), data: firstOf(plan, now) },
    readAddress: m.at(decision.entry, stageOf(decision) + 1),
  });

  const [merged, last] = [m.at(next, stageOf(first), cadence), frameIn(stageOf(first))];
  const { isUdp, isIpv6 } = last.outline.framing;
  const adders = new Adders(m);
  const total = (name: string, parts: readonly Value[]): Term =>
    adders.sum(
      name,
      parts.map((part, index) => adders.term(`${name}_part${index}`, part)),
    );
  const sum: Sum = (name, ...parts) => adders.fold(`${name}_folded`, total(name, parts));
  const checksum: Sum = (name, ...parts) => adders.checksum(`${name}_checksum`, total(name, parts));
  const withoutOwn = m.at(frame.shares.withoutOwn, stageOf(first), cadence);
  const wrapped = first.seqIsHigh.andNot(last.header.tcp.seq.msb);
  const tcpChanges = Concat(merged.psh.andNot(last.header.tcp.psh), wrapped.extend(PSH_BIT));
  const udpChanges = Concat(merged.growth, Constant(0n, 1));
  const changes = plan.udp ? If(isUdp, udpChanges, tcpChanges.extend(udpChanges.width)) : tcpChanges;
  const sums = {
    transport: checksum("transport", m.at(headers, stageOf(first), cadence), withoutOwn, merged.sum, changes),
    ip: checksum("ip", first.ip, merged.growth, Concat(merged.ttl, Constant(0n, 8))),
    pseudo: plan.delivery === "virtio" ? sum("pseudo", first.pseudoHeader, merged.growth) : ZERO,
    outer: first.outer ? outerChecksums(m, sum, first.outer, merged, isIpv6) : { ip: ZERO, udp: ZERO },
  };

  const done = stageOf(sums);
  const { header } = frameIn(done);
  const { firstTsval, tsDelta } = timestampDelta(m, plan, inputs, done);
  const { transport, ip, pseudo, outer } = m.at(sums, done);
  const kept = m.at({ ...next, ...decision.after }, done, cadence);
  const { ack, window, cwr, ece, tsecr } = header.tcp;
  const { isLinuxUdp, lacksUdpChecksum } = frame.traits;
  const kind = {
    ...m.at({ isUdp: frame.outline.framing.isUdp }, done),
    ...m.at({ isLinuxUdp, lacksUdpChecksum }, done, cadence),
  };
  const payload = {
    ...{ ack, window, tsval: header.tcp.tsval, tsecr, tsDelta, pseudoSum: pseudo, outerIpChecksum: outer.ip },
    ...{ count: kept.count, hasData: kept.hasData, ttl: kept.ttl, segSize: kept.segSize },
    ipIdAndFlags: m.at(first.ipIdAndFlags, done, cadence),
    flags: Concat(cwr, ece, Constant(0b01, 2), kept.psh, Constant(0n, PSH_BIT)).note("U2"),
    ipChecksum: If(kind.isUdp.andNot(kind.isLinuxUdp), 0, ip).note("U5, D5"),
    tcpChecksum: transport.note("U5"),
    udpChecksum: If(
      kind.isUdp,
      If(kind.isLinuxUdp, If(transport.any(), transport, 0xffff), 0),
      If(kind.lacksUdpChecksum, 0, outer.udp),
    ).note("D5, V6"),
  };
  checksumProbe.offer(m, { units: unit, next, firstTsval });
  return { header: { valid: m.atWithReset(updates, done), payload } };
}
