import {
  All,
  Any,
  bitsFor,
  Concat,
  Constant,
  If,
  OneOf,
  Switch,
  type Fields,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { QUEUE_NAMES, type QueueName } from "../layout.js";
import { ADDRESS_BITS, type SmallWrite } from "../records.js";
import type { RingPart } from "../transport/queues.js";
import {
  ACCESS_NAMES,
  ACCESSES,
  accessesOn,
  MARK_BITS,
  type AccessName,
  type ByAccess,
  type Channel,
  type Request,
  type Requests,
} from "./accesses.js";

type Ring = Readonly<Record<RingPart, Value>>;

export type RequesterInputs = {
  readonly requests: Requests;
  readonly bases: Readonly<Record<QueueName, Ring>> & { readonly buffer: Value };
  readonly isControl: Value;
  readonly isLive: Value;
  /** The channel can note no more answers to come. */
  readonly isFull: Readonly<Record<"ring" | "buffer" | "write", Value>>;
  readonly arready: Value;
  readonly takesWrite: Value;
};

export type RequesterOutputs = {
  readonly grants: ByAccess;
  readonly ar: Readonly<Record<"id" | "addr" | "len" | "valid", Value>>;
  readonly write: Stream<SmallWrite>;
  readonly issued: Issued;
  readonly isBusy: Value;
};

const CHANNELS = ["ring", "buffer", "mark", "write"] as const;
const PARTS = ["descriptors", "available", "used"] as const;
const CODE_BITS = bitsFor(accessesOn("ring").length - 1);
/** Enough of an address to find a byte in a beat, or in a ring read. */
const PLACE_BITS = 7;

/** An access that has just gone out. `code` counts among its channel's accesses; of a mark, it is the mark. */
export const ISSUED = {
  ring: 1,
  buffer: 1,
  mark: 1,
  write: 1,
  code: CODE_BITS,
  firstByte: PLACE_BITS,
  lastByte: PLACE_BITS,
};
export type Issued = Fields<typeof ISSUED>;

/** The bases lie in one row: each queue's parts, and then the buffer. */
const BUFFER_PLACE = QUEUE_NAMES.length * PARTS.length;

export function basePlaceOf(name: AccessName, isControl: Value): Value {
  const at = (place: number): Value => Constant(place, bitsFor(BUFFER_PLACE));
  const base = ACCESSES[name][1];
  if (typeof base !== "object") return at(base ? BUFFER_PLACE : 0);
  const of = (queue: QueueName): Value =>
    at(QUEUE_NAMES.indexOf(queue) * PARTS.length + PARTS.indexOf(base[1]));
  return base[0] === "receive" ? of("receive") : If(isControl, of("control"), of("transmit"));
}

export function requester(m: Module, plan: Plan, inputs: RequesterInputs): RequesterOutputs {
  m.describe("Takes one request in two cycles: chooses it, looks up its base, and adds the offset.", {
    requests: "What each access asks for, as an offset from its base.",
    grants: "The request is taken.",
    ar: "The read address channel.",
    write: "A write of a few bytes, for the receive path to make.",
    issued: "An access has just gone out.",
    isBusy: "An access is yet to go out.",
  });
  const { requests, bases, isLive, isFull } = inputs;
  const isHeld = m.register("is_held", 1, 0);
  const arvalid = m.register("arvalid", 1, 0);
  // A write is chosen only when it will not have to wait here, where it would hold up the reads.
  const hasWrite = m.register("has_write", 1, 0);
  const isChoosing = m.register("is_choosing", 1, 1);
  const isOpen = {
    ring: isFull.ring.not(),
    buffer: isFull.buffer.not(),
    mark: isFull.buffer.not(),
    write: hasWrite.or(isFull.write).not(),
  };

  const wishes = ACCESS_NAMES.map((name) => requests[name].valid.and(isOpen[ACCESSES[name][0]]));
  const winners = m.wire(
    "wins",
    Object.fromEntries(
      ACCESS_NAMES.map((name, rank) => [name, wishes[rank].andNot(Any(...wishes.slice(0, rank)))]),
    ),
  );
  const chosen = m.pipe("chosen", winners, isChoosing);
  const row = [...QUEUE_NAMES.flatMap((queue) => PARTS.map((part) => bases[queue][part])), bases.buffer];
  const basePlace = m.pipe(
    "base_place",
    OneOf(
      bitsFor(row.length - 1),
      ACCESS_NAMES.map((name) => [winners[name], basePlaceOf(name, inputs.isControl)]),
    ),
    isChoosing,
  );
  const offers = m.wire("offers", All(isChoosing.not(), isHeld.not(), isLive));
  m.update(isChoosing, If(isChoosing, Any(...wishes).not(), isHeld.not()));
  const grants = m.wire(
    "grants",
    Object.fromEntries(ACCESS_NAMES.map((name) => [name, All(offers, chosen[name], requests[name].valid)])),
  ) as ByAccess;

  const ofChosen = (valueOf: (name: AccessName) => Value, names = ACCESS_NAMES): Value => {
    const width = Math.max(...names.map((name) => valueOf(name).width));
    return OneOf(
      width,
      names.map((name) => [chosen[name], valueOf(name).extend(width)]),
    );
  };
  const field = (key: keyof Request, names?: AccessName[]): Value =>
    ofChosen((name) => requests[name][key], names);
  const codeOf = (name: AccessName): Value =>
    name === "endChain"
      ? requests[name].data.truncate(MARK_BITS)
      : Constant(accessesOn(ACCESSES[name][0]).indexOf(name), CODE_BITS);
  const isOn = (channel: Channel): Value => Any(...accessesOn(channel).map((name) => chosen[name]));
  const held = m.pipe(
    "held",
    {
      base: Switch(basePlace, row),
      offset: field("offset"),
      lastByte: field("lastByte"),
      code: ofChosen(codeOf),
      is: Object.fromEntries(CHANNELS.map((channel) => [channel, isOn(channel)])) as Record<Channel, Value>,
    },
    isHeld.not(),
  );
  const takes = m.wire("takes", offers.and(field("valid")));
  const writeData = m.pipe("write_data", field("data", accessesOn("write")), hasWrite.not());

  const isRead = held.is.ring.or(held.is.buffer);
  const leaves = m.wire("leaves", isHeld.andNot(isRead.and(arvalid)));
  m.update(isHeld, takes.or(isHeld.andNot(leaves)));
  // Both high halves are ready before the carry, so that it does not have to run through 64 bits.
  const [low, high] = held.base.split(ADDRESS_BITS / 2);
  const sum = m.wire("low_sum", low.addWithCarry(held.offset.extend(low.width)));
  const address = m.wire("address", Concat(If(sum.msb, high.add(1), high), sum.truncate(low.width)));
  const { lane } = plan.bits;
  const span = m.wire(
    "span",
    address
      .truncate(lane)
      .extend(lane + 8)
      .add(held.lastByte.extend(lane + 8)),
  );
  const ar = m.pipe("ar", { id: held.is.buffer, addr: address, len: span.slice(lane) }, arvalid.not());
  m.update(arvalid, If(arvalid, inputs.arready.not(), isHeld.and(isRead)));

  const writeIsValid = m.register("write_is_valid", 1, 0);
  const writeLeaves = writeIsValid.and(inputs.takesWrite);
  m.update(hasWrite, takes.and(isOn("write")).or(hasWrite.andNot(writeLeaves)));
  m.update(writeIsValid, isHeld.and(held.is.write).or(writeIsValid.andNot(writeLeaves)));
  const written = m.pipe("write", { address, bytes: held.lastByte.truncate(4).add(1) }, writeIsValid.not());

  const issued = {
    ...m.pipeWithReset(
      "issued",
      Object.fromEntries(CHANNELS.map((channel) => [channel, leaves.and(held.is[channel])])),
    ),
    ...m.pipe("issued", {
      code: held.code,
      firstByte: address.truncate(PLACE_BITS),
      lastByte: address.truncate(PLACE_BITS).add(held.lastByte.truncate(PLACE_BITS)),
    }),
  } as Issued;
  return {
    grants,
    ar: { ...ar, valid: arvalid },
    write: { valid: writeIsValid, payload: { ...written, data: writeData.extend(64) } },
    issued,
    isBusy: Any(isHeld, arvalid, hasWrite, ...CHANNELS.map((channel) => issued[channel])),
  };
}
