import { Gate, If, Probe, selfStarting, type Channel, type Module, type Value } from "../../lang/index.js";
import { counter } from "../../lib/index.js";
import { INDEX_BITS } from "../layout.js";
import { bitOf, column, lookup, rowFlags, takeTurns, type Column, type RowEvent } from "../queue-table.js";
import { rowCount, type DeviceShape } from "../shape.js";
import { ringBits, type ElementOutputs } from "./elements.js";

/** What a write of the used index tells the driver: that index, and how many groups lie before it. */
export type Shown = Readonly<Record<"row" | "index" | "groups", Value>>;

/** `count` elements, from used index `from`, which is `entry` of the driver's ring. If it `shows`, `shown` follows it. */
export type Run = Readonly<Record<"from" | "entry" | "count" | "end" | "shows", Value>> & {
  readonly shown: Shown;
};

export type RunMakerInputs = Pick<ElementOutputs, "tail" | "whole" | "groups" | "endsGroup" | "presses"> & {
  readonly wipe: RowEvent;
  readonly sizeMask: Column;
  readonly mayStart: Value;
};

export type RunMakerOutputs = Readonly<Record<"unshown" | "isIdle", Value>> & { readonly run: Channel<Run> };

/** Runs are 2 to this many cycles apart, unless a ring presses. So a lone element goes at once, and many go together. */
const PACE_BITS = 6;

/** Its copies of the columns. */
export const runProbe = new Probe<readonly [sent: Value, tail: Value, whole: Value, sizeMask: Value]>(
  "the run maker",
);

export function runMaker(m: Module, shape: DeviceShape, inputs: RunMakerInputs): RunMakerOutputs {
  m.describe(
    "Takes all elements that a queue has gathered, as far as they lie in one piece. The queues take turns.",
    {
      run: "Elements to write.",
      unshown: "While it is idle, a bit for each queue with a whole group that is in no run yet.",
      isIdle: "No queue has its turn.",
    },
  );
  const flags = m.forward("flags", { unshown: rowCount(shape), pressing: rowCount(shape) });
  const isResting = m.forward("is_resting", 1);
  const step = m.stateMachine("step", ["idle", "measuring", "limiting", "summing", "offering"]);
  const isDue = m.pipeWithReset("is_due", isResting.not().or(flags.pressing.any()).and(inputs.mayStart));
  const turn = takeTurns(m, "turn", flags.unshown.or(flags.pressing), step.is("idle").and(isDue));
  const rest = counter(m, "rest", PACE_BITS + 1, { up: isResting, clear: turn.valid });
  m.drive(isResting, rest.msb.not());
  selfStarting.offer(m, rest);

  // These are read in the cycle in which the flags are cleared, so a flag always stands for elements that are left.
  const { row } = turn;
  const sent = m.forward("sent", { valid: 1, row: row.width, data: INDEX_BITS });
  const take = (name: string, from: Column): Value => lookup(m, name, from, row, turn.valid);
  const from = take("from", sent);
  const sizeMask = take("size_mask", inputs.sizeMask);
  const hasGroup = m.pipe("has_group", flags.unshown.at(row), turn.valid);
  const width = ringBits(shape) + 1;
  const tail = take("tail", { ...inputs.tail, data: inputs.tail.data.truncate(width) });
  const whole = take("whole", inputs.whole);
  runProbe.offer(m, [from, tail, whole, sizeMask]);
  const gathered = m.pipe("gathered", tail.sub(from.truncate(width)));
  const toRingEnd = m.pipe(
    "to_ring_end",
    sizeMask
      .extend(INDEX_BITS)
      .andNot(from)
      .truncate(width - 1)
      .addWithCarry(1),
  );
  const isCut = m.pipe("is_cut", gathered.gt(toRingEnd));
  const count = m.pipe("count", If(isCut, toRingEnd, gathered));
  const end = m.wire("run_end", from.add(count.extend(INDEX_BITS)));
  const run = m.offer("run", step.is("offering"), {
    ...{ from, count, end },
    entry: from.truncate(sizeMask.width).and(sizeMask),
    shows: hasGroup.andNot(isCut),
    shown: { row, index: whole, groups: take("groups", inputs.groups) },
  });
  m.drive(sent, column(m, "moved", inputs.wipe, { valid: run.fires, row, data: end }));
  step.in("idle", () => m.when(turn.valid, () => step.goto("measuring")));
  step.in("measuring", () => step.goto("limiting"));
  step.in("limiting", () => step.goto("summing"));
  step.in("summing", () => step.goto("offering"));
  step.in("offering", () => m.when(run.ready, () => step.goto("idle")));

  const clear = m.wire("served", bitOf(shape, turn));
  const left = m.wire("left", bitOf(shape, { valid: step.is("summing").and(isCut), row }));
  m.drive(flags, {
    unshown: rowFlags(m, "is_unshown", {
      set: bitOf(shape, inputs.endsGroup).or(Gate(hasGroup, left)),
      clear,
    }),
    pressing: rowFlags(m, "is_pressing", { set: bitOf(shape, inputs.presses).or(left), clear }),
  });
  return { run, unshown: flags.unshown, isIdle: step.is("idle").andNot(turn.valid) };
}
