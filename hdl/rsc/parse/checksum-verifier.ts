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
import { holdsFor, TCP_HEADER_BYTES, type Framing } from "../framing.js";
import { bigEndianWords } from "./header-capture.js";
import type { HeaderSums } from "./header-sums.js";
import type { AcceptedBeat } from "./ingress.js";
import type { Plan } from "../plan.js";

export type VerifierInputs = {
  readonly beat: AcceptedBeat;
  readonly framing: Framing;
  readonly datagramEnd: Value;
  readonly hasHeader: Value;
  readonly sums: HeaderSums;
};

export type Checksums = Readonly<Record<"ipIsGood" | "tcpIsGood", Value>>;

export function checksumVerifier(m: Module, plan: Plan, inputs: VerifierInputs): { checksums: Checksums } {
  m.describe(
    "Sums the bytes from the TCP options to the end of the datagram, and checks the TCP checksum (X3).",
    {
      checksums: "Whether each checksum is right.",
    },
  );
  m.head(
    stageOf(inputs.framing),
    "find the words past the fixed headers",
    "find the end of the datagram",
    "clear the bytes outside",
    "sum the beat, a level in each stage",
  );
  const { beatBytes, bits } = plan;
  const beatWith = (value: Bundle): AcceptedBeat => m.at(inputs.beat, stageOf(value));

  const early = beatWith(inputs.framing);
  const isPastHeader = m.pipe(
    "is_past_header",
    Join(
      range(beatBytes / 2).map((word) =>
        holdsFor(plan, inputs.framing, ({ tcp }) =>
          early.index.ge(Math.max(0, Math.ceil((tcp + TCP_HEADER_BYTES - 2 * word) / beatBytes))),
        ).and(early.valid),
      ),
    ),
  );
  const { index } = beatWith(inputs.datagramEnd);
  const endIndex = inputs.datagramEnd.slice(bits.lane, index.width);
  const place = m.pipe("place", {
    isPastHeader,
    isBeforeEnd: index.lt(endIndex),
    isAtEnd: index.eq(endIndex),
    endLanes: LowBits(inputs.datagramEnd.truncate(bits.lane), beatBytes),
  });
  const counts = m.wire(
    "counts",
    Join(
      range(beatBytes).map((lane) =>
        place.isPastHeader
          .bit(lane >> 1)
          .and(place.isBeforeEnd.or(place.isAtEnd.and(place.endLanes.bit(lane)))),
      ),
    ),
  );
  const masked = m.pipe(
    "masked",
    Join(
      beatWith(counts)
        .data.split(8)
        .map((byte, lane) => If(counts.bit(lane), byte, 0)),
    ),
  );

  const adders = new Adders(m);
  const beatSum = adders.sum("beat_sum", adders.words("masked", Join(bigEndianWords(masked)))).value;
  const sumBits = 16 + bitsFor(plan.maxFrame / 2 + beatBytes);
  const running = m.register("running", sumBits);
  const frameSum = m.update(running, If(beatWith(beatSum).first, 0, running).add(beatSum.extend(sumBits)));
  m.head(stageOf(beatSum), "sum the frame", "add the headers", "test the sum");
  const cadence = { valid: inputs.hasHeader, spacing: plan.lookupSpacing };
  const headerSum = m.at(inputs.sums.headerSum, stageOf(frameSum), cadence);
  const total = m.pipe("total", frameSum.add(headerSum.extend(sumBits)));
  const tcpIsGood = m.pipe("is_good", foldsToOnes(total).note("X3"));
  return { checksums: { tcpIsGood, ipIsGood: m.at(inputs.sums.ipIsGood, stageOf(tcpIsGood), cadence) } };
}
