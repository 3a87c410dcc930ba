// The completion writer: elements -> run maker -> ring writer. Each queue's groups are shown in the order in which they came.
import {
  Any,
  Constant,
  Gate,
  If,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter, priorityArbiter } from "../../lib/index.js";
import type { WriteClient, WriteProgress } from "../../lib/write-request.js";
import type { EventWrite } from "../fetch/index-watcher.js";
import { LENGTH_BITS } from "../layout.js";
import type { Completion } from "../ports.js";
import { bitOf, queuesIn, type QueueSetup, type RowEvent } from "../queue-table.js";
import {
  byClass,
  idBits,
  isOf,
  log2,
  placer,
  rowBits,
  rowOf,
  type ByClass,
  type DeviceShape,
} from "../shape.js";
import { elements } from "./elements.js";
import { ringWriter, SHOWS_IN_FLIGHT } from "./ring-writer.js";
import { runMaker, type Shown } from "./run-maker.js";

export type CompleterInputs = {
  readonly wipe: RowEvent;
  readonly setup: QueueSetup;
  readonly completions: ByClass<Channel<Completion>>;
  readonly eventWrite: Channel<EventWrite>;
  readonly progress: WriteProgress;
  readonly fence: Value;
};

export type CompleterOutputs = Required<WriteClient> & {
  readonly shown: Flow<Shown>;
  readonly eventIsWritten: RowEvent;
  readonly isFenced: Value;
  readonly isShowing: ByClass<Value>;
};

type FenceInputs = Readonly<
  Record<"fence" | "isTaking" | "isIdle" | "unshown" | "inFlight" | "isShown", Value>
> & { readonly shows: RowEvent };

/** Follows the groups from before the fence through each step. Those behind it do not have to wait. */
function fencing(m: Module, shape: DeviceShape, inputs: FenceInputs): { readonly isFenced: Value } {
  m.describe("Tells when all groups from before a fence have been shown.");
  const step = m.stateMachine("step", ["open", "entering", "storing", "marking", "running", "showing"]);
  const awaited = m.register("awaited", { rows: inputs.unshown.width, indexes: inputs.inFlight.width });
  step.in("entering", () => m.when(inputs.isTaking, () => step.goto("storing")));
  step.in("storing", () => step.goto("marking"));
  step.in("marking", () => {
    m.set(awaited.rows, inputs.unshown);
    m.when(inputs.isIdle, () => step.goto("running"));
  });
  step.in("running", () => {
    m.set(awaited.rows, awaited.rows.andNot(bitOf(shape, inputs.shows)));
    m.when(awaited.rows.eq(0), () => step.goto("showing"));
  });
  step.in("showing", () => m.when(awaited.indexes.eq(0), () => step.goto("open")));
  m.set(
    awaited.indexes,
    If(step.is("showing"), awaited.indexes, inputs.inFlight).sub(
      inputs.isShown.extend(inputs.inFlight.width),
    ),
  );
  m.when(inputs.fence, () => step.goto("entering"));
  return { isFenced: step.is("open").not() };
}

export function completer(m: Module, shape: DeviceShape, inputs: CompleterInputs): CompleterOutputs {
  m.describe("Writes completions to the used rings.");
  const { wipe, setup, progress, eventWrite } = inputs;
  const place = placer(m, shape);
  const back = m.forward("feedback", { freed: { valid: 1, row: rowBits(shape), data: 4 }, mayStart: 1 });
  const tagged = shape.classes.map((kind) =>
    inputs.completions[kind.name].map(({ queue, id, length, isLast }) => ({
      row: rowOf(shape, kind, queue),
      id: id.extend(idBits(shape)),
      length: length.extend(LENGTH_BITS),
      isLast,
    })),
  );
  // The busiest class comes last.
  const completion = priorityArbiter(m, "completion", tagged.toReversed());
  const { data, isTaking, isBusy, ...gathered } = place("elements", elements, {
    wipe,
    completion,
    freed: back.freed,
    read: progress.read,
  });
  const { run, unshown, isIdle } = place("run_maker", runMaker, {
    ...gathered,
    wipe,
    sizeMask: setup.sizeMask,
    mayStart: back.mayStart,
  });
  const { hasRead, acknowledged } = progress;
  const { freed, ...written } = place("ring_writer", ringWriter, {
    wipe,
    setup,
    run,
    eventWrite,
    hasRead,
    acknowledged,
  });
  const { shown } = written;

  const shows = {
    valid: m.pipeWithReset("shows", run.fires.and(run.payload.shows)),
    row: run.payload.shown.row,
  };
  const flying = (name: string, counts: (row: Value) => Value): Value =>
    counter(m, name, log2(SHOWS_IN_FLIGHT) + 1, {
      up: shows.valid.and(counts(shows.row)),
      down: shown.valid.and(counts(shown.payload.row)),
    });
  const inFlight = flying("in_flight", () => Constant(1n, 1));
  m.drive(back, { freed, mayStart: inFlight.lt(SHOWS_IN_FLIGHT - 1) });
  const { isFenced } = place("fencing", fencing, {
    ...{ fence: inputs.fence, isTaking, unshown, inFlight, shows },
    ...{ isIdle: isIdle.andNot(shows.valid), isShown: shown.valid },
  });
  return {
    ...{ ...written, data, isFenced },
    isShowing: byClass(shape, (kind) => {
      const isOwn = (row: Value): Value => isOf(shape, kind, row);
      const isRunning = Gate(isOwn(shows.row), isIdle.not().or(shows.valid));
      return Any(
        isBusy,
        queuesIn(shape, kind, unshown).any(),
        isRunning,
        flying(`${kind.name}_in_flight`, isOwn).any(),
      );
    }),
  };
}
