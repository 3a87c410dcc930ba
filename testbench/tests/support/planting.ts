import { readFileSync } from "node:fs";
import { elaborate, printVerilog, type Module } from "../../../hdl/lang/index.js";
import { ORDER_VARIABLE, SURVEY_ANSWER, type Order } from "../../faults/block-tests.js";
import { sitesLike } from "../../faults/sites.js";

const orderPath = process.env[ORDER_VARIABLE];
const order: Order | undefined = orderPath && JSON.parse(readFileSync(orderPath, "utf8"));

/** The module's Verilog. Under `rscgen faults` it has the fault that the campaign asks about. */
export function verilogUnderTest(module: Module) {
  const sites = order?.mistakes.map((mistake) => sitesLike(elaborate(module), mistake)) ?? [];
  if (order?.isSurvey)
    throw new Error(
      [SURVEY_ANSWER, ...sites.flatMap((found, index) => (found.length ? index : []))].join(" "),
    );
  for (const site of sites.flat()) site.plant();
  const files = printVerilog(module);
  for (const site of sites.flat()) site.remove();
  return files;
}
