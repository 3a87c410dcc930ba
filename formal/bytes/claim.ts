// What the proof `bytes` claims. It reads the ports and the verdicts, and nothing inside the delivery.
// Frames are to leave in the order in which they close, so each draws a ticket then.
import { All, Any, Concat, Constant, If, LowBits, Switch, type Value } from "../../hdl/lang/index.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import type { CoreHarness } from "../blocks.js";
import { isChanged } from "../changed-fields.js";
import { ALWAYS, Implies, Select, Sum, type Values } from "../harness.js";
import { isPacked } from "../contracts.js";
import type { Shape } from "../seam.js";
import { SMALL, type Choices } from "./small-core.js";

/** The input. `index` counts a frame's beats, and stops when it is too long. The rest tells of the chosen byte. */
export type Entrance = Values<
  "index" | "offset" | "value" | "isPicked" | "picks" | "isInItsFrame" | "endsItsFrame" | "isDropped"
>;

/** The frame that is to leave with the chosen byte at `position`: a unit, or the frame that brought it. */
export type Carrier = Values<
  "isDecided" | "position" | "isUnit" | "entry" | "lastByte" | "isMerged" | "hasTicket" | "ticket" | "hasLeft"
> & { readonly shape: Shape };

/** A place in the output: which frame, and which beat of it. */
export type Turn = Values<"ticket" | "beat">;

export interface Claim {
  readonly entrance: Entrance;
  readonly carrier: Carrier;
  /** The verdict is for the frame with the chosen byte. */
  readonly decides: Value;
  readonly nextTicket: Value;
  readonly exit: Turn;
  /** How many frames are to leave before the one with this ticket. */
  ahead(ticket: Value): Value;
  isCarrier(ticket: Value): Value;
  /** Whether an output beat is what the claim wants in this turn. */
  isRight(turn: Turn, beat: Values<"data" | "keep" | "last">): Values<"byte" | "length">;
}

export const byteAt = (data: Value, position: Value): Value =>
  Switch(position.truncate(Math.log2(data.width / 8)), data.split(8));

/** The solver picks one byte as it comes in. */
function watchInput(h: CoreHarness): Entrance {
  const { top, plan } = h;
  const { lane, frameBytes } = plan.bits;
  const [valid, ready, data, keep, last] = ["tvalid", "tready", "tdata", "tkeep", "tlast"].map((name) =>
    h.port(`s_axis_${name}`),
  );
  h.assume({ inputIsPacked: Implies(valid, isPacked(keep, last)) });
  const moves = h.shared(valid.and(ready));
  const index = top.register("ghost_beat_in", frameBytes - lane + 1, 0);
  top.update(index, If(last, 0, If(index.msb, index, index.add(1))), moves);

  const offset = h.chosen("offset", frameBytes);
  const flags = top.register("ghost_byte", { isPicked: 1, isInItsFrame: 1, isDropped: 1 }, 0);
  const isThere = index.eq(offset.slice(lane).extend(index.width)).and(keep.at(offset.truncate(lane)));
  const picks = h.shared(All(moves, isThere, flags.isPicked.not(), h.free("pick", 1)));
  const isItsFrame = picks.or(flags.isInItsFrame);
  const endsItsFrame = h.shared(All(moves, last, isItsFrame));
  const bytes = Sum(frameBytes + 2, Concat(index, Constant(0n, lane)), ...keep.split(1));
  const isLegal = h.shared(bytes.any().and(bytes.le(plan.maxFrame)));
  top.update(flags, {
    isPicked: flags.isPicked.or(picks),
    isInItsFrame: isItsFrame.andNot(endsItsFrame),
    isDropped: flags.isDropped.or(endsItsFrame.andNot(isLegal)),
  });
  const admits = h.pastSinceReset(All(moves, last, isLegal), h.stages.admitted);
  const admitted = h.portsOf(ingress).outputs.frame;
  h.assert({
    legalFramesAreAdmitted: admitted.valid
      .eq(admits)
      .and(Implies(admits, admitted.bytes.eq(h.past(bytes.truncate(frameBytes), h.stages.admitted)))),
  });
  const value = top.pipe("ghost_value", byteAt(data, offset), picks);
  return { ...flags, index, offset, value, picks, endsItsFrame: endsItsFrame.and(isLegal) };
}

/** Where the seam's rules 2 and 4 put the byte. */
function followVerdicts(
  h: CoreHarness,
  { verdict, sweeps, seam }: Choices,
  { offset }: Entrance,
  { decides, nextTicket }: Pick<Claim, "decides" | "nextTicket">,
): Omit<Carrier, "hasLeft"> {
  const { top } = h;
  const { frame } = verdict;
  const narrow = (value: Value): Value => value.extend(h.plan.bits.unitBytes).truncate(offset.width);
  const [start, end, unitOffset] = [frame.payloadStart, frame.payloadEnd, frame.unitOffset].map(narrow);
  const isUnit = frame.joins.or(frame.opens);
  const position = If(frame.joins, unitOffset.add(offset.sub(start)), offset);
  const placed = top.pipe("ghost_carrier", { position, isUnit, entry: frame.entry }, decides);

  const { isDecided, hasTicket } = top.register("ghost_carrier", { isDecided: 1, hasTicket: 1 }, 0);
  const isOpen = isDecided.andNot(hasTicket);
  const sweep = Select(placed.entry, sweeps);
  const isSwept = h.shared(isOpen.and(sweep.isSwept));
  const isMet = h.shared(All(isOpen, isSwept.not(), frame.valid, frame.entry.eq(placed.entry)));
  const grows = isMet.and(frame.joins);
  const closes = If(decides, isUnit.not().or(frame.joins.and(frame.closesUnit)), isMet.and(frame.closesUnit));
  const before = If(
    isSwept,
    sweep.rank.extend(SMALL.ticketBits),
    Sum(SMALL.ticketBits, verdict.sweeps, All(decides, isUnit.not(), frame.closesUnit)),
  );
  top.update([isDecided, hasTicket], [isDecided.or(decides), Any(hasTicket, isSwept, closes)]);
  // Only a joining frame's headers, and the trailers of a merged unit, are not to leave.
  h.assume({
    byteIsToLeave: All(
      Implies(decides.and(frame.joins), start.le(offset), offset.lt(end)),
      Implies(grows, placed.position.lt(unitOffset)),
    ),
  });
  const whole = { lastByte: seam.lastByte, isMerged: frame.joins, shape: frame.shape };
  return {
    ...{ ...placed, isDecided, hasTicket },
    ...top.pipe("ghost_carrier", whole, decides.or(grows)),
    ticket: top.pipe("ghost_carrier_ticket", nextTicket.add(before), hasTicket.not()),
  };
}

export const nextTurn = ({ ticket, beat }: Turn, last: Value): Turn => ({
  ticket: If(last, ticket.add(1), ticket),
  beat: If(last, 0, beat.add(1)),
});

export function stateClaim(h: CoreHarness, choices: Choices): Claim {
  const { top, plan, stages } = h;
  const { lane, frameBytes } = plan.bits;
  const { ticketBits } = SMALL;
  const { frame, sweeps } = choices.verdict;
  const entrance = watchInput(h);
  const decides = h.pastSinceReset(entrance.endsItsFrame, stages.decided + 1);
  const drawn = [sweeps, frame.closesUnit, frame.valid.andNot(frame.joins.or(frame.opens))];
  const nextTicket = h.count("next_ticket", ticketBits, drawn, []);
  const hasLeft = top.register("ghost_carrier_has_left", 1, 0);
  const carrier = { ...followVerdicts(h, choices, entrance, { decides, nextTicket }), hasLeft };

  const [valid, ready, data, keep, last] = ["tvalid", "tready", "tdata", "tkeep", "tlast"].map((name) =>
    h.port(`m_axis_${name}`),
  );
  const exit = top.register("ghost_exit", { ticket: ticketBits, beat: frameBytes - lane }, 0);
  top.update(exit, nextTurn(exit, last), valid.and(ready));
  const ahead = (ticket: Value): Value => ticket.sub(exit.ticket);
  const isCarrier = (ticket: Value): Value =>
    All(carrier.hasTicket, hasLeft.not(), ticket.eq(carrier.ticket));
  top.update(hasLeft, ALWAYS, All(valid, ready, last, isCarrier(exit.ticket)));
  h.assume({ fewFramesWait: Sum(ticketBits + 1, ahead(nextTicket), ...drawn).msb.not() });

  const isRewritten = h.shared(carrier.isMerged.and(isChanged(carrier.shape, carrier.position)));
  const lastKeep = h.shared(Concat(LowBits(carrier.lastByte.truncate(lane), plan.beatBytes - 1), ALWAYS));
  const isRight: Claim["isRight"] = (turn, beat) => ({
    byte: Implies(
      All(isCarrier(turn.ticket), turn.beat.eq(carrier.position.slice(lane)), isRewritten.not()),
      byteAt(beat.data, carrier.position).eq(entrance.value),
    ),
    length: Implies(
      isCarrier(turn.ticket),
      beat.last.eq(turn.beat.eq(carrier.lastByte.slice(lane))),
      If(beat.last, beat.keep.eq(lastKeep), beat.keep.all()),
    ),
  });
  const right = isRight(exit, { data, keep, last });
  h.assert({
    onlyClosedFramesLeave: Implies(valid, ahead(nextTicket).any()),
    byteLeavesInItsPlace: Implies(valid, right.byte),
    frameHasItsLength: Implies(valid, right.length),
    byteIsInsideItsFrame: Implies(carrier.isDecided, carrier.position.le(carrier.lastByte)),
    byteHasLeftWhenIdle: Implies(h.port("idle").and(entrance.isPicked), hasLeft.or(entrance.isDropped)),
  });
  return { entrance, carrier, decides, nextTicket, exit, ahead, isCarrier, isRight };
}
