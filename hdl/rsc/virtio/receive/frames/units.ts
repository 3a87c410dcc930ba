import {
  All,
  Any,
  If,
  type Bundle,
  type Fields,
  type Module,
  type Stream,
  type Value,
} from "../../../../lang/index.js";
import type { Plan } from "../../../plan.js";
import type { FromReceivePath } from "../../records.js";
import type { Summary } from "./intake.js";
import type { Step } from "./sequencer.js";
import { bufferLayout, LENGTH_BITS, widthsOf, type BufferLayout } from "../shape.js";

type UnitLayout = Readonly<
  Record<"head" | "last", BufferLayout> &
    Record<"used" | "total" | "filled" | "end" | "isOpen" | "isMerged" | "hasTrailer", number>
>;

export function unitLayout(plan: Plan): UnitLayout {
  const [buffer, { chain }] = [bufferLayout(plan), widthsOf(plan)];
  return {
    ...{ head: buffer, last: buffer, used: chain, total: chain, filled: LENGTH_BITS, end: LENGTH_BITS },
    ...{ isOpen: 1, isMerged: 1, hasTrailer: 1 },
  };
}

/** What is kept of a unit between its frames: its `Chain`, and more. `end` counts from its virtio header's start. */
export type Unit = Fields<UnitLayout>;

/** A unit's headers: where they lie, and their new fields. */
export type Headers = Summary & Pick<Step, "framing" | "hasTimestamp" | "payloadStart" | "isVerified">;

/** A step that has its turn. If it `discards`, its unit or frame is thrown away. */
export type Task = Step & Readonly<Record<"discards" | "mayOpen", Value>>;

export type UnitsInputs = {
  readonly step: Stream<Step>;
  readonly summary: Stream<Summary>;
  readonly freeBytes: Value;
  readonly hasSpace: Value;
  readonly orders: Readonly<Record<"cut" | "discardAll" | "dropFrame" | "openNothing", Value>>;
  readonly walker: Readonly<Record<"loads" | "isDone", Value>> & { readonly saved: Stream<Unit> };
};

export type UnitsOutputs = {
  readonly task: Stream<Task>;
  readonly unit: Unit;
  readonly headers: Headers;
  readonly takes: Readonly<Record<"step" | "summary", Value>>;
  readonly lacksRoom: Value;
  readonly isScanning: Value;
  readonly isClosing: Value;
  readonly drops: FromReceivePath["drops"];
};

export function units(m: Module, plan: Plan, inputs: UnitsInputs): UnitsOutputs {
  m.describe("Keeps the open units, and lets a step start once nothing can hold it up half way.", {
    task: "The step in hand. It is valid until it is loaded, and holds until the cycle after it is done.",
    unit: "What the task's entry held.",
    headers: "The headers of the unit in the task's entry.",
    takes: "Takes the head of a queue.",
    lacksRoom: "The next frame does not fit in the free buffers, and nothing else is going on here.",
    isScanning: "A cut is closing every entry.",
    isClosing: "A unit is about to close.",
    drops: "A frame is thrown away.",
  });
  const { step, summary, orders, walker } = inputs;
  const { payload: next } = step;
  const takesStep = m.forward("takes_step", 1);
  const isBusy = m.register("is_busy", 1, 0);
  const canStart = m.wire("can_start", inputs.hasSpace.andNot(isBusy));

  // A cut goes through every entry, ahead of the next step. After reset the same scan clears an entry each cycle.
  const { scans, isClearing } = m.register("scan", { scans: 1, isClearing: 1 }, 1);
  const scanned = m.register("scanned", plan.bits.entry, 0);
  const scansEntry = m.wire("scans_entry", All(canStart, scans, isClearing.not()));
  const movesOn = scansEntry.or(isClearing);
  const endsScan = m.wire("ends_scan", movesOn.and(scanned.eq(plan.flows - 1)));
  m.update(scans, orders.cut.or(scans.andNot(endsScan)));
  m.update(isClearing, isClearing.andNot(endsScan));
  m.update(scanned, If(endsScan, 0, scanned.add(1)), movesOn);

  // A frame is read from the frame FIFO only once. So it waits until it would fit whole, even if it is to join.
  const isChecked = m.pipeWithReset("is_checked", step.valid.andNot(takesStep));
  const width = Math.max(inputs.freeBytes.width, next.frameEnd.width);
  const fits = m.pipe("fits", inputs.freeBytes.extend(width).ge(next.frameEnd.extend(width)));
  const isUnready = next.isEarly.or(orders.discardAll);
  const drops = m.wire("drops_frame", Any(next.isBad, isUnready, orders.dropFrame));
  const hasSummary = m.wire("has_summary", next.joins.or(next.opens).andNot(next.closes));
  m.drive(
    takesStep,
    All(
      canStart.andNot(scans),
      step.valid,
      Any(next.closes, drops, isChecked.and(fits)),
      summary.valid.or(hasSummary.not()),
    ),
  );
  const starts = m.wire("starts", scansEntry.or(takesStep));
  m.update(isBusy, starts.or(isBusy.andNot(walker.isDone)));

  const takesFrame = takesStep.andNot(next.closes);
  const closes = scans.or(next.closes);
  const entry = m.wire("entry", If(scans, scanned, next.entry));
  const task: Task = m.pipe(
    "task",
    {
      ...next,
      ...{ closes, entry },
      discards: If(closes, orders.discardAll, drops),
      mayOpen: next.opens.andNot(orders.openNothing),
      endsJob: next.endsJob.andNot(scans),
    },
    isBusy.not(),
  );

  // Tasks do not overlap, so no word is read while it is being written.
  const isLarge = plan.entryStyle === "block";
  const table = <B extends Bundle>(name: string, enable: Value, address: Value, data: B): B => {
    const word = m.ram(name, {
      style: plan.entryStyle,
      write: { enable, address, data },
      read: { enable: isBusy.not(), address: entry },
    });
    return isLarge ? m.pipe(`${name}_read`, word) : word;
  };
  const { framing, hasTimestamp, payloadStart, isVerified } = next;
  const takesSummary = m.wire("takes_summary", takesStep.and(hasSummary));
  const arrives = isLarge ? m.pipeWithReset("arrives", starts) : starts;
  const valid = m.register("task_valid", 1, 0);
  m.update(valid, arrives.or(valid.andNot(walker.loads)));
  return {
    task: { valid, payload: task },
    unit: table(
      "unit_table",
      walker.saved.valid.or(m.pipeWithReset("clears_entry", isClearing)),
      task.entry,
      walker.saved.payload,
    ),
    headers: table("header_table", takesSummary, next.entry, {
      ...summary.payload,
      ...{ framing, hasTimestamp, payloadStart, isVerified },
    }),
    takes: { step: takesStep, summary: takesSummary },
    lacksRoom: m.pipeWithReset("lacks_room", isChecked.andNot(Any(next.closes, drops, fits, isBusy, scans))),
    isScanning: m.pipeWithReset(
      "is_scanning",
      Any(orders.cut, scans, m.pipeWithReset("has_scanned", scans, isBusy.not())),
    ),
    isClosing: Any(step.valid.and(next.closes), isBusy.and(task.closes)),
    drops: m.pipeWithReset("dropped", {
      bad: takesFrame.and(next.isBad),
      notReady: All(takesFrame, next.isBad.not(), isUnready),
      tooLong: All(takesFrame, next.isBad.or(isUnready).not(), orders.dropFrame),
    }),
  };
}
