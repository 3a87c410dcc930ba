import {
  bitsFor,
  If,
  Join,
  LowBits,
  range,
  stageOf,
  type Bundle,
  type Module,
  type Value,
} from "../../lang/index.js";
import { Adders, foldsToOnes } from "../../lib/ones-complement.js";
import type { Framing } from "../framing.js";
import type { Plan } from "../plan.js";
import type { Lengths } from "./classifier.js";
import type { FrameClass } from "./frame-class.js";
import type { HeaderSums } from "./header-sums.js";
import type { AcceptedBeat } from "./ingress.js";
import { bigEndianWords } from "./passing.js";

export type VerifierInputs = {
  readonly beat: AcceptedBeat;
  readonly lengths: Lengths;
  readonly sums: HeaderSums;
  readonly frame: Pick<FrameClass, "hasIpChecksum" | "hasInnerIpChecksum"> &
    Pick<Framing, "isTunnel" | "isUdp" | "isIpv6"> & { readonly lacksUdpChecksum: Value };
};

/** One that the frame does not have is good. `tcpIsGood` tells of plain UDP too. */
export type Checksums = Readonly<Record<"ipIsGood" | "tcpIsGood" | "allAreGood", Value>>;

/** The headers' sum, plus each byte from the start of the payload to the end of the datagram. */
function segmentSum(m: Module, plan: Plan, { beat, lengths, sums }: VerifierInputs): Value {
  const { beatBytes, bits } = plan;
  const beatWith = (value: Bundle): AcceptedBeat => m.at(beat, stageOf(value));
  const { index } = beatWith(lengths);
  const endIndex = lengths.datagramEnd.slice(bits.lane, index.width);
  const lastHeaderWord = m.wire("last_header_word", lengths.payloadStart.slice(1).sub(1));
  const endsHeader = m.wire("ends_header", index.eq(lastHeaderWord.slice(bits.lane - 1).extend(index.width)));
  const laterWords = LowBits(lastHeaderWord.truncate(bits.lane - 1), beatBytes / 2 - 1).not();
  const place = m.pipe("place", {
    endsHeader,
    laterWords,
    isBeforeEnd: index.lt(endIndex),
    isAtEnd: index.eq(endIndex),
    endLanes: LowBits(lengths.datagramEnd.truncate(bits.lane), beatBytes),
  });
  const countsLane = (lane: number): Value =>
    place.endsHeader
      .not()
      .or(lane < 2 ? 0 : place.laterWords.bit((lane >> 1) - 1))
      .and(place.isBeforeEnd.or(place.isAtEnd.and(place.endLanes.bit(lane))));
  const counts = m.wire("counts", Join(range(beatBytes).map(countsLane)));
  const masked = m.pipe(
    "masked",
    Join(
      beatWith(counts)
        .data.split(8)
        .map((byte, lane) => If(counts.bit(lane), byte, 0)),
    ),
  );

  // The sum starts anew where the headers end, so nothing before that beat needs a mask.
  const adders = new Adders(m);
  const beatSum = adders.sum("beat_sum", adders.words("masked", Join(bigEndianWords(masked)))).value;
  const stage = stageOf(beatSum, sums.headerSum);
  m.head(stage, "sum the segment", "test the sum");
  const now = m.at(
    { beatSum, valid: beat.valid, headerSum: sums.headerSum, restarts: place.endsHeader },
    stage,
  );
  const running = m.register("running", 16 + bitsFor(plan.maxFrame / 2 + beatBytes));
  const before = If(now.restarts, now.headerSum.extend(running.width), running);
  return m.update(running, before.add(now.beatSum.extend(running.width)), now.valid);
}

export function checksumVerifier(m: Module, plan: Plan, inputs: VerifierInputs): { checksums: Checksums } {
  m.describe("Sums the payload, and gives the verdict on every checksum of the frame.", {
    checksums: "Whether they are right. One that the frame does not have is.",
  });
  m.head(
    stageOf(inputs.lengths),
    "find the ends of the payload",
    "clear the bytes outside",
    "sum the beat, a level in each stage",
  );
  const isZero = m.pipe("sums_to_zero", foldsToOnes(segmentSum(m, plan, inputs)).note("X3"));
  const { ipIsGood, innerIpIsGood, outerUdpIsGood } = inputs.sums;
  const stage = stageOf(isZero, ipIsGood, innerIpIsGood, outerUdpIsGood);
  const { frame, ...sums } = m.at(
    { isZero, ipIsGood, innerIpIsGood, outerUdpIsGood, frame: inputs.frame },
    stage,
  );
  const good = m.wire("good", {
    ip: sums.ipIsGood
      .or(frame.hasIpChecksum.not())
      .and(sums.innerIpIsGood.or(frame.hasInnerIpChecksum.not())),
    tcp: If(frame.isUdp.and(frame.lacksUdpChecksum), frame.isIpv6.not(), sums.isZero).note("X3, D2"),
    outerUdp: sums.outerUdpIsGood.or(frame.lacksUdpChecksum).or(frame.isTunnel.not()).note("V3"),
  });
  return {
    checksums: {
      ipIsGood: good.ip,
      tcpIsGood: good.tcp,
      allAreGood: good.ip.and(good.tcp).and(good.outerUdp),
    },
  };
}
