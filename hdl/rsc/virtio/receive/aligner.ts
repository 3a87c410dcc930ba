import {
  Any,
  Concat,
  Constant,
  If,
  Join,
  LowBits,
  range,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import { rotateDown } from "../../../lib/rotate.js";
import type { Plan } from "../../plan.js";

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

/** `data` is three cycles after `move`. */
export type AlignerInputs = { readonly move: Move; readonly data: Value };

export type AlignerOutputs = { readonly beat: Stream<BusBeat>; readonly isBusy: Value };

export const ALIGNER_CYCLES = 5;
const LITERAL_PERIOD = 16;

export function aligner(m: Module, plan: Plan, { move, data }: AlignerInputs): AlignerOutputs {
  m.description = "Turns the bytes of a frame or a literal to the lanes that their address asks for.";
  const { beatBytes } = plan;
  const { steps, writes, literal, ...fields } = move;
  const [valid, control] = [[{ steps, writes }], [fields]];
  for (const stage of range(ALIGNER_CYCLES)) {
    valid.push(m.pipeWithReset(`valid${stage + 1}`, valid[stage]));
    control.push(m.pipe(`control${stage + 1}`, control[stage]));
  }

  const down = m.pipe("down", Constant(0n, plan.bits.lane).sub(control[2].shift));
  const nudged = m.pipe("nudged", rotateDown(m, "fine", data, down.truncate(2), 8));
  const turned = m.pipe("turned", rotateDown(m, "coarse", nudged, m.pipe("coarse_down", down.slice(2)), 32));
  const held = m.pipe("held", turned, valid[ALIGNER_CYCLES].steps);

  // The literal waits for the frame's data in pairs of registers, which no tool turns into shift-register LUTs.
  const waiting = m.pipe("literal1", literal).extend(8 * LITERAL_PERIOD);
  const nudgedLiteral = m.pipe(
    "literal2",
    rotateDown(m, "literal_fine", waiting, control[1].turn.truncate(2), 8),
  );
  const turnedLiteral = rotateDown(
    m,
    "literal_coarse",
    m.pipe("literal3", nudgedLiteral),
    control[3].turn.slice(2),
    32,
  );
  const literalBytes = m.pipe("literal5", m.pipe("literal4", turnedLiteral)).split(8);

  const { shift, firstLane, lastLane } = control[ALIGNER_CYCLES - 1];
  const lanes = m.pipe("lanes", {
    held: LowBits(shift, beatBytes),
    written: Concat(LowBits(lastLane, beatBytes - 1), Constant(1n, 1)).andNot(LowBits(firstLane, beatBytes)),
  });
  const { isFromFrame, endsBurst } = control[ALIGNER_CYCLES];
  const [fresh, kept] = [turned.split(8), held.split(8)];
  const bytes = range(beatBytes).map((lane) =>
    If(isFromFrame, If(lanes.held.bit(lane), kept[lane], fresh[lane]), literalBytes[lane % LITERAL_PERIOD]),
  );
  return {
    beat: {
      valid: valid[ALIGNER_CYCLES].writes,
      payload: { data: Join(bytes), strobes: lanes.written, last: endsBurst },
    },
    isBusy: Any(...valid.map((stage) => stage.writes)),
  };
}
