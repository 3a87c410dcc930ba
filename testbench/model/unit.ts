import { KINDS } from "../../hdl/rsc/reasons.js";
import type { Member, Segment } from "./segment.js";

/** H in the rules. Joining makes a new value, so a decision can keep the one that it saw. */
export interface Unit<Seg extends Member = Member> {
  readonly first: Seg;
  readonly last: Seg;
  /** The unit before `last` joined. */
  readonly before: Unit<Seg> | undefined;
  readonly frames: number;
  /** H.LEN */
  readonly length: number;
  readonly dupAckCount: number;
}

/** A unit's members are of one connection, and so of one kind. */
export const isTcp = (h: Unit): h is Unit<Segment> => h.first.kind !== KINDS.udp;

export function unitOf(seg: Member): Unit {
  return { first: seg, last: seg, before: undefined, frames: 1, length: seg.length, dupAckCount: 0 };
}

export const isDuplicateAck = (h: Unit, seg: Member): boolean =>
  seg.length === 0 &&
  seg.kind !== KINDS.udp &&
  isTcp(h) &&
  seg.ack === h.last.ack &&
  seg.window === h.last.window;

export function joined(h: Unit, seg: Member): Unit {
  const dupAckCount = h.dupAckCount + (isDuplicateAck(h, seg) ? 1 : 0);
  return {
    first: h.first,
    last: seg,
    before: h,
    frames: h.frames + 1,
    length: h.length + seg.length,
    dupAckCount,
  };
}

export function membersOf<Seg extends Member>(h: Unit<Seg>): Seg[] {
  const members: Seg[] = [];
  for (let unit: Unit<Seg> | undefined = h; unit; unit = unit.before) members.push(unit.last);
  return members.reverse();
}

/** The length of the frame that the unit would leave as. */
export const frameBytesOf = (h: Unit): number =>
  h.before ? h.first.payloadStart + h.length : h.first.bytes.length;
