import {
  All,
  Join,
  modulesOf,
  printVerilog,
  snakeCase,
  type Property,
  type Value,
  type VerilogFile,
} from "../hdl/lang/index.js";
import { Implies, type Statements } from "./harness.js";
import type { Setup } from "./proof.js";

/** The output ports of a problem. Each has a bit for each assertion or cover. */
const GOALS = ["fails", "reaches"] as const;
type Goal = (typeof GOALS)[number];

/** Only the registers that this Yosys command names have a power-up value. The design's own have none. */
export const powerUpCommand = (top: string): string => `setattr -set init 0 ${top}/w:proof_*_reg`;

/** A setup as Verilog, with its properties both as SystemVerilog statements and as output ports. */
export interface Problem {
  readonly top: string;
  readonly files: readonly VerilogFile[];
  readonly assertions: readonly string[];
  readonly covers: readonly string[];
}

/** The wire that is high while a statement holds. */
export const wireOf = (kind: Property["kind"], name: string): string => `${kind}_${snakeCase(name)}_holds`;

export function stateProblem({ harness }: Setup): Problem {
  const { top } = harness;
  // What only a simulation's assertions read would come along, with all the logic behind it.
  for (const module of modulesOf(top)) module.assertions.length = 0;
  const named = (kind: Property["kind"], statements: Statements): [string, Value][] =>
    Object.entries(statements).map(([name, holds]) => [snakeCase(name), top.wire(wireOf(kind, name), holds)]);
  const assertions = named("assert", harness.assertions);
  const assumptions = named("assume", harness.assumptions);
  const covers = named("cover", harness.covers);
  const all = (statements: [string, Value][]): Value => All(...statements.map(([, holds]) => holds));
  const hasEver = (name: string, event: Value): Value => {
    const happened = top.register(`proof_${name}`, 1);
    top.update(happened, happened.or(event));
    return happened;
  };

  // A run starts in any state, with one cycle of reset. Reset may come again at any time.
  const hasBegun = hasEver("has_begun", All());
  top.property("assume", "begins_with_reset", hasBegun.or(top.reset));
  for (const [name, holds] of assumptions) top.property("assume", `assume_${name}`, Implies(hasBegun, holds));
  for (const [name, holds] of assertions) top.property("assert", `assert_${name}`, Implies(hasBegun, holds));
  for (const [name, holds] of covers) top.property("cover", `cover_${name}`, hasBegun.and(holds));

  const strays = top.wire("strays", hasBegun.andNot(all(assumptions)).or(hasBegun.or(top.reset).not()));
  const counts = All(hasBegun, strays.not(), hasEver("has_strayed", strays).not());

  const goals: Record<Goal, Value[]> = {
    fails: assertions.map(([, holds]) => counts.andNot(holds)),
    reaches: covers.map(([, holds]) => counts.and(holds)),
  };
  for (const goal of GOALS) top.output(goal, Join(goals[goal]));
  return {
    top: top.name,
    files: printVerilog(top),
    assertions: assertions.map(([name]) => name),
    covers: covers.map(([name]) => name),
  };
}
