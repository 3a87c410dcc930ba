import { readByAssertions } from "./elaborate.js";
import type { LogicPrinter } from "./print-logic.js";
import { block } from "./print-text.js";
import type { Signal } from "./signal.js";

const STANDARD_ERROR = "32'h8000_0002";

/** A module's assertions, with the logic that only they read. It comes after all else has been printed. */
export function assertionLines(printer: LogicPrinter, live: ReadonlySet<Signal>): string[] {
  const { module, expressions, clock } = printer;
  if (module.assertions.length === 0) return [];
  expressions.forgetHelpers();
  const read = readByAssertions(module);
  const own = [...module.signals.values()].filter((signal) => read.has(signal) && !live.has(signal));
  expressions.track(own);
  const checks = (): string[] =>
    module.assertions.flatMap(({ name, fails }) =>
      block(`if (${printer.text(fails, name)})`, [
        `$fdisplay(${STANDARD_ERROR}, "Assertion failed: %m.${name}");`,
        "$stop;",
        "$finish;",
      ]),
    );
  // Before the first reset, registers hold anything.
  const wasReset = expressions.freeName("has_been_reset");
  const [helpers, logic] = printer.withHelpers(() => [
    printer.assignments(own.filter(({ isClocked }) => !isClocked)),
    printer.registers(own.filter(({ isClocked }) => isClocked)),
    [`initial ${wasReset} = 1'b0;`],
    block(`always @(posedge ${clock})`, [
      `if (${printer.text(module.reset, "rst")}) ${wasReset} <= 1'b1;`,
      ...block(`else if (${wasReset})`, checks()),
    ]),
  ]);
  const lines = [`reg  ${wasReset};`, ...printer.declarations(own), ...helpers, ...logic.flat()];
  return [
    "// Assertions, for simulation only",
    "`ifndef SYNTHESIS",
    "`ifndef FORMAL",
    ...lines,
    ...expressions.unusedWires("unused_by_assertions"),
    "`endif",
    "`endif",
  ];
}
