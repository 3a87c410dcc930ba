import {
  All,
  Any,
  Concat,
  Constant,
  If,
  inStage,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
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

/** What a segment's header and the settings say of it. */
export type Traits = Readonly<
  Record<
    | "badLength"
    | "tcpFlags"
    | "tcpOptions"
    | "vlanLeftOut"
    | "gro"
    | "countsDupAcks"
    | "hasPayload"
    | "payloadStart"
    | "payloadBytes"
    | "datagramEnd",
    Value
  >
> & {
  /** G4 or T4. */
  readonly endsUnit: Value;
  /** The longest unit, as a frame, that can still take this payload. */
  readonly room: Value;
};

export type Classified = {
  readonly hasHeader: Value;
  readonly is: Readonly<
    Record<"valid" | "showsPorts" | "hidesPorts" | "hasIpChecksum" | "closesAll" | "looksUp", Value>
  > & {
    /** It passes every check but the checksums. */
    readonly wellFormed: Value;
    /** If it does not join, it starts a unit that stays open. */
    readonly mayOpen: Value;
  };
  readonly outline: Readonly<Record<"bytes" | "user" | "id" | "disabled", Value>> & {
    readonly framing: Framing;
  };
  readonly traits: Traits;
};

export type ClassifierOutputs = {
  readonly lengths: Readonly<Record<"datagramEnd" | "tcpBytes", Value>>;
  readonly classified: Classified;
};

const LONGEST_DATAGRAM = 65535;
const ALLOWED_FLAGS = Object.values(TCP_FLAG).reduce((mask, bit) => mask | (1 << bit), 0);

export function classifier(m: Module, plan: Plan, inputs: ClassifierInputs): ClassifierOutputs {
  m.describe(
    "Works out a frame's lengths, applies rules X1, X2, X4 and X5, and samples the settings for it.",
    {
      lengths: "Where the datagram ends, also for the beats before the last, and the length of its TCP part.",
      classified: "What kind of frame it is.",
    },
  );
  const { outline, header, hasHeader } = inputs;
  const { bits } = plan;
  const { framing, ipLength, valid, showsPorts, hidesPorts, hasIpChecksum } = outline;
  const settings = inStage(inputs.settings, stageOf(outline));
  m.head(
    stageOf(outline),
    "test the flags, and sample the settings",
    "test the lengths",
    "work out the room",
    "sort the segment",
  );
  const cadence = { valid: hasHeader, spacing: plan.lookupSpacing };
  const disabled = m.wire(
    "disabled",
    If(framing.isIpv6, settings.enableIpv6, settings.enableIpv4).not().note("T5"),
  );
  const kind = {
    valid,
    showsPorts,
    hidesPorts,
    hasIpChecksum,
    closesAll: m.wire("closes_all", hidesPorts.andNot(disabled).note("C2")),
  };
  const frame = { bytes: outline.bytes, user: outline.user, id: outline.id, framing, disabled };

  // Taken for one stage only, so that registers and not this logic feed the later ones.
  const flags = inStage(header.flags, stageOf(outline));
  const dataOffset = flags.slice(12);
  const facts = m.wire("facts", {
    tcpHeaderBytes: Concat(dataOffset, Constant(0n, 2)),
    tcpFlags: flags
      .truncate(12)
      .and(0xfff - ALLOWED_FLAGS)
      .any()
      .or(flags.bit(TCP_FLAG.ack).not())
      .note("X4"),
    tcpOptions: dataOffset.ne(5).andNot(header.hasTimestamp).note("X5"),
    vlanLeftOut: framing.tags.gt(plan.vlanTags).note("C3"),
    endsUnit: flags.bit(TCP_FLAG.psh).and(settings.gro.or(settings.closeOnPsh)).note("G4, T4"),
    gro: settings.gro,
    countsDupAcks: settings.countDupAcks.andNot(settings.gro).note("J3, G1"),
  });

  // Lengths have a 17th bit, which is the sign where they are differences.
  const base = numberFor(plan, framing, 17, lengthBase);
  const lengths = m.pipe("measured", {
    datagramEnd: ipLength.extend(17).add(base),
    tcpBytes: ipLength.extend(17).sub(If(framing.isIpv6, 0, Constant(IPV4_HEADER_BYTES, 17))),
  });
  const { tcpHeaderBytes } = m.at(facts, stageOf(lengths), cadence);
  const measured = m.at(frame, stageOf(lengths));
  const checked = m.pipe("checked", {
    payloadBytes: lengths.tcpBytes.sub(tcpHeaderBytes.extend(17)),
    overruns: lengths.datagramEnd.gt(measured.bytes.extend(17)),
    lacksHeader: Any(
      lengths.tcpBytes.msb,
      lengths.tcpBytes.lt(TCP_HEADER_BYTES),
      tcpHeaderBytes.lt(TCP_HEADER_BYTES),
    ),
    datagramEnd: lengths.datagramEnd.truncate(bits.frameBytes),
    payloadStart: numberFor(plan, measured.framing, 7, ({ tcp }) => tcp).add(tcpHeaderBytes.extend(7)),
  });
  const payloadBytes = checked.payloadBytes.truncate(bits.frameBytes);
  const sizes = m.wire("sizes", {
    payloadBytes,
    hasPayload: payloadBytes.any(),
    badLength: Any(checked.overruns, checked.lacksHeader, checked.payloadBytes.msb).note("X2"),
    datagramEnd: checked.datagramEnd,
    payloadStart: checked.payloadStart,
  });

  const { asked, allowed } = m.pipe("limit", {
    asked: settings.maxUnitBytes,
    allowed: numberFor(plan, framing, bits.unitBytes, ({ ip }) => ip + LONGEST_DATAGRAM),
  });
  const limit = m.pipe("limit", If(asked.lt(allowed), asked, allowed).note("J1"));
  const spare = m.pipe(
    "spare",
    limit.extend(bits.unitBytes + 1).sub(payloadBytes.extend(bits.unitBytes + 1)),
  );
  const room = If(spare.msb, 0, spare.truncate(bits.unitBytes));

  const stage = stageOf(room);
  const [is, known] = [m.atWithReset(kind, stage), m.at(frame, stage)];
  const traits = { ...m.at({ ...facts, ...sizes }, stage, cadence), room };
  const looksUp = m.wire("looks_up", is.showsPorts.andNot(known.disabled));
  const faults = Any(
    known.user.bit(0),
    traits.badLength,
    traits.tcpFlags,
    traits.tcpOptions,
    traits.vlanLeftOut,
  );
  const wellFormed = m.wire("is_well_formed", looksUp.andNot(faults).note("X1, X2, X4, X5"));
  const mayOpen = All(wellFormed, traits.hasPayload.or(traits.countsDupAcks), traits.endsUnit.not()).note(
    "J4",
  );
  return {
    lengths,
    classified: { hasHeader, is: { ...is, looksUp, wellFormed, mayOpen }, outline: known, traits },
  };
}
