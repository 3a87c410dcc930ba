import {
  Any,
  anyStage,
  Concat,
  Constant,
  If,
  Join,
  LowBits,
  range,
  stageOf,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import { rotateDown } from "../../../../lib/rotate.js";
import type { Plan } from "../../../plan.js";

/** One step of a write. Unless it `writes`, it only brings in the beat whose top lanes the next step needs. */
export type Move = Readonly<
  Record<
    | "steps"
    | "writes"
    | "endsBurst"
    | "isFromFrame"
    | "shift"
    | "firstLane"
    | "lastLane"
    | "literal"
    | "turn",
    Value
  >
>;

export type BusBeat = Readonly<Record<"data" | "strobes" | "last", Value>>;

export type AlignerInputs = { readonly move: Move; readonly data: Value };

export type AlignerOutputs = { readonly beat: Stream<BusBeat>; readonly isBusy: Value };

/** A literal repeats across the lanes with this period, so it needs only a small rotator. */
export const LITERAL_PERIOD = 16;

/** The rotator's levels are spread out: three plain registers in a row would take a shift-register LUT for each bit. */
function alignLiteral(m: Module, { literal, turn }: Move, stage: number): Value[] {
  const first = stageOf(literal) + 1;
  const padded = m.at(literal, first).extend(8 * LITERAL_PERIOD);
  const nudged = m.pipe(
    "nudged_literal",
    rotateDown(m, "literal_fine", padded, m.at(turn, first).truncate(2), 8),
  );
  const coarse = m.at(turn, stage - 2).slice(2);
  const turned = m.pipe(
    "turned_literal",
    rotateDown(m, "literal_coarse", m.at(nudged, stage - 2), coarse, 32),
  );
  return m.at(turned, stage).split(8);
}

export function aligner(m: Module, plan: Plan, { move, data }: AlignerInputs): AlignerOutputs {
  m.describe("Turns the bytes of a frame or a literal to the lanes that their address asks for.", {
    beat: "A beat of the write data channel.",
    isBusy: "A beat is on its way.",
  });
  const { beatBytes } = plan;
  const [first, arrival] = [stageOf(move.steps), stageOf(data)];
  const last = arrival + 2;
  m.head(arrival, "rotate by bytes", "rotate by words", "join two beats");

  const down = m.pipe("down", Constant(0n, plan.bits.lane).sub(m.at(move.shift, arrival - 1)));
  const nudged = m.pipe("nudged", rotateDown(m, "fine", data, down.truncate(2), 8));
  const turned = m.pipe("turned", rotateDown(m, "coarse", nudged, m.at(down, arrival + 1).slice(2), 32));
  const held = anyStage(m.pipe("held", turned, m.atWithReset(move.steps, last)));

  const { shift, firstLane, lastLane } = move;
  const bounds = m.at({ shift, firstLane, lastLane }, last - 1);
  const upToLast = Concat(LowBits(bounds.lastLane, beatBytes - 1), Constant(1n, 1));
  const lanes = m.pipe("lanes", {
    held: LowBits(bounds.shift, beatBytes),
    written: upToLast.andNot(LowBits(bounds.firstLane, beatBytes)),
  });
  const [fresh, kept, literal] = [turned.split(8), held.split(8), alignLiteral(m, move, last)];
  const isFromFrame = m.at(move.isFromFrame, last);
  const bytes = range(beatBytes).map((lane) =>
    If(isFromFrame, If(lanes.held.bit(lane), kept[lane], fresh[lane]), literal[lane % LITERAL_PERIOD]),
  );
  const writes = range(last - first + 1).map((later) => m.atWithReset(move.writes, first + later));
  return {
    beat: {
      valid: writes[last - first],
      payload: { data: Join(bytes), strobes: lanes.written, last: m.at(move.endsBurst, last) },
    },
    isBusy: Any(...anyStage(writes)),
  };
}
