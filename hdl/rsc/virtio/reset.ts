import type { Module, Value } from "../../lang/index.js";
import { placer, type Place } from "../block.js";
import type { Plan } from "../plan.js";

/** Like `placer`, for blocks that start over when the driver resets the device. */
export const clearedPlacer =
  (m: Module, plan: Plan, clears: Value): Place =>
  (name, block, inputs) => {
    const outputs = placer(m, plan)(name, block, inputs);
    m.resetChild(name, clears);
    return outputs;
  };
