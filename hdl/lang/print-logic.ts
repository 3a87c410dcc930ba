import type { Module } from "./module.js";
import { ExpressionPrinter, vectorRange } from "./print-expression.js";
import { statementLines } from "./print-statements.js";
import { block, comment, LONGEST_EXPRESSION, remarked, titled } from "./print-text.js";
import type { Ram, Signal } from "./signal.js";
import type { Value } from "./value.js";

const LINE_END_NOTE = "// Ends of delay lines stay flip-flops: a shift register's output is slow";

/** Prints the wires, registers and RAMs of one module. */
export class LogicPrinter {
  readonly expressions: ExpressionPrinter;
  readonly clock: string;

  constructor(
    readonly module: Module,
    signals: readonly Signal[],
  ) {
    this.expressions = new ExpressionPrinter(signals, module.names, LONGEST_EXPRESSION);
    this.clock = module.clocking.clock;
  }

  text(value: Value | undefined, owner: string): string {
    return this.expressions.print(value as Value, owner.replace(/_reg$/, ""));
  }

  /** What `print` gives, after the assignments of the helper wires that it needed. */
  withHelpers(print: () => string[][]): [string[], string[][]] {
    const known = this.expressions.helpers.length;
    const printed = print();
    return [
      this.expressions.helpers.slice(known).map(({ name, text }) => `assign ${name} = ${text};`),
      printed,
    ];
  }

  declarations(signals: readonly Signal[]): string[] {
    return [
      ...signals
        .filter(({ isClocked }) => isClocked)
        .map(({ width, name }) => `reg  ${vectorRange(width)}${name};`),
      ...[
        ...signals.filter(({ kind }) => kind === "wire" || kind === "result"),
        ...this.expressions.helpers,
      ].map(({ width, name }) => `wire ${vectorRange(width)}${name};`),
    ];
  }

  /** The logic, under a heading for each stage. What belongs to no stage comes last. */
  stages(signals: readonly Signal[], lineEnds: ReadonlySet<Signal>): string[][] {
    const logic = signals.filter(
      (signal) => signal.kind !== "input" && signal.kind !== "result" && !isAlias(signal),
    );
    const numbers = [...new Set(logic.map(workingStage))].sort((a, b) => a - b);
    return numbers.flatMap((stage) => {
      const inStage = (...kinds: Signal["kind"][]): Signal[] =>
        logic.filter((signal) => kinds.includes(signal.kind) && workingStage(signal) === stage);
      const ends = inStage("register").filter((register) => lineEnds.has(register));
      const others = inStage("register").filter((register) => !lineEnds.has(register));
      const [helpers, [assignments, ...clocked]] = this.withHelpers(() => [
        this.assignments(inStage("wire", "output")),
        this.registers(others.filter((register) => !isDelay(register))),
        titled("Carried along to later stages", this.registers(others.filter(isDelay))),
        ends.length > 0 ? [LINE_END_NOTE, "(* keep *)", ...this.registers(ends)] : [],
        ...this.rams(inStage("word")),
      ]);
      const title = [`Stage ${stage}`, this.module.headings.get(stage) ?? []].flat().join(": ");
      const heading =
        stage < Infinity
          ? title
          : numbers.length > 1
            ? "State and feedback, which belong to no one stage"
            : "";
      return [comment(heading && `---- ${heading} ----`), [...helpers, ...assignments], ...clocked];
    });
  }

  assignments(wires: readonly Signal[]): string[] {
    return wires.flatMap(({ name, driver }) =>
      remarked(`assign ${name} = ${this.text(driver, name)};`, driver),
    );
  }

  registers(registers: readonly Signal[]): string[] {
    const groups: { enable?: Value; lines: string[]; owner: string }[] = [];
    for (const { name, driver, enable } of registers.filter((register) => !isSet(register))) {
      if (groups.length === 0 || groups[groups.length - 1].enable?.node !== enable?.node)
        groups.push({ enable, lines: [], owner: name });
      groups[groups.length - 1].lines.push(...remarked(`${name} <= ${this.text(driver, name)};`, driver));
    }
    const resets = registers
      .filter(({ resetValue }) => resetValue)
      .map(({ name, resetValue }) => `${name} <= ${this.text(resetValue, name)};`);
    return block(`always @(posedge ${this.clock})`, [
      ...groups.flatMap(({ enable, lines, owner }) =>
        enable ? block(`if (${this.text(enable, owner)})`, lines) : lines,
      ),
      ...statementLines(this.module.statements, registers.filter(isSet), (value, owner) =>
        this.text(value, owner),
      ),
      ...(resets.length > 0 ? block(`if (${this.text(this.module.reset, "rst")})`, resets) : []),
    ]);
  }

  private rams(words: readonly Signal[]): string[][] {
    return words.map((word) => {
      const ram = word.ram as Ram;
      const text = (value: Value): string => this.text(value, ram.name);
      const when = (enable: Value): string => (enable.constant === 1n ? "" : `if (${text(enable)}) `);
      return [
        `(* ram_style = "${ram.style}"${ram.style === "block" ? ", no_rw_check" : ""} *)`,
        `reg ${vectorRange(word.width)}${ram.name} [0:${2 ** ram.writeAddress.width - 1}];`,
        ...block(`always @(posedge ${this.clock})`, [
          `${when(ram.writeEnable)}${ram.name}[${text(ram.writeAddress)}] <= ${text(ram.writeData)};`,
          `${when(ram.readEnable)}${word.name} <= ${ram.name}[${text(ram.readAddress)}];`,
        ]),
      ];
    });
  }
}

export const isAlias = ({ kind, driver }: Signal): boolean =>
  kind === "output" && driver?.node.kind === "signal";

/** Whether statements give the register its value. A proof may have replaced the driver that they amount to. */
const isSet = ({ settings, driver }: Signal): boolean =>
  settings !== undefined && settings.driver === driver && settings.reads.length > 0;

const isDelay = ({ name, driver }: Signal): boolean =>
  /_s\d+_reg$/.test(name) && driver?.node.kind === "signal";

/** The stage whose values a signal's logic reads. */
function workingStage({ driver, enable, ram }: Signal): number {
  const sources = [ram?.readAddress, driver, enable].filter((source) => source !== undefined);
  return sources.find(({ stages }) => stages)?.stages?.first ?? Infinity;
}
