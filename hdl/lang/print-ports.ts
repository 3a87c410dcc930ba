import { moduleOf, type Module } from "./module.js";
import { vectorRange } from "./print-expression.js";
import { commaSeparated, comment } from "./print-text.js";
import { signalOf, signalsIn, type Signal } from "./signal.js";
import { describeStages } from "./stage.js";

/** The instances from the top down to each module. */
export type Paths = ReadonlyMap<Module, readonly string[]>;

const isReset = (signal: Signal): boolean => signalsIn([signal.module.reset])[0] === signal;

const groupOf = (port: Signal): [name: string, note: string] | undefined =>
  [...moduleOf(port).portNotes].findLast(([group]) => `${port.name}_`.startsWith(`${group}_`));

/** The nearest port with a note that `signal` is a plain copy of. */
function describedSource({ driver, isClocked }: Signal): Signal | undefined {
  if (isClocked || driver?.node.kind !== "signal") return undefined;
  const source = signalOf(driver);
  const isPort = source.kind === "input" || source.kind === "output";
  return isPort && groupOf(source) ? source : describedSource(source);
}

/** The instances down to `to` from the nearest module that holds both. So the text is the same in any wrapper. */
function pathBetween(paths: Paths, from: Module, to: Module): string | undefined {
  const [here, there] = [paths.get(from), paths.get(to)];
  if (!here || !there) return undefined;
  const parts = there.findIndex((instance, depth) => instance !== here[depth]);
  return parts < 0 ? to.name : there.slice(parts).join(".");
}

/** A note is only right among the ports that it was written for, so a copy points there instead of repeating it. */
function noteOf(port: Signal, paths: Paths): string {
  if (isReset(port)) return "";
  const own = groupOf(port);
  if (own) return own[1];
  const valid =
    port.name.endsWith("ready") && moduleOf(port).signals.get(port.name.replace(/ready$/, "valid"));
  if (valid && valid.kind !== port.kind) return noteOf(valid, paths);
  const source = describedSource(port);
  const path = source && pathBetween(paths, moduleOf(port), moduleOf(source));
  return path ? `From ${path}.${groupOf(source)?.[0]}.` : "";
}

/** The ports, with a line before each group that says what it is and when it is there. */
export function portLines(ports: readonly Signal[], paths: Paths): string[] {
  const declarations = commaSeparated(
    ports.map(({ kind, width, name }) => `${kind.padEnd(6)} wire ${vectorRange(width)}${name}`),
  );
  let before = { note: "", when: "" };
  return ports.flatMap((port, index) => {
    const { stages } = port.value;
    const now = { note: noteOf(port, paths), when: stages ? `In ${describeStages(stages)}.` : "" };
    const isNew = now.note !== before.note;
    const heading = isNew
      ? `${now.note} ${now.when}`.trim()
      : now.when === before.when
        ? ""
        : now.when || "In no stage.";
    before = now;
    return [...(isNew ? [""] : []), ...comment(heading), declarations[index]];
  });
}
