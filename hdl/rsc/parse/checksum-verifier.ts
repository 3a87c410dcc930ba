import { bitsFor, If, Join, LowBits, range, type Module, type Value } from "../../lang/index.js";
import { Adders, foldsToOnes } from "../../lib/ones-complement.js";
import { timed } from "../../lib/timed.js";
import { holdsFor, TCP_HEADER_BYTES, type Framing } from "../framing.js";
import { bigEndianWords } from "./header-capture.js";
import type { AcceptedBeat } from "./ingress.js";
import type { Plan } from "../plan.js";

export type VerifierInputs = {
  readonly beat: AcceptedBeat;
  /** In the stage `parsed`. */
  readonly framing: Framing;
  /** In the stage `measured`. */
  readonly datagramEnd: Value;
  readonly headerSum: Value;
};

/** The result is in the stage `verified`. */
export function checksumVerifier(
  m: Module,
  plan: Plan,
  inputs: VerifierInputs,
): { tcpChecksumIsGood: Value } {
  m.description =
    "Sums the bytes from the TCP options to the end of the datagram, and checks the TCP checksum (X3).";
  const { stages, beatBytes, bits } = plan;
  const beat = timed(m, "beat", stages.accepted, inputs.beat);

  const early = beat.at(stages.parsed);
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
  const { index } = beat.at(stages.measured);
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
      beat
        .at(stages.measured + 1)
        .data.split(8)
        .map((byte, lane) => If(counts.bit(lane), byte, 0)),
    ),
  );

  const adders = new Adders(m);
  const beatSum = adders.sum(
    "beat_sum",
    adders.words("masked", stages.measured + 2, Join(bigEndianWords(masked))),
  ).value;
  const sumBits = 16 + bitsFor(plan.maxFrame / 2 + beatBytes);
  const running = m.register("running", sumBits);
  m.update(
    running,
    If(beat.at(beatSum.stage).first, 0, running).add(beatSum.at(stages.verified - 3).extend(sumBits)),
  );
  const total = m.pipe("total", running.add(inputs.headerSum.extend(sumBits)));
  return { tcpChecksumIsGood: m.pipe("is_good", foldsToOnes(total)) };
}
