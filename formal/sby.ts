import { powerUpCommand, type Problem } from "./problem.js";
import type { Setup } from "./proof.js";

const ENGINES = { induction: "smtbmc yices", pdr: "abc pdr", bounded: "abc bmc3" } as const;

/** The same proof for SymbiYosys, in two tasks: `prove` and `cover`. */
export function sbyFile({ method, reach }: Setup, { top, files }: Problem): string {
  // SymbiYosys counts the first cycle of an induction, in which no property applies yet.
  const depth = method.kind === "pdr" ? [] : [method.kind === "induction" ? method.depth + 1 : method.depth];
  const sections = {
    tasks: ["prove", "cover"],
    options: [
      `prove: mode ${method.kind === "bounded" ? "bmc" : "prove"}`,
      ...depth.map((cycles) => `prove: depth ${cycles}`),
      "cover: mode cover",
      `cover: depth ${reach}`,
    ],
    engines: [`prove: ${ENGINES[method.kind]}`, "cover: smtbmc yices"],
    script: [
      ...files.map(({ name }) => `read_verilog -formal ${name}`),
      powerUpCommand(top),
      `prep -flatten -top ${top}`,
    ],
    files: files.map(({ name }) => `rtl/${name}`),
  };
  return Object.entries(sections)
    .map(([title, lines]) => `[${title}]\n${lines.join("\n")}\n`)
    .join("\n");
}
