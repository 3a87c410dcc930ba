import { readFileSync } from "node:fs";
import {
  elaborate,
  moduleOf,
  modulesOf,
  printVerilog,
  type Module,
  type Signal,
} from "../../../hdl/lang/index.js";
import { ORDER_VARIABLE, SURVEY_ANSWER, type Order } from "../../faults/block-tests.js";
import { sitesLike } from "../../faults/sites.js";

const orderPath = process.env[ORDER_VARIABLE];
const order: Order | undefined = orderPath && JSON.parse(readFileSync(orderPath, "utf8"));

/** A block's inputs still lead to the rest of its core, which the test does not run. */
function signalsInside(module: Module) {
  const modules = new Set(modulesOf(module));
  const isInside = (signal: Signal) =>
    modules.has(moduleOf(signal)) && !(signal.kind === "input" && signal.module === module);
  return new Set([...elaborate(module)].filter(isInside));
}

/** The module's Verilog. Under `rscgen faults` it has the fault that the campaign asks about. */
export function verilogUnderTest(module: Module) {
  if (!order) return printVerilog(module);
  const inside = signalsInside(module);
  const sites = order.mistakes.map((mistake) => sitesLike(inside, mistake));
  if (order.isSurvey)
    throw new Error(
      [SURVEY_ANSWER, ...sites.flatMap((found, index) => (found.length ? index : []))].join(" "),
    );
  for (const site of sites.flat()) site.plant();
  const files = printVerilog(module);
  for (const site of sites.flat()) site.remove();
  return files;
}
