import { Choose, Concat, Constant, If, type Module, type Stream, type Value } from "../../lang/index.js";
import { Adders } from "../../lib/ones-complement.js";
import { stateTable } from "../../lib/state-table.js";
import { timed, timedControl, type Timed } from "../../lib/timed.js";
import type { Description } from "../parse/classifier.js";
import { numberFor, TCP_FLAG } from "../framing.js";
import type { Header } from "../parse/header-parser.js";
import type { ChecksumShares } from "../parse/header-sums.js";
import type { Decision } from "./joiner.js";
import type { Plan } from "../plan.js";

export type IncrementalChecksumInputs = {
  /** These four are in the stage `decided`. */
  readonly decision: Decision;
  readonly description: Description;
  readonly header: Header;
  readonly shares: ChecksumShares;
  /** A stage later. */
  readonly slot: Value;
};

/** The header fields and metadata of a unit, were it to close now: U1 to U3, U5 and U7 to U10. */
export type UnitSummary = Readonly<
  Record<
    | "ack"
    | "window"
    | "tsval"
    | "tsecr"
    | "psh"
    | "ttl"
    | "ipChecksum"
    | "tcpChecksum"
    | "count"
    | "hasData"
    | "tsDelta"
    | "segSize",
    Value
  >
>;

export type SummaryWrite = Stream<{ readonly slot: Value; readonly summary: UnitSummary }>;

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
): { write: SummaryWrite } {
  m.description = "Keeps each unit's running sum, and the header fields that change when a segment joins.";
  const { decision, description: frame, header, shares } = inputs;
  const { decided } = plan.stages;
  const updates = timedControl(m, "updates", decided, decision.joined.or(decision.opened));
  const cadence = { valid: updates, spacing: plan.lookupSpacing };
  const { ack, window, tsval, tsecr, ttl, hasTimestamp } = header;
  const segment = timed(
    m,
    "segment",
    decided,
    {
      ...{ ack, window, tsval, tsecr, ttl, hasTimestamp, shares, unit: decision.after },
      entry: decision.entry,
      joins: decision.joined,
      startsOdd: decision.joined.and(decision.before.bytes.bit(0)),
      psh: header.flags.bit(TCP_FLAG.psh),
      payloadBytes: frame.payloadBytes,
      ipOffset: numberFor(plan, frame.framing, 16, ({ ip }) => ip),
      tcpOffset: numberFor(plan, frame.framing, 16, ({ tcp }) => tcp),
    },
    cadence,
  );

  const now = segment.at(decided + 1);
  const next = m.forward("next", {
    sum: 17,
    ipFirst: 16,
    ttl: 8,
    psh: 1,
    segSize: plan.bits.frameBytes,
    firstTsval: plan.timestamps ? 32 : 0,
  });
  const unit = stateTable(m, "unit", {
    write: { enable: updates.at(decided + 1), address: now.entry, data: next },
    readAddress: decision.entry,
    collides: plan.backToBack,
  });
  m.drive(next, {
    sum: checksumStep(
      If(now.joins, unit.sum, now.shares.first.extend(17)),
      now.shares.payload,
      now.startsOdd,
    ),
    ttl: If(now.joins.and(unit.ttl.lt(now.ttl)), unit.ttl, now.ttl),
    psh: now.psh.or(now.joins.and(unit.psh)),
    segSize: If(now.joins.and(unit.segSize.gt(now.payloadBytes)), unit.segSize, now.payloadBytes),
    ...Choose(
      now.joins,
      { ipFirst: unit.ipFirst, firstTsval: unit.firstTsval },
      { ipFirst: now.shares.ipFirst, firstTsval: now.tsval.truncate(next.firstTsval.width) },
    ),
  });

  const stage = decided + 2;
  const updated = timed(m, "updated", decided + 1, next, cadence);
  const merged = updated.at(stage);
  const frameBytes = now.unit.bytes.truncate(16);
  const lengths = m.pipe("length", { ip: frameBytes.sub(now.ipOffset), tcp: frameBytes.sub(now.tcpOffset) });
  const adders = new Adders(m, cadence);
  const checksum = (name: string, ...parts: Value[]): Timed<Value> =>
    adders.fold(
      `${name}_folded`,
      adders.sum(
        name,
        parts.map((part, index) => adders.term(`${name}_part${index}`, stage, part)),
      ),
    ).value;
  const tcpSum = checksum(
    "tcp",
    merged.sum,
    segment.at(stage).shares.last,
    lengths.tcp,
    Concat(merged.psh, Constant(0n, TCP_FLAG.psh)),
  );
  const ipSum = checksum("ip", merged.ipFirst, lengths.ip, Concat(merged.ttl, Constant(0n, 8)));

  const done = tcpSum.stage;
  const [last, kept] = [segment.at(done), updated.at(done)];
  const before = segment.at(done - 1);
  const summary = {
    ...{
      ack: last.ack,
      window: last.window,
      tsval: last.tsval,
      tsecr: last.tsecr,
      count: last.unit.count,
      hasData: last.unit.hasData,
    },
    ...{ psh: kept.psh, ttl: kept.ttl, segSize: kept.segSize },
    ipChecksum: ipSum.at(done).not(),
    tcpChecksum: tcpSum.at(done).not(),
    tsDelta: m.pipe(
      "ts_delta",
      If(before.hasTimestamp, before.tsval.sub(updated.at(done - 1).firstTsval.extend(32)), 0),
    ),
  };
  return {
    write: {
      valid: updates.at(done),
      payload: { slot: timed(m, "slot", decided + 1, inputs.slot, cadence).at(done), summary },
    },
  };
}
