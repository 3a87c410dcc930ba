import { delayLineEnds } from "./delay-lines.js";
import { elaborate, modulesOf } from "./elaborate.js";
import type { Module } from "./module.js";
import { isPrinted, ModulePrinter } from "./print-module.js";
import type { Paths } from "./print-ports.js";

export interface VerilogFile {
  /** The module's name with `.v`. */
  readonly name: string;
  readonly text: string;
}

/** A shared module cannot say where its inputs come from. */
const NOWHERE: Paths = new Map();

const pathsBelow = (module: Module, path: string[]): [Module, string[]][] => [
  [module, path],
  ...[...module.children].flatMap(([instance, child]) => pathsBelow(child, [...path, instance])),
];

/**
 * Checks a design and prints it as Verilog-2005: a file for each module, the top one first. Modules that would differ
 * only in their names are printed once, under the name of the first.
 */
export function printVerilog(top: Module): VerilogFile[] {
  const live = elaborate(top);
  const outputs = [...top.signals.values()].filter(({ kind }) => kind === "output");
  const names = new Map<Module, string>();
  const design = { top, live, lineEnds: delayLineEnds(live, outputs), names };
  const bodies = new Map<string, { users: Module[]; textOf: ReturnType<ModulePrinter["print"]> }>();
  const print = (module: Module): void => {
    if (!isPrinted(module, live)) return;
    module.children.forEach(print);
    const textOf = new ModulePrinter(module, design).print();
    const key = textOf("", NOWHERE);
    const body = bodies.get(key) ?? { users: [], textOf };
    body.users.push(module);
    bodies.set(key, body);
    names.set(module, body.users[0].name);
  };
  print(top);

  const [order, paths] = [modulesOf(top), new Map(pathsBelow(top, []))];
  return [...bodies.values()]
    .sort((a, b) => order.indexOf(a.users[0]) - order.indexOf(b.users[0]))
    .map(({ users: [{ name }, ...others], textOf }) => ({
      name: `${name}.v`,
      text: textOf(name, others.length === 0 ? paths : NOWHERE),
    }));
}
