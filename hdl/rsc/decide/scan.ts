// One pointer visits the entries of the flow table in turn, one in each cycle. Timers, eviction and closing all
// units act where it points. It moves down the pipeline with the frames, so each stage sees it an entry further back.
import {
  Concat,
  If,
  inStage,
  Join,
  range,
  selfStarting,
  stageOf,
  type Module,
  type Value,
} from "../../lang/index.js";
import type { Plan } from "../plan.js";

const afterReset = ({ flows }: Plan, stage: number): number => ((-stage % flows) + flows) % flows;

/** The entry that the scan is at in `stage`. */
export function scanEntry(m: Module, name: string, plan: Plan, stage: number): Value {
  const entry = m.register(name, plan.bits.entry, afterReset(plan, stage));
  m.update(entry, If(entry.eq(plan.flows - 1), 0, entry.add(1)));
  selfStarting.offer(m, entry);
  return inStage(entry, stage);
}

/** The same, with a bit for each entry. */
export function scanMask(m: Module, name: string, plan: Plan, stage: number): Value {
  const mask = m.register(name, plan.flows, 1n << BigInt(afterReset(plan, stage)));
  m.update(mask, Concat(mask.truncate(plan.flows - 1), mask.msb));
  selfStarting.offer(m, mask);
  return inStage(mask, stage);
}

/** That mask as a later stage sees it. */
export function scanMaskIn(mask: Value, stage: number): Value {
  const steps = stage - stageOf(mask);
  return inStage(Join(range(mask.width).map((entry) => mask.bit((entry + steps) % mask.width))), stage);
}
