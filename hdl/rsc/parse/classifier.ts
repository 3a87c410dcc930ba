import { All, Any, Concat, Constant, If, type Module, type Value } from "../../lang/index.js";
import { timed, timedControl } from "../../lib/timed.js";
import {
  IPV4_HEADER_BYTES,
  lengthBase,
  numberFor,
  TCP_FLAG,
  TCP_HEADER_BYTES,
  type Framing,
} from "../framing.js";
import type { Header, Outline } from "./header-parser.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";

export type ClassifierInputs = {
  readonly outline: Outline;
  readonly header: Header;
  readonly hasHeader: Value;
  readonly settings: SettingValues;
};

/** What the comparator needs to know of a segment, beside its header. */
export type Traits = Readonly<Record<"payloadBytes" | "hasPayload" | "gro" | "countsDupAcks", Value>>;

/** What the unit table needs to know of a segment. */
export type Candidate = {
  /** It passes every check but the checksums. */
  readonly isWellFormed: Value;
  /** If it does not join, it starts a unit that stays open. */
  readonly mayOpen: Value;
  /** G4 or T4. */
  readonly endsUnit: Value;
  readonly hasPayload: Value;
  readonly payloadBytes: Value;
  readonly datagramEnd: Value;
  /** The longest unit, as a frame, that can still take this payload. */
  readonly room: Value;
};

/** What a frame is, for its reason code and its place in the buffer. */
export type Description = Readonly<
  Record<
    | "showsPorts"
    | "hidesPorts"
    | "disabled"
    | "badFrame"
    | "badLength"
    | "tcpFlags"
    | "tcpOptions"
    | "vlanLeftOut"
    | "hasIpChecksum"
    | "gro"
    | "hasPayload"
    | "mayHoldUnit"
    | "endsUnit"
    | "bytes"
    | "datagramEnd"
    | "payloadStart"
    | "payloadBytes"
    | "user"
    | "id",
    Value
  >
> & { readonly framing: Framing };

export type ClassifierOutputs = {
  /** In the stage `measured`. `datagramEnd` also follows the beats before the last. */
  readonly lengths: Readonly<Record<"datagramEnd" | "tcpBytes", Value>>;
  /** In the stage `lookup`. */
  readonly lookup: Readonly<Record<"valid" | "wantsEntry", Value>>;
  /** Rule C2, one stage before `lookup`. */
  readonly closesAll: Value;
  /** In the stage before `entry`. */
  readonly traits: Traits;
  /** In the stage before `decide`. */
  readonly candidate: Candidate;
  /** In the stage `decided`. */
  readonly description: Description;
};

const LONGEST_DATAGRAM = 65535;
const ALLOWED_FLAGS = Object.values(TCP_FLAG).reduce((mask, bit) => mask | (1 << bit), 0);

export function classifier(
  m: Module,
  plan: Plan,
  { outline, header, hasHeader, settings }: ClassifierInputs,
): ClassifierOutputs {
  m.description =
    "Works out a frame's lengths, applies rules X1, X2, X4 and X5, and samples the settings for it.";
  const { stages, bits } = plan;
  const { parsed, measured, classified } = stages;
  const cadence = { valid: timed(m, "has_header", parsed, hasHeader), spacing: plan.lookupSpacing };
  const { framing, ipLength } = outline;
  const frame = timed(m, "frame", parsed, {
    bytes: outline.bytes,
    user: outline.user,
    id: outline.id,
    framing,
  });
  const isEnabled = If(framing.isIpv6, settings.enableIpv6, settings.enableIpv4);
  const kind = timedControl(m, "kind", parsed, {
    showsPorts: outline.showsPorts,
    hidesPorts: outline.hidesPorts,
    hasIpChecksum: outline.hasIpChecksum,
  });
  const disabled = timed(m, "disabled", parsed, isEnabled.not());

  const dataOffset = header.flags.slice(12);
  const facts = timed(
    m,
    "facts",
    parsed,
    {
      tcpHeaderBytes: Concat(dataOffset, Constant(0n, 2)),
      tcpFlags: header.flags
        .truncate(12)
        .and(0xfff - ALLOWED_FLAGS)
        .any()
        .or(header.flags.bit(TCP_FLAG.ack).not()),
      tcpOptions: dataOffset.ne(5).andNot(header.hasTimestamp),
      vlanLeftOut: framing.tags.gt(plan.vlanTags),
      endsUnit: header.flags.bit(TCP_FLAG.psh).and(settings.gro.or(settings.closeOnPsh)),
      gro: settings.gro,
      countsDupAcks: settings.countDupAcks.andNot(settings.gro),
    },
    cadence,
  );

  // Lengths have a 17th bit, which is the sign where they are differences.
  const base = numberFor(plan, framing, 17, lengthBase);
  const lengths = m.pipe("measured", {
    datagramEnd: ipLength.extend(17).add(base),
    tcpBytes: ipLength.extend(17).sub(If(framing.isIpv6, 0, Constant(IPV4_HEADER_BYTES, 17))),
  });
  const { tcpHeaderBytes } = facts.at(measured);
  const checked = m.pipe("checked", {
    payloadBytes: lengths.tcpBytes.sub(tcpHeaderBytes.extend(17)),
    overruns: lengths.datagramEnd.gt(frame.at(measured).bytes.extend(17)),
    lacksHeader: Any(
      lengths.tcpBytes.msb,
      lengths.tcpBytes.lt(TCP_HEADER_BYTES),
      tcpHeaderBytes.lt(TCP_HEADER_BYTES),
    ),
    datagramEnd: lengths.datagramEnd.truncate(bits.frameBytes),
    payloadStart: numberFor(plan, frame.at(measured).framing, 7, ({ tcp }) => tcp).add(
      tcpHeaderBytes.extend(7),
    ),
  });
  const payloadBytes = checked.payloadBytes.truncate(bits.frameBytes);
  const sizes = timed(
    m,
    "sizes",
    measured + 1,
    {
      payloadBytes,
      hasPayload: payloadBytes.any(),
      badLength: Any(checked.overruns, checked.lacksHeader, checked.payloadBytes.msb),
      datagramEnd: checked.datagramEnd,
      payloadStart: checked.payloadStart,
    },
    cadence,
  );

  const { asked, allowed } = m.pipe("limit", {
    asked: settings.maxUnitBytes,
    allowed: numberFor(plan, framing, bits.unitBytes, ({ ip }) => ip + LONGEST_DATAGRAM),
  });
  const limit = m.pipe("limit", If(asked.lt(allowed), asked, allowed));
  const spare = m.pipe(
    "spare",
    limit.extend(bits.unitBytes + 1).sub(payloadBytes.extend(bits.unitBytes + 1)),
  );
  const room = timed(m, "room", classified, If(spare.msb, 0, spare.truncate(bits.unitBytes)), cadence);

  const [size, fact] = [sizes.at(classified), facts.at(classified)];
  const looksUp = m.wire("looks_up", kind.at(classified).showsPorts.andNot(disabled.at(classified)));
  const faults = Any(
    frame.at(classified).user.bit(0),
    size.badLength,
    fact.tcpFlags,
    fact.tcpOptions,
    fact.vlanLeftOut,
  );
  const isWellFormed = m.wire("is_well_formed", looksUp.andNot(faults));
  const mayOpen = All(isWellFormed, size.hasPayload.or(fact.countsDupAcks), fact.endsUnit.not());
  const verdict = timedControl(m, "verdict", classified, { looksUp, isWellFormed, mayOpen });

  const [forTraits, forCandidate, last] = [stages.entry - 1, stages.decide - 1, stages.decided].map(
    (stage) => ({ ...frame.at(stage), ...facts.at(stage), ...sizes.at(stage) }),
  );
  return {
    lengths,
    lookup: { valid: verdict.at(stages.lookup).looksUp, wantsEntry: verdict.at(stages.lookup).mayOpen },
    closesAll: kind.at(stages.lookup - 1).hidesPorts.andNot(disabled.at(stages.lookup - 1)),
    traits: forTraits,
    candidate: { ...forCandidate, ...verdict.at(stages.decide - 1), room: room.at(stages.decide - 1) },
    description: {
      ...last,
      ...kind.at(stages.decided),
      disabled: disabled.at(stages.decided),
      badFrame: last.user.bit(0),
      mayHoldUnit: last.hasPayload.or(last.countsDupAcks),
    },
  };
}
