import { delayLineEnds } from "./delay-lines.js";
import { elaborate, modulesOf } from "./elaborate.js";
import type { Module } from "./module.js";
import { isPrinted, ModulePrinter } from "./print-module.js";

export interface VerilogFile {
  /** The module's name with `.v`. */
  readonly name: string;
  readonly text: string;
}

/**
 * Checks a design and prints it as Verilog-2005: a file for each module, the top one first. Modules that would differ
 * only in their names are printed once, under the name of the first.
 */
export function printVerilog(top: Module): VerilogFile[] {
  const live = elaborate(top);
  const outputs = [...top.signals.values()].filter(({ kind }) => kind === "output");
  const names = new Map<Module, string>();
  const design = { top, live, lineEnds: delayLineEnds(live, outputs), names };
  const firstWithBody = new Map<string, Module>();
  const texts = new Map<Module, string>();

  const print = (module: Module): void => {
    if (!isPrinted(module, live)) return;
    module.children.forEach(print);
    const text = new ModulePrinter(module, design).print();
    const body = text.replace(`\nmodule ${module.name} (`, "");
    const first = firstWithBody.get(body) ?? module;
    firstWithBody.set(body, first);
    names.set(module, first.name);
    if (first === module) texts.set(module, text);
  };
  print(top);
  return [...new Set(modulesOf(top))].flatMap((module) => {
    const text = texts.get(module);
    return text === undefined ? [] : [{ name: `${module.name}.v`, text }];
  });
}
