import {
  Choose,
  Concat,
  Constant,
  If,
  inStage,
  Join,
  LowBits,
  Probe,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import { lengthBase, numberFor, transportBytes, type Placement } from "../framing.js";
import { patchHeader } from "./header-patch.js";
import type { DeliveryStatus, Sideband } from "../seam.js";
import { CHECKSUM_STATUS } from "../reasons.js";
import type { Plan } from "../plan.js";
import type { ReadBeat, UnitSummary } from "./reader.js";
import type { DirectBeat } from "./writer.js";

export type HeaderRewriteInputs = {
  readonly coming: ReadBeat;
  readonly beat: ReadBeat;
  readonly words: readonly Value[];
  readonly summary: UnitSummary;
  /** Never in the same cycle as `beat`. */
  readonly direct: DirectBeat;
};

export type Meta = Sideband &
  Readonly<Record<"frameBytes" | "segCount" | "dupAckCount" | "tsDelta" | "segSize" | "reason", Value>>;

export type OutputBeat = Readonly<Record<"data" | "keep" | "last", Value>> & { readonly meta: Meta };

export type HeaderRewriteOutputs = {
  readonly valid: Value;
  readonly outgoing: OutputBeat;
  readonly coalesced: DeliveryStatus["coalesced"];
};

export const headerRewriteProbe = new Probe<{ readonly startsFrame: Value }>("the header rewrite");

export function headerRewrite(m: Module, plan: Plan, inputs: HeaderRewriteInputs): HeaderRewriteOutputs {
  m.describe(
    "Puts a merged unit's new fields into its first frame's headers (U1 to U5), and makes the metadata.",
    {
      valid: "A beat for the output.",
      outgoing: "That beat, and its frame's metadata.",
      coalesced: "What a merged unit adds to the counters, when its last beat passes.",
    },
  );
  const { bits, beatBytes } = plan;
  const { beat, coming, words, summary } = inputs;
  const direct = inStage(inputs.direct, stageOf(beat));
  m.head(
    stageOf(coming),
    "find the lanes of the new fields",
    "choose the stored or the direct beat",
    "put the fields in",
  );
  const { readRequest } = beat;
  const { framing } = readRequest;
  m.assert("direct_beat_is_alone", beat.valid.and(direct.valid).not());
  const valid = m.pipeWithReset("chosen_valid", beat.valid.or(direct.valid));
  const isMerged = m.pipeWithReset("is_merged", beat.valid.and(readRequest.isMerged));
  const chosen = m.pipe(
    "chosen",
    Choose(
      direct.valid,
      {
        data: direct.data,
        last: direct.last,
        lastByte: direct.lastByte.extend(bits.unitBytes),
        reason: direct.reason,
        sideband: direct.sideband,
      },
      {
        data: If(beat.index.bit(0), words[1], words[0]),
        last: beat.last,
        lastByte: readRequest.lastByte,
        reason: readRequest.reason,
        sideband: readRequest.sideband,
      },
    ),
  );
  const bytesAfter = (offsetOf: (place: Placement) => number): Value =>
    readRequest.lastByte.truncate(16).sub(numberFor(plan, framing, 16, (place) => offsetOf(place) - 1));
  const lengths = m.pipe("length", {
    ipLength: bytesAfter(lengthBase),
    udpLength: bytesAfter(({ outer }) => outer.transport),
    outerIpLength: bytesAfter(({ outer }) => lengthBase(outer)),
    transport: bytesAfter(({ transport }) => transport),
    transportHeader: transportBytes(framing.isUdp, readRequest.hasTimestamp, 16),
  });

  const lastLane = If(
    direct.valid,
    direct.lastByte.truncate(bits.lane),
    readRequest.lastByte.truncate(bits.lane),
  );
  const laterLanes = If(
    If(direct.valid, direct.last, beat.last),
    LowBits(lastLane, beatBytes - 1),
    Constant(0n, beatBytes - 1).not(),
  );
  const keep = m.wire("keep", Concat(m.pipe("later_lanes", laterLanes), Constant(1n, 1)));
  const rewritten = patchHeader(m, plan, coming, chosen.data, { ...summary, ...lengths });
  // Spare lanes are cleared, or they would show bytes of other frames.
  const data = Join(rewritten.split(8).map((byte, lane) => If(keep.bit(lane), byte, 0)));

  const { count, hasData } = summary;
  const isUdp = m.pipe("is_udp", framing.isUdp);
  const ifMerged = (value: Value): Value => If(isMerged, value, 0);
  const meta = {
    ...chosen.sideband,
    // The first datagram of a unit may have had no checksum.
    tcpChecksum: If(isMerged.and(isUdp), CHECKSUM_STATUS.good, chosen.sideband.tcpChecksum),
    reason: chosen.reason,
    frameBytes: chosen.lastByte.add(1),
    segCount: ifMerged(If(hasData, count, 1)),
    dupAckCount: ifMerged(If(hasData, 0, count)),
    tsDelta: ifMerged(summary.tsDelta),
    segSize: ifMerged(summary.segSize),
  };
  // The metadata is taken at a frame's first beat: the rest of a frame that began directly knows only its own length.
  const startsFrame = m.register("starts_frame", 1, 1);
  m.update(startsFrame, chosen.last, valid);
  headerRewriteProbe.offer(m, { startsFrame });
  const ends = m.wire("unit_ends", isMerged.and(chosen.last));
  return {
    valid: m.pipeWithReset("out_valid", valid),
    outgoing: {
      ...m.pipe("out", { data, keep, last: chosen.last }),
      meta: m.pipe("out_meta", meta, startsFrame),
    },
    coalesced: m.pipeWithReset("coalesced", {
      events: ends,
      frames: If(ends, count.addWithCarry(hasData.not().extend(16)), 0),
      octets: If(ends, lengths.transport.sub(lengths.transportHeader), 0),
      isUdp: ends.and(isUdp),
    }),
  };
}
