import {
  bitsFor,
  Constant,
  Join,
  range,
  Repeat,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { counter } from "../../lib/index.js";
import type { QueueClass } from "../shape.js";

export type WindowInputs = Readonly<Record<"inFlight" | "isOpen" | "hasRoom" | "isTight", Value>> &
  Readonly<Record<"delivered" | "consumed" | "demand", Flow<Value>>>;

/** All of a class's entries in flight count against each of its queues. So the emptier a queue, the longer it may go on. */
export function window(m: Module, kind: QueueClass, inputs: WindowInputs): { readonly wanted: Value } {
  m.describe(`Says which ${kind.name} queues should fetch more buffers.`, {
    wanted: "A bit for each queue.",
  });
  const { inFlight } = inputs;
  const width = Math.max(bitsFor(kind.mostHeld), inFlight.width);
  const allowed = m.pipe(
    "allowed",
    Constant(kind.window, inFlight.width + 1).sub(inFlight.extend(inFlight.width + 1)),
  );
  const isIdle = m.pipe("is_idle", inFlight.eq(0));
  const names = ({ valid, payload }: Flow<Value>, queue: number): Value =>
    kind.isStock ? valid.and(payload.eq(queue)) : valid;
  const wanted = range(kind.isStock ? kind.queues : 1).map((queue) => {
    const steps = m.pipeWithReset(`steps_${queue}`, {
      up: names(inputs.delivered, queue),
      down: names(inputs.consumed, queue),
    });
    const held = counter(m, `held_${queue}`, width, steps);
    const isLow = held.lt(allowed.truncate(inFlight.width).extend(width)).andNot(allowed.msb);
    const isInDemand = m.pipeWithReset(`is_in_demand_${queue}`, names(inputs.demand, queue));
    return isLow.and(isInDemand.or(inputs.isTight.not())).or(isInDemand.and(isIdle));
  });
  const open = Repeat(inputs.isOpen.and(inputs.hasRoom), wanted.length);
  return {
    wanted: Repeat(m.pipeWithReset("is_wanted", Join(wanted).and(open)), kind.queues / wanted.length),
  };
}
