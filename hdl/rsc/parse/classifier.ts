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
import { lengthBase, numberFor, transportBytes, type Framing, type Placement } from "../framing.js";
import { IPV4_HEADER_BYTES, TCP_HEADER_BYTES, UDP_HEADER_BYTES } from "../layouts.js";
import type { Plan } from "../plan.js";
import type { SettingValues } from "../records.js";
import type { FrameClass } from "./frame-class.js";
import type { Claims, ParserOutputs } from "./header-parser.js";

export type ClassifierInputs = Pick<ParserOutputs, "outline" | "sorted" | "claims" | "hasHeader"> & {
  readonly settings: SettingValues;
};

/** The exceptions that need no sum, named as the reason codes are. */
export type Faults = Readonly<
  Record<
    "badLength" | "tcpFlags" | "tcpOptions" | "geneveFlags" | "udpEmpty" | "udpNoChecksum" | "vlanLeftOut",
    Value
  >
>;

/** What a segment's header and the settings say of it. */
export type Traits = Readonly<
  Record<
    | "gro"
    | "countsDupAcks"
    | "lacksUdpChecksum"
    | "hasPayload"
    | "payloadStart"
    | "payloadBytes"
    | "datagramEnd",
    Value
  >
> & {
  readonly faults: Faults;
  /** G4 or T4. */
  readonly endsUnit: Value;
  /** D4 and D5 as Linux wants them. */
  readonly isLinuxUdp: Value;
  /** The longest unit, as a frame, that can still take this payload. */
  readonly room: Value;
};

export type Classified = {
  readonly is: Omit<FrameClass, "disabled" | "isOnlyUdp"> &
    Readonly<Record<"valid" | "closesAll" | "looksUp", Value>> & {
      /** It passes every check but the checksums. */
      readonly wellFormed: Value;
      /** If it does not join, it starts a unit that stays open. */
      readonly mayOpen: Value;
    };
  readonly outline: Omit<ParserOutputs["outline"], "valid" | "steering"> &
    Pick<FrameClass, "disabled" | "isOnlyUdp">;
  readonly traits: Traits;
};

/** They have a 17th bit, which is the sign where they are differences. */
export type Lengths = Readonly<Record<"datagramEnd" | "transportBytes" | "payloadStart", Value>>;

export type ClassifierOutputs = { readonly lengths: Lengths; readonly classified: Classified };

const LONGEST_DATAGRAM = 65535;

type Sizes = Pick<Traits, "hasPayload" | "payloadStart" | "payloadBytes" | "datagramEnd"> &
  Pick<Faults, "badLength">;

function measure(
  m: Module,
  plan: Plan,
  { outline, claims }: ClassifierInputs,
): { lengths: Lengths; sizes: Sizes } {
  const { framing, steering } = outline;
  const { isUdp, isTunnel } = framing;
  const offset = (offsetOf: (place: Placement) => number): Value => numberFor(plan, steering, 8, offsetOf);
  const at = m.pipe("offset", {
    lengthBase: offset(lengthBase),
    transport: offset(({ transport }) => transport),
    udp: offset(({ outer }) => outer.transport),
    outerLengthBase: offset(({ outer }) => lengthBase(outer)),
  });
  const endOf = (length: Value, base: Value): Value => length.extend(17).add(base.extend(17));
  const { headerBytes, udpEnd, outerEnd, ...lengths } = m.pipe("measured", {
    datagramEnd: endOf(claims.ipLength, at.lengthBase),
    transportBytes: claims.ipLength.extend(17).sub(If(framing.isIpv6, 0, Constant(IPV4_HEADER_BYTES, 17))),
    payloadStart: at.transport.add(transportBytes(isUdp, claims.isLong, 8)),
    headerBytes: If(isUdp, UDP_HEADER_BYTES, Concat(claims.dataOffset, Constant(0n, 2))),
    udpEnd: endOf(claims.udpLength, at.udp),
    outerEnd: endOf(claims.outerIpLength, at.outerLengthBase),
  });
  const frame = m.at({ bytes: outline.bytes, isUdp, isTunnel }, stageOf(lengths));
  const lacksTcpHeader = Any(lengths.transportBytes.lt(TCP_HEADER_BYTES), headerBytes.lt(TCP_HEADER_BYTES));
  const { payloadBytes, datagramEnd, payloadStart, ...faults } = m.pipe("checked", {
    payloadBytes: lengths.transportBytes.sub(headerBytes.extend(17)),
    datagramEnd: lengths.datagramEnd.truncate(plan.bits.frameBytes),
    payloadStart: lengths.payloadStart,
    overruns: lengths.datagramEnd.gt(frame.bytes.extend(17)),
    lacksHeader: lengths.transportBytes.msb.or(lacksTcpHeader.andNot(frame.isUdp)),
    udpDisagrees: frame.isUdp.or(frame.isTunnel).and(udpEnd.ne(lengths.datagramEnd)).note("D2, V3"),
    outerDisagrees: frame.isTunnel.and(outerEnd.ne(lengths.datagramEnd)).note("V3"),
  });
  const payload = payloadBytes.truncate(plan.bits.frameBytes);
  const badLength = Any(payloadBytes.msb, ...Object.values(faults)).note("X2");
  return {
    lengths,
    sizes: m.wire("sizes", {
      payloadBytes: payload,
      hasPayload: payload.any(),
      badLength,
      datagramEnd,
      payloadStart,
    }),
  };
}

function headerFaults(
  { isUdp, isTunnel, isGeneve }: Framing,
  claims: Claims,
): Pick<Faults, "tcpFlags" | "tcpOptions" | "geneveFlags"> & Pick<Traits, "lacksUdpChecksum"> {
  const { reserved, ae, urg, hasAck, rst, syn, fin } = claims.flags;
  return {
    tcpFlags: Any(reserved.any(), ae, urg, hasAck.not(), rst, syn, fin).andNot(isUdp).note("X4"),
    tcpOptions: All(isUdp.not(), claims.dataOffset.ne(TCP_HEADER_BYTES / 4), claims.hasTimestamp.not()).note(
      "X5",
    ),
    geneveFlags: isGeneve.and(claims.geneve.isControl.or(claims.geneve.isCritical)).note("V3"),
    lacksUdpChecksum: isUdp.or(isTunnel).and(claims.udpChecksum.eq(0)),
  };
}

export function classifier(m: Module, plan: Plan, inputs: ClassifierInputs): ClassifierOutputs {
  m.describe(
    "Works out a frame's lengths, finds the exceptions that need no sum, and samples the settings for it.",
    {
      lengths:
        "Where the payload starts and ends, also for the beats before the last, and the length of TCP or UDP.",
      classified: "What kind of frame it is.",
    },
  );
  const { outline, claims, hasHeader } = inputs;
  const { valid, bytes, user, id, framing } = outline;
  const { disabled, isOnlyUdp, ...sorted } = inputs.sorted;
  const { unitBytes } = plan.bits;
  m.head(
    stageOf(claims),
    "measure the datagram",
    "test the lengths, and sample the settings",
    "sort the segment",
  );
  const cadence = { valid: hasHeader, spacing: plan.lookupSpacing };
  const { lengths, sizes } = measure(m, plan, inputs);

  const sampled = stageOf(sorted);
  const { gro, closeOnPsh, countDupAcks, maxUnitBytes } = inStage(inputs.settings, sampled);
  const { isUdp, tags } = m.at(outline.framing, sampled);
  const { psh, ...seen } = m.pipe("seen", {
    ...headerFaults(outline.framing, claims),
    psh: claims.flags.psh,
  });
  const { lacksUdpChecksum } = seen;
  const isLinuxUdp = isUdp.and(gro.or(Number(plan.delivery === "virtio")));
  const facts = m.wire("facts", {
    ...{ ...seen, gro, isUdp },
    udpNoChecksum: isLinuxUdp.and(lacksUdpChecksum).note("D2"),
    vlanLeftOut: tags.gt(plan.vlanTags).note("C3"),
    endsUnit: All(isUdp.not(), psh, gro.or(closeOnPsh)).note("G4, T4"),
    countsDupAcks: countDupAcks.andNot(gro).note("J3, G1"),
    isLinuxUdp: isLinuxUdp.note("D4, D5"),
  });

  const allowed = m.pipe(
    "allowed",
    numberFor(plan, outline.framing, unitBytes, ({ outer }) => outer.ip + LONGEST_DATAGRAM),
  );
  const limit = m.pipe("limit", If(maxUnitBytes.lt(allowed), maxUnitBytes, allowed).note("J1, V5"));
  const spare = m.pipe("spare", limit.extend(unitBytes + 1).sub(sizes.payloadBytes.extend(unitBytes + 1)));
  const room = m.wire("room", If(spare.msb, 0, spare.truncate(unitBytes)));

  const stage = stageOf(sizes);
  const closesAll = m.wire("closes_all", sorted.hidesPorts.andNot(disabled).note("C2"));
  const [is, known] = [
    m.atWithReset({ ...sorted, valid, closesAll }, stage),
    m.at({ bytes, user, id, framing, disabled, isOnlyUdp }, stage),
  ];
  const traits = { ...m.at(facts, stage, cadence), ...sizes, room };
  const { badLength, tcpOptions, udpNoChecksum, vlanLeftOut, hasPayload } = traits;
  const faults = {
    ...{ badLength, tcpFlags: traits.tcpFlags, tcpOptions, geneveFlags: traits.geneveFlags },
    ...{ udpEmpty: traits.isUdp.andNot(hasPayload).note("D2"), udpNoChecksum, vlanLeftOut },
  };
  const looksUp = m.wire("looks_up", is.showsPorts.andNot(known.disabled));
  const wellFormed = m.wire(
    "is_well_formed",
    looksUp.andNot(Any(known.user.bit(0), ...Object.values(faults))).note("X1"),
  );
  const mayOpen = All(wellFormed, hasPayload.or(traits.countsDupAcks), traits.endsUnit.not()).note("J4");
  const verdict = m.pipeWithReset("sorted", { looksUp, wellFormed, mayOpen });
  return {
    lengths,
    classified: { is: { ...is, ...verdict }, outline: known, traits: { ...traits, faults } },
  };
}
