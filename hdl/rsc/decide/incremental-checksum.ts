import {
  Choose,
  Concat,
  Constant,
  If,
  inStage,
  stageOf,
  type Module,
  type Stream,
  type Value,
} from "../../lang/index.js";
import { Adders } from "../../lib/ones-complement.js";
import { readCycles, stateTable } from "../../lib/state-table.js";
import { numberFor, TCP_FLAG } from "../framing.js";
import type { ParsedFrame } from "../parse/frame.js";
import type { UnitHeader } from "../seam.js";
import type { Decision } from "./joiner.js";
import type { Plan } from "../plan.js";

export type IncrementalChecksumInputs = { readonly decision: Decision; readonly frame: ParsedFrame };

/**
 * One step of a ones'-complement sum of 17 bits, whose top bit is a carry that the next step adds in. A payload that
 * starts at an odd position in the unit counts with its bytes swapped (RFC 1071).
 */
export function checksumStep(running: Value, payloadSum: Value, startsOdd: Value): Value {
  const addend = If(startsOdd, Concat(...payloadSum.split(8)), payloadSum);
  const carryIn = running.msb;
  return Concat(running.truncate(16), carryIn).addWithCarry(Concat(addend, carryIn)).slice(1);
}

/** The finished checksums are worked out after every join, so that closing a unit takes no work at all. */
export function incrementalChecksum(
  m: Module,
  plan: Plan,
  inputs: IncrementalChecksumInputs,
): { header: Stream<UnitHeader> } {
  m.describe("Keeps each unit's running sum, and the header fields that change when a segment joins.", {
    header: "The unit's header, were it to close now: U1 to U3, U5 and U7 to U10.",
  });
  const { decision } = inputs;
  const { header, shares, traits, outline } = inStage(inputs.frame, stageOf(inputs.frame));
  m.head(
    stageOf(decision) + readCycles(plan.entryStyle) - 1,
    "read the unit",
    "add the segment to it",
    "add the header, and fold the sums",
  );
  const updates = m.wire("updates", decision.joined.or(decision.opened));
  const updatesIn = (stage: number): Value => m.atWithReset(updates, stage);
  const cadence = { valid: m.wire("holds", updates), spacing: plan.lookupSpacing };
  const { ack, window, tsval, tsecr, ttl, hasTimestamp } = header;
  const segment = m.wire("segment", {
    ...{ ack, window, tsval, tsecr, ttl, hasTimestamp, shares, unit: decision.after },
    entry: decision.entry,
    joins: decision.joined,
    startsOdd: decision.joined.and(decision.before.bytes.bit(0)),
    flags: header.flags.truncate(8),
    psh: header.flags.bit(TCP_FLAG.psh),
    payloadBytes: traits.payloadBytes,
    ipOffset: numberFor(plan, outline.framing, 16, ({ ip }) => ip),
    tcpOffset: numberFor(plan, outline.framing, 16, ({ tcp }) => tcp),
  });

  const stage = stageOf(segment) + readCycles(plan.entryStyle);
  const now = m.at(segment, stage, cadence);
  const next = m.forward(
    "next",
    {
      sum: 17,
      ipFirst: 16,
      ttl: 8,
      psh: 1,
      segSize: plan.bits.frameBytes,
      firstTsval: plan.timestamps ? 32 : 0,
    },
    stage,
  );
  const unit = stateTable(m, "unit", {
    style: plan.entryStyle,
    write: { enable: updatesIn(stage), address: now.entry, data: next },
    readAddress: decision.entry,
    collides: plan.backToBack,
  });
  m.drive(next, {
    sum: checksumStep(
      If(now.joins, unit.sum, now.shares.first.extend(17)),
      now.shares.payload,
      now.startsOdd,
    ),
    ttl: If(now.joins.and(unit.ttl.lt(now.ttl)), unit.ttl, now.ttl).note("U3"),
    psh: now.psh.or(now.joins.and(unit.psh)).note("U2"),
    segSize: If(now.joins.and(unit.segSize.gt(now.payloadBytes)), unit.segSize, now.payloadBytes).note("U10"),
    ...Choose(
      now.joins,
      { ipFirst: unit.ipFirst, firstTsval: unit.firstTsval },
      { ipFirst: now.shares.ipFirst, firstTsval: now.tsval.truncate(next.firstTsval.width) },
    ),
  });

  const frameBytes = now.unit.bytes.truncate(16);
  const lengths = m.pipe(
    "length",
    inStage({ ip: frameBytes.sub(now.ipOffset), tcp: frameBytes.sub(now.tcpOffset) }, stage),
  );
  const unitIn = (stage: number): { last: typeof segment; kept: typeof next } =>
    m.at({ last: segment, kept: next }, stage, cadence);
  const {
    kept: merged,
    last: { shares: latest },
  } = unitIn(stageOf(lengths));
  const adders = new Adders(m, cadence);
  const checksum = (name: string, ...parts: Value[]): Value =>
    adders.fold(
      `${name}_folded`,
      adders.sum(
        name,
        parts.map((part, index) => adders.term(`${name}_part${index}`, part)),
      ),
    );
  const tcpSum = checksum(
    "tcp",
    merged.sum,
    latest.last,
    lengths.tcp,
    Concat(merged.psh, Constant(0n, TCP_FLAG.psh)),
  );
  const ipSum = checksum("ip", merged.ipFirst, lengths.ip, Concat(merged.ttl, Constant(0n, 8)));

  const done = stageOf(tcpSum);
  const [{ last, kept }, before] = [unitIn(done), unitIn(done - 1)];
  const tsDelta = If(before.last.hasTimestamp, before.last.tsval.sub(before.kept.firstTsval.extend(32)), 0);
  const payload = {
    ...{ ack: last.ack, window: last.window, tsval: last.tsval, tsecr: last.tsecr },
    ...{
      count: last.unit.count,
      hasData: last.unit.hasData,
      psh: kept.psh,
      ttl: kept.ttl,
      segSize: kept.segSize,
    },
    ipChecksum: m.at(ipSum, done, cadence).not().note("U5"),
    flags: last.flags.or(Concat(kept.psh, Constant(0n, TCP_FLAG.psh)).extend(8)).note("U2"),
    pseudoSum: m.at(checksum("pseudo", latest.pseudo, lengths.tcp), done, cadence),
    tcpChecksum: tcpSum.not().note("U5"),
    tsDelta: m.pipe("ts_delta", tsDelta.note("U9")),
  };
  return { header: { valid: updatesIn(done), payload } };
}
