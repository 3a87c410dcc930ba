import { ElaborationError } from "./errors.js";
import type { Module } from "./module.js";
import { signalsIn, type Signal } from "./signal.js";

/** A module and all below it, parents first. */
export const modulesOf = (top: Module): Module[] => [top, ...[...top.children.values()].flatMap(modulesOf)];

/** Siblings of one module name are copies that `instance` placed, and count once. */
function moduleNamesOf(top: Module): string[] {
  const distinct = new Map([...top.children.values()].map((child) => [child.name, child]));
  return [top.name, ...[...distinct.values()].flatMap(moduleNamesOf)];
}

const isPort = (signal: Signal): boolean => signal.kind === "input" || signal.kind === "output";

function checkDriven(signal: Signal): void {
  if (signal.driver || signal.ram || signal.kind === "input") return;
  throw new ElaborationError(`${signal.name} has no driver`, signal.origin);
}

function checkNoLoops(signals: readonly Signal[]): void {
  const cleared = new Set<Signal>();
  const path: Signal[] = [];
  const visit = (signal: Signal): void => {
    if (signal.isClocked || cleared.has(signal)) return;
    if (path.includes(signal)) {
      const names = [...path.slice(path.indexOf(signal)), signal].map(({ name }) => name);
      throw new ElaborationError(`combinational loop: ${names.join(" <- ")}`, signal.origin);
    }
    path.push(signal);
    signalsIn(signal.sources).forEach(visit);
    path.pop();
    cleared.add(signal);
  };
  signals.forEach(visit);
}

/**
 * Checks a finished design. Returns the signals that matter: the top module's ports, and all that they, the
 * properties and the exposed signals depend on. So a record may carry fields past a block that ignores them.
 */
export function elaborate(top: Module): Set<Signal> {
  const modules = modulesOf(top);
  const clash = moduleNamesOf(top).find((name, index, names) => names.indexOf(name) < index);
  if (clash) throw new ElaborationError(`two modules are named ${clash}`);
  const signals = modules.flatMap((module) => [...module.signals.values()]);
  signals.forEach(checkDriven);
  checkNoLoops(signals);

  const observed = modules.flatMap((module) => [
    ...module.kept,
    ...module.properties.map(({ condition }) => condition),
  ]);
  const live = new Set([...[...top.signals.values()].filter(isPort), ...signalsIn(observed)]);
  for (const signal of live) for (const source of signalsIn(signal.sources)) live.add(source);
  return live;
}
