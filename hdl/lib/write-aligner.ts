import {
  anyStage,
  Concat,
  Constant,
  First,
  Gate,
  inStage,
  Join,
  LowBits,
  OneHot,
  OneOf,
  range,
  type Flow,
  type Module,
  type Value,
} from "../lang/index.js";
import { rotateDown } from "./rotate.js";
import { LITERAL_PERIOD_BITS } from "./write-planner.js";
import type { WriteStep } from "./write-stepper.js";

export type WriteBeat = Readonly<Record<"data" | "strobes" | "last" | "endsRequest", Value>>;

export type AlignerInputs = {
  readonly step: WriteStep;
  /** The beat that each client has read; 0 from one that has no RAM. */
  readonly sources: readonly Value[];
};

/** From a step to the beat that it reads, and to the beat that it writes. */
const READ_STAGE = 2;
export const ALIGNER_STAGES = READ_STAGE + 2;
const LITERAL_PERIOD = 2 ** LITERAL_PERIOD_BITS;

/** The rotator's levels are spread out: three plain registers in a row would take a shift-register LUT for each bit. */
function alignLiteral(m: Module, { literal, literalTurn }: WriteStep): Value[] {
  const padded = m.at(literal, 1).extend(8 * LITERAL_PERIOD);
  const fine = rotateDown(m, "literal_fine", padded, m.at(literalTurn, 1).truncate(2), 8);
  const nudged = m.at(m.pipe("nudged_literal", fine), ALIGNER_STAGES - 1);
  const coarse = rotateDown(m, "literal_coarse", nudged, m.at(literalTurn, ALIGNER_STAGES - 1).slice(2), 32);
  return m.pipe("turned_literal", coarse).split(8);
}

function alignSource(m: Module, beatBytes: number, { step, sources }: AlignerInputs): Value {
  const isFrom = m.pipe("is_from", OneHot(m.at(step.client, READ_STAGE - 1), sources.length));
  const source = m.wire(
    "source",
    OneOf(
      8 * beatBytes,
      sources.map((data, client) => [isFrom.bit(client), inStage(data, READ_STAGE)]),
    ),
  );
  const down = m.pipe("down", Constant(0n, step.shift.width).sub(m.at(step.shift, READ_STAGE - 1)));
  const nudged = m.pipe("nudged", rotateDown(m, "fine", source, down.truncate(2), 8));
  return m.pipe("turned", rotateDown(m, "coarse", nudged, m.at(down, READ_STAGE + 1).slice(2), 32));
}

export function writeAligner(m: Module, beatBytes: number, inputs: AlignerInputs): { beat: Flow<WriteBeat> } {
  m.describe("Turns the bytes of a client's RAM and of a literal to the lanes that their address asks for.", {
    sources: "What the clients have read.",
    beat: "A beat of the write data channel. Lanes without a strobe are 0.",
  });
  m.head(READ_STAGE, "rotate by bytes", "rotate by words", "join two beats and the literal");
  const { step } = inputs;
  const turned = alignSource(m, beatBytes, inputs);
  const held = anyStage(m.pipe("held", turned, m.atWithReset(step.valid, ALIGNER_STAGES)));

  const { firstLane, lastLane, literalEnd } = step;
  const heldEnd = m.wire("held_end", Gate(step.isShort.not(), step.shift));
  const bounds = m.at({ heldEnd, firstLane, lastLane, literalEnd }, ALIGNER_STAGES - 1);
  const upToLast = Concat(LowBits(bounds.lastLane, beatBytes - 1), Constant(1n, 1));
  const lanes = m.pipe("lanes", {
    literal: LowBits(bounds.literalEnd, beatBytes),
    held: LowBits(bounds.heldEnd, beatBytes),
    written: upToLast.andNot(LowBits(bounds.firstLane, beatBytes)),
  });
  const [fresh, kept, literal] = [turned.split(8), held.split(8), alignLiteral(m, step)];
  const bytes = range(beatBytes).map((lane) => {
    const byte = First(
      [
        [lanes.literal.bit(lane), literal[lane % LITERAL_PERIOD]],
        [lanes.held.bit(lane), kept[lane]],
      ],
      fresh[lane],
    );
    return m.wire(`byte${lane}`, Gate(lanes.written.bit(lane), byte));
  });
  const { writes, endsRequest } = m.atWithReset(
    { writes: step.writes, endsRequest: step.endsRequest },
    ALIGNER_STAGES,
  );
  const last = m.at(step.endsBurst, ALIGNER_STAGES);
  return {
    beat: { valid: writes, payload: { data: Join(bytes), strobes: lanes.written, last, endsRequest } },
  };
}
