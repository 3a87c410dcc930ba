// What a request means: the books before it, and after each of its beats.
import { All, Choose, Concat, Constant, Gate, If, type Value } from "../../hdl/lang/index.js";
import type { WriteRequest } from "../../hdl/rsc/stream/dispatcher.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Select, Sum } from "../harness.js";
import type { OpenUnit } from "../seam.js";

export type Entry = OpenUnit & { readonly slot: Value };

/** After some requests: the open units, the next ticket, the frame FIFO's next beat, and whether the byte came. */
export type Books = { readonly entries: readonly Entry[] } & Readonly<
  Record<"ticket" | "pointer" | "hasByte", Value>
>;

/** What travels beside a request. `swept` has a bit for each entry. */
export type Errand = { readonly before: Books; readonly swept: Value; readonly bringsByte: Value };

export type Task = Errand & {
  readonly request: WriteRequest;
  /** After the sweeps, and the unit that the frame closes without joining it. */
  readonly midway: Books;
  readonly after: Books;
  /** The frame's entry as the frame finds it. */
  readonly own: Entry;
} & Readonly<Record<"isInUnit" | "isAlone" | "closesFirst" | "slot" | "payloadStart" | "lastIndex", Value>>;

const changing = (books: Books, entry: Value, condition: Value, change: Partial<Entry>): Entry[] =>
  books.entries.map((each, at) => Choose(condition.and(entry.eq(at)), { ...each, ...change }, each));

/** The frame's unit once the frame is stored up to its byte `last`. */
function unitUpTo(task: Pick<Task, "request" | "own" | "slot" | "payloadStart">, last: Value): Entry {
  const { request, own, slot, payloadStart } = task;
  const lastOfPayload = If(last.lt(request.lastPayloadByte), last, request.lastPayloadByte);
  const added = Gate(lastOfPayload.ge(payloadStart), lastOfPayload.sub(payloadStart).add(1));
  const grown = own.lastPayloadByte.add(added);
  return {
    ...{ isOpen: ALWAYS, slot },
    lastByte: If(request.joins, grown, last),
    lastPayloadByte: If(request.joins, grown, lastOfPayload),
  };
}

export function taskOf(h: CoreHarness, request: WriteRequest, errand: Errand): Task {
  const { before, swept } = errand;
  const { width } = before.ticket;
  const closesFirst = request.closesUnit.andNot(request.joins);
  const entries = before.entries.map((entry, at) => ({
    ...entry,
    isOpen: entry.isOpen.andNot(swept.bit(at).or(closesFirst.and(request.entry.eq(at)))),
  }));
  const midway = h.shared({
    ...before,
    entries,
    ticket: Sum(width, before.ticket, request.sweeps, closesFirst),
  });
  const own = h.shared(Select(request.entry, midway.entries));
  const isInUnit = request.joins.or(request.opens);
  const facts = h.shared({
    ...{ isInUnit, closesFirst, isAlone: request.hasFrame.andNot(isInUnit) },
    slot: If(request.joins, own.slot, request.slot),
    payloadStart: Concat(request.payloadWord, Constant(0n, 1)).extend(request.lastByte.width),
    lastIndex: Gate(request.hasFrame, request.lastByte.slice(h.plan.bits.lane)),
  });
  const closesLast = request.joins.and(request.closesUnit);
  const unit = h.shared({
    ...unitUpTo({ request, own, ...facts }, request.lastByte),
    isOpen: closesLast.not(),
  });
  const after = h.shared({
    entries: changing(midway, request.entry, isInUnit, unit),
    ticket: Sum(width, midway.ticket, closesLast.or(facts.isAlone)),
    pointer: Sum(before.pointer.width, before.pointer, facts.lastIndex, request.hasFrame),
    hasByte: before.hasByte.or(errand.bringsByte),
  });
  return { ...errand, ...facts, request, midway, after, own };
}

/** The books after the beat `index` of a frame that has more. The chosen byte is at `offset` of its frame. */
export function booksAfterBeat(h: CoreHarness, task: Task, index: Value, offset: Value): Books {
  const { lane } = h.plan.bits;
  const { midway, request } = task;
  const unit = h.shared(unitUpTo(task, Concat(index, Constant(0n, lane).not())));
  return {
    entries: changing(midway, request.entry, task.isInUnit, unit),
    ticket: midway.ticket,
    pointer: midway.pointer.add(index.extend(midway.pointer.width)).add(1),
    hasByte: midway.hasByte.or(task.bringsByte.and(index.ge(offset.slice(lane)))),
  };
}

/** Whether the request's fields fit each other and the books. */
export function isWellFormed({ plan }: CoreHarness, task: Task): Value {
  const { request, before, swept, own, payloadStart } = task;
  const { joins, opens, hasFrame, lastByte, lastPayloadByte } = request;
  const wide = (value: Value): Value => value.extend(lastByte.width + 1);
  const payloadBytes = wide(lastPayloadByte).add(1).sub(wide(payloadStart));
  const wasOpen = before.entries.map(({ isOpen }, at) => isOpen.andNot(swept.bit(at)));
  return All(
    request.sweeps.eq(Sum(request.sweeps.width, ...swept.split(1))),
    ...before.entries.map(({ isOpen }, at) => Implies(swept.bit(at), isOpen)),
    request.isSingleBeat.eq(task.lastIndex.eq(0)),
    Implies(joins.or(request.closesUnit), hasFrame, Select(request.entry, wasOpen)),
    Implies(task.isInUnit, hasFrame, joins.ne(opens), lastPayloadByte.le(lastByte)),
    Implies(opens, own.isOpen.not()),
    Implies(task.bringsByte, hasFrame, before.hasByte.not()),
    If(
      joins,
      All(
        payloadBytes.msb.not(),
        request.hasPayload.eq(payloadBytes.any()),
        wide(own.lastPayloadByte).add(payloadBytes).lt(plan.maxFrame),
        request.shift.eq(payloadStart.sub(own.lastPayloadByte).sub(1).truncate(request.shift.width)),
      ),
      All(request.shift.eq(0), request.payloadWord.eq(0)),
    ),
  );
}
