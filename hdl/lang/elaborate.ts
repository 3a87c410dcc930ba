import { ElaborationError } from "./errors.js";
import type { Module } from "./module.js";
import { signalOf, signalsIn, type Signal } from "./signal.js";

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

/** Two channels whose valids wait for each other's ready would never move. */
function checkOffers({ offers }: Module): void {
  for (const { valid, ready } of offers.values()) {
    const signal = signalOf(ready);
    if (coneOf(signalsIn([valid]), ({ isClocked }) => isClocked).has(signal))
      throw new ElaborationError(`a channel's valid depends on its own ready, ${signal.name}`, signal.origin);
  }
}

/**
 * Checks a finished design. Returns the signals that matter: the top module's ports, and all that they, the
 * properties and the exposed signals depend on. So a record may carry fields past a block that ignores them.
 * Of what only assertions read, it has the ports: the rest exists in simulation alone.
 */
export function elaborate(top: Module): Set<Signal> {
  const modules = modulesOf(top);
  const clash = moduleNamesOf(top).find((name, index, names) => names.indexOf(name) < index);
  if (clash) throw new ElaborationError(`two modules are named ${clash}`);
  const signals = modules.flatMap((module) => [...module.signals.values()]);
  signals.forEach(checkDriven);
  checkNoLoops(signals);
  modules.forEach(checkOffers);

  const observed = modules.flatMap((module) => [
    ...module.kept,
    ...module.properties.map(({ condition }) => condition),
  ]);
  return withAssertedPorts(
    modules,
    coneOf([...[...top.signals.values()].filter(isPort), ...signalsIn(observed)]),
  );
}

/** A port that an assertion needs may bring another module into use, whose assertions then count too. */
function withAssertedPorts(modules: readonly Module[], live: Set<Signal>): Set<Signal> {
  const inUse = new Set([...live].map(({ module }) => module));
  const checked = modules.filter((module) => inUse.has(module));
  for (const module of checked) module.assertOffersHold(live);
  const missing = checked.flatMap((module) =>
    [...readByAssertions(module)].filter((signal) => isBorder(signal) && !live.has(signal)),
  );
  return missing.length === 0 ? live : withAssertedPorts(modules, coneOf([...live, ...missing]));
}

const isBorder = (signal: Signal): boolean =>
  isPort(signal) || signal.kind === "result" || signal.kind === "word";

/** `roots` and all that they depend on, as far as `stops` allows. */
function coneOf(roots: readonly Signal[], stops?: (signal: Signal) => boolean): Set<Signal> {
  const cone = new Set(roots);
  for (const signal of cone)
    if (!stops?.(signal)) for (const source of signalsIn(signal.sources)) cone.add(source);
  return cone;
}

/** The signals of `module` that its assertions depend on. */
export const readByAssertions = ({ assertions, reset }: Module): Set<Signal> =>
  coneOf(signalsIn(assertions.flatMap(({ fails }) => [fails, reset])), isBorder);
