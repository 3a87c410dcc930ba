// What a job means: the books before it, and after each of its beats.
import { All, Choose, Concat, Constant, Gate, If, type Value } from "../../hdl/lang/index.js";
import type { Job } from "../../hdl/rsc/stream/dispatcher.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Select, Sum } from "../harness.js";
import type { OpenUnit } from "../seam.js";

export type Entry = OpenUnit & { readonly slot: Value };

/** After some jobs: the open units, the next ticket, the frame FIFO's next beat, and whether the byte has come by. */
export type Books = { readonly entries: readonly Entry[] } & Readonly<
  Record<"ticket" | "pointer" | "hasByte", Value>
>;

/** What travels beside a job. `swept` has a bit for each entry. */
export type Errand = { readonly before: Books; readonly swept: Value; readonly bringsByte: Value };

export type Task = Errand & {
  readonly job: Job;
  /** After the sweeps, and the unit that the frame closes without joining it. */
  readonly midway: Books;
  readonly after: Books;
  /** The frame's entry as the frame finds it. */
  readonly own: Entry;
} & Readonly<Record<"isInUnit" | "isAlone" | "closesFirst" | "slot" | "payloadStart" | "lastIndex", Value>>;

const changing = (books: Books, entry: Value, condition: Value, change: Partial<Entry>): Entry[] =>
  books.entries.map((each, at) => Choose(condition.and(entry.eq(at)), { ...each, ...change }, each));

/** The frame's unit once the frame is stored up to its byte `last`. */
function unitUpTo(task: Pick<Task, "job" | "own" | "slot" | "payloadStart">, last: Value): Entry {
  const { job, own, slot, payloadStart } = task;
  const lastOfPayload = If(last.lt(job.lastPayloadByte), last, job.lastPayloadByte);
  const added = Gate(lastOfPayload.ge(payloadStart), lastOfPayload.sub(payloadStart).add(1));
  const grown = own.lastPayloadByte.add(added);
  return {
    ...{ isOpen: ALWAYS, slot },
    lastByte: If(job.joins, grown, last),
    lastPayloadByte: If(job.joins, grown, lastOfPayload),
  };
}

export function taskOf(h: CoreHarness, job: Job, errand: Errand): Task {
  const { before, swept } = errand;
  const { width } = before.ticket;
  const closesFirst = job.closesUnit.andNot(job.joins);
  const entries = before.entries.map((entry, at) => ({
    ...entry,
    isOpen: entry.isOpen.andNot(swept.bit(at).or(closesFirst.and(job.entry.eq(at)))),
  }));
  const midway = h.shared({ ...before, entries, ticket: Sum(width, before.ticket, job.sweeps, closesFirst) });
  const own = h.shared(Select(job.entry, midway.entries));
  const isInUnit = job.joins.or(job.opens);
  const facts = h.shared({
    ...{ isInUnit, closesFirst, isAlone: job.hasFrame.andNot(isInUnit) },
    slot: If(job.joins, own.slot, job.slot),
    payloadStart: Concat(job.payloadWord, Constant(0n, 1)).extend(job.lastByte.width),
    lastIndex: Gate(job.hasFrame, job.lastByte.slice(h.plan.bits.lane)),
  });
  const closesLast = job.joins.and(job.closesUnit);
  const unit = h.shared({ ...unitUpTo({ job, own, ...facts }, job.lastByte), isOpen: closesLast.not() });
  const after = h.shared({
    entries: changing(midway, job.entry, isInUnit, unit),
    ticket: Sum(width, midway.ticket, closesLast.or(facts.isAlone)),
    pointer: Sum(before.pointer.width, before.pointer, facts.lastIndex, job.hasFrame),
    hasByte: before.hasByte.or(errand.bringsByte),
  });
  return { ...errand, ...facts, job, midway, after, own };
}

/** The books after the beat `index` of a frame that has more. The chosen byte is at `offset` of its frame. */
export function booksAfterBeat(h: CoreHarness, task: Task, index: Value, offset: Value): Books {
  const { lane } = h.plan.bits;
  const { midway, job } = task;
  const unit = h.shared(unitUpTo(task, Concat(index, Constant(0n, lane).not())));
  return {
    entries: changing(midway, job.entry, task.isInUnit, unit),
    ticket: midway.ticket,
    pointer: midway.pointer.add(index.extend(midway.pointer.width)).add(1),
    hasByte: midway.hasByte.or(task.bringsByte.and(index.ge(offset.slice(lane)))),
  };
}

/** Whether the job's fields fit each other and the books. */
export function isWellFormed({ plan }: CoreHarness, task: Task): Value {
  const { job, before, swept, own, payloadStart } = task;
  const { joins, opens, hasFrame, lastByte, lastPayloadByte } = job;
  const wide = (value: Value): Value => value.extend(lastByte.width + 1);
  const payloadBytes = wide(lastPayloadByte).add(1).sub(wide(payloadStart));
  const wasOpen = before.entries.map(({ isOpen }, at) => isOpen.andNot(swept.bit(at)));
  return All(
    job.sweeps.eq(Sum(job.sweeps.width, ...swept.split(1))),
    ...before.entries.map(({ isOpen }, at) => Implies(swept.bit(at), isOpen)),
    job.isSingleBeat.eq(task.lastIndex.eq(0)),
    Implies(joins.or(job.closesUnit), hasFrame, Select(job.entry, wasOpen)),
    Implies(task.isInUnit, hasFrame, joins.ne(opens), lastPayloadByte.le(lastByte)),
    Implies(opens, own.isOpen.not()),
    Implies(task.bringsByte, hasFrame, before.hasByte.not()),
    If(
      joins,
      All(
        payloadBytes.msb.not(),
        job.hasPayload.eq(payloadBytes.any()),
        wide(own.lastPayloadByte).add(payloadBytes).lt(plan.maxFrame),
        job.setback.eq(payloadStart.sub(own.lastPayloadByte).sub(1).truncate(job.setback.width)),
      ),
      All(job.setback.eq(0), job.payloadWord.eq(0)),
    ),
  );
}
