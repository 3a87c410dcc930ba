// Lemmas from the seam to the page linker: the requests are the verdicts, in order, and the writer takes their beats.
import { All, Choose, If, Join, range, type Bundle, type Value } from "../../hdl/lang/index.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import { dispatcher, dispatcherProbe } from "../../hdl/rsc/stream/dispatcher.js";
import { writer, writerProbe } from "../../hdl/rsc/stream/writer.js";
import { followBeats } from "../beats.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, NEVER, Same, Sum, zeros } from "../harness.js";
import { layOutQueue } from "../queue.js";
import type { Arrivals } from "./arrivals.js";
import { byteAt, type Claim } from "./claim.js";
import { lineUp } from "../line.js";
import { SMALL, type Choices } from "./small-core.js";
import { booksAfterBeat, isWellFormed, taskOf, type Books, type Errand, type Task } from "./tasks.js";

/** A stage of the writer. All but `valid` hold until its next beat, and `books` count this one in. */
export type Step = { readonly task: Task; readonly books: Books } & Readonly<
  Record<"valid" | "index" | "hasMore", Value>
>;

/** A request that the page linker has not begun, or not finished. */
export type Pending = Readonly<Record<"isNew" | "isUnfinished", Value>> & { readonly task: Task };

export interface Requests {
  /** After all verdicts so far. */
  readonly books: Books;
  /** The beat that the writer has taken, that the page linker is at, and that it has done. */
  readonly stepped: Step;
  readonly placed: Step;
  readonly done: Step;
  readonly pending: readonly Pending[];
  /** The books between any two requests, from the page linker's last to the seam. */
  readonly between: readonly Books[];
}

const [FETCHED, PLACED, DONE] = [2, 3, 4];

/** The books at the seam, and the sweeps that wait there for a request, as a request of their own. */
function atTheSeam(
  h: CoreHarness,
  choices: Choices,
  claim: Claim,
  { decided }: Arrivals,
): { books: Books; waiting: Task; errand: Errand } {
  const { top } = h;
  const { frame } = choices.verdict;
  const entries = choices.seam.units.map((unit, at) => ({
    ...unit,
    slot: top.pipeWithReset(`ghost_slot_of${at}`, choices.newSlot, frame.opens.and(frame.entry.eq(at))),
  }));
  const books = { entries, ticket: claim.nextTicket, pointer: decided.pointer, hasByte: decided.hasByte };
  const held = top.register("ghost_waiting_sweeps", SMALL.flows, 0);
  const swept = held.or(Join(choices.sweeps.map(({ isSwept }) => isSwept)));
  const { pushes, waitingSweeps: sweeps } = h.probe(dispatcherProbe);
  top.update(held, If(pushes, 0, swept));

  const before = h.shared({
    ...books,
    entries: entries.map((entry, at) => ({ ...entry, isOpen: entry.isOpen.or(held.bit(at)) })),
    ticket: books.ticket.sub(sweeps.extend(SMALL.ticketBits)),
  });
  const request = {
    ...zeros(h.portsOf(dispatcher).outputs.request.payload),
    sweeps,
    isSingleBeat: ALWAYS,
  };
  return {
    books,
    waiting: taskOf(h, request, { before, swept: held, bringsByte: NEVER }),
    errand: { before, swept, bringsByte: claim.decides },
  };
}

export function followRequests(h: CoreHarness, choices: Choices, claim: Claim, arrivals: Arrivals): Requests {
  const { top } = h;
  const { ahead, entrance } = claim;
  const { unread } = arrivals;
  const { books, waiting, errand } = atTheSeam(h, choices, claim, arrivals);
  const { places, head } = layOutQueue(h, h.probe(dispatcherProbe).requests, SMALL.queueWords, errand);
  const queued = [
    ...places.map(({ valid, word, ghost }) => ({ valid, task: taskOf(h, word, ghost) })),
    { valid: ALWAYS, task: waiting },
  ];
  const between = lineUp(
    h,
    "request",
    queued.map(({ valid, task }) => ({ valid, before: task.before, after: task.after })),
    books,
    (before, after) =>
      All(ahead(before.ticket).le(ahead(after.ticket)), unread(before.pointer).le(unread(after.pointer))),
  );

  const next = { valid: head.valid, lastIndex: queued[0].task.lastIndex };
  const { beat, lastIndex, takesRun } = followBeats(h, h.portsOf(writer).module, next, choices.writerMayGo);
  const first = {
    ...{ valid: beat.valid, index: beat.index, hasMore: beat.last.not() },
    ...top.pipeWithReset("ghost_taken", { word: places[0].word, ghost: places[0].ghost }, takesRun),
  };
  const steps = range(DONE).map((age): Step => {
    const { word, ghost, ...position } = h.pastSinceReset(first, age);
    const task = taskOf(h, word, ghost);
    const partly = booksAfterBeat(h, task, position.index, entrance.offset);
    return { ...position, task, books: h.shared(Choose(position.hasMore, partly, task.after)) };
  });
  const [stepped, fetched, placed, done] = [1, FETCHED, PLACED, DONE].map((stage) => steps[stage - 1]);
  const pending = [
    ...queued.map(({ valid, task }) => ({ isNew: valid, isUnfinished: valid, task })),
    ...steps.map((step) => {
      const isToCome = step === done ? NEVER : step.valid;
      return {
        isNew: isToCome.and(step.index.eq(0)),
        isUnfinished: isToCome.or(step.hasMore),
        task: step.task,
      };
    }),
  ];
  pending.forEach(({ isUnfinished, task }, at) =>
    h.assert({ [`lemma_request${at}_is_well_formed`]: Implies(isUnfinished, isWellFormed(h, task)) }),
  );
  steps.forEach(({ task, books, index, hasMore }, at) =>
    h.assert({
      [`lemma_step${at}`]: All(
        If(hasMore, index.lt(task.lastIndex), index.eq(task.lastIndex)),
        ahead(books.ticket).le(ahead(task.after.ticket)),
        ahead(books.ticket).le(ahead((steps[at - 1]?.books ?? between[0]).ticket)),
      ),
    }),
  );

  steps.slice(1).forEach((older, at) => {
    const { valid, index, task } = steps[at];
    const whole = ({ request, before, swept, bringsByte }: Task): Bundle => ({
      request,
      before,
      swept,
      bringsByte,
    });
    h.assert({
      [`lemma_step${at}_follows`]: If(
        valid.and(index.eq(0)),
        Same(task.before, older.task.after).andNot(older.hasMore),
        All(
          Same(whole(task), whole(older.task)),
          Sum(index.width, older.index, valid).eq(index),
          Implies(valid, older.hasMore),
        ),
      ),
    });
  });

  const run = h.probe(writerProbe).current;
  const data = h.portsOf(ingress).outputs.fetchedData;
  const bringsByte = ({ valid, index, task }: Step): Value =>
    All(valid, task.bringsByte, index.eq(entrance.offset.slice(h.plan.bits.lane)));
  h.assert({
    fetchesOnlyAdmittedBeats: Implies(
      h.portsOf(writer).outputs.fetch,
      unread(arrivals.decided.pointer).any(),
    ),
    lemmaWriterIsInLine: Same(stepped.task.after, between[0]).and(lastIndex.eq(stepped.task.lastIndex)),
    lemmaWritersRequest: Implies(stepped.valid.or(stepped.hasMore), Same(run, first.word)),
    lemmaReadPointer: unread(fetched.books.pointer).eq(0),
    lemmaFetch: All(
      unread(stepped.books.pointer).eq(h.portsOf(writer).outputs.fetch.extend(books.pointer.width)),
      unread(stepped.books.pointer).le(unread(between[0].pointer)),
    ),
    lemmaByteWaits: Implies(
      arrivals.admitted.hasByte.andNot(fetched.books.hasByte),
      arrivals.isStored,
      unread(arrivals.address).lt(unread(arrivals.admitted.pointer)),
    ),
    lemmaByteIsFetched: Implies(bringsByte(placed), byteAt(data, entrance.offset).eq(entrance.value)),
  });
  return {
    books,
    stepped,
    placed,
    done,
    pending,
    between: [...steps.map(({ task }) => task.after).toReversed(), ...between],
  };
}
