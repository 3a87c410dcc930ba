import { block, indent, remarked } from "./print-text.js";
import type { Signal } from "./signal.js";
import type { Arm, Statement } from "./statement.js";
import type { Value } from "./value.js";

/** Prints an expression. Any wire that it needs is named after `owner`. */
export type Text = (value: Value, owner: string) => string;

/** The statements that set one of `registers`, with the branches that lead to them. */
function pruned(statements: readonly Statement[], registers: ReadonlySet<Signal>): Statement[] {
  return statements.flatMap((statement): Statement[] => {
    if (statement.kind === "set") return registers.has(statement.target) ? [statement] : [];
    const all = statement.arms.map(({ test, body }) => ({ test, body: pruned(body, registers) }));
    const isNeeded = ({ body }: Arm): boolean => body.length > 0;
    // An empty arm of an `if` still keeps the later ones from applying.
    const arms =
      statement.kind === "if" ? all.slice(0, all.findLastIndex(isNeeded) + 1) : all.filter(isNeeded);
    if (arms.length === 0) return [];
    return arms[0].test ? [{ ...statement, arms }] : arms[0].body;
  });
}

function firstTarget(statements: readonly Statement[]): string {
  const [first] = statements;
  return first.kind === "set" ? first.target.name : firstTarget(first.arms.flatMap(({ body }) => body));
}

function linesOf(statement: Statement, text: Text): string[] {
  const owner = firstTarget([statement]);
  if (statement.kind === "set")
    return remarked(`${owner} <= ${text(statement.value, owner)};`, statement.value);
  const bodyOf = ({ body }: Arm): string[] => body.flatMap((each) => linesOf(each, text));
  if (statement.kind === "case") {
    const arms = statement.arms.flatMap((arm) => block(`${text(arm.test as Value, owner)}:`, bodyOf(arm)));
    return [`case (${text(statement.selector, owner)})`, ...indent([...arms, "default: ;"]), "endcase"];
  }
  const arms = statement.arms.flatMap((arm, index) => [
    ...remarked(
      `${index > 0 ? "end else " : ""}${arm.test ? `if (${text(arm.test, owner)}) ` : ""}begin`,
      arm.test,
    ),
    ...indent(bodyOf(arm)),
  ]);
  return [...arms, "end"];
}

export const statementLines = (
  statements: readonly Statement[],
  registers: readonly Signal[],
  text: Text,
): string[] => pruned(statements, new Set(registers)).flatMap((statement) => linesOf(statement, text));
