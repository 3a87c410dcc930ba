import type { Cycle } from "./graph.js";
import type { Circuit } from "./netlist.js";

const CYCLE_NS = 10;
/** What the harness adds only to carry values about, and the clock, which is drawn apart. */
const PLUMBING = /(^|[._])(probe|past)\d|(^|\.)clk$/;

/** A run as a value change dump. Cycle n begins at 10n ns. */
export function waveformOf(top: string, { signals }: Circuit, cycles: readonly Cycle[]): string {
  const shown = [...signals]
    .filter(([name]) => !PLUMBING.test(name))
    .map(([name, bits], index) => ({ path: name.split("."), bits, code: `s${index}` }));
  const scope = (name: string, inside: typeof shown, depth: number): string[] => {
    const children = new Set(inside.flatMap(({ path }) => (path.length > depth + 1 ? [path[depth]] : [])));
    return [
      `$scope module ${name} $end`,
      ...(depth === 0 ? ["$var wire 1 c clk $end"] : []),
      ...inside
        .filter(({ path }) => path.length === depth + 1)
        .map(({ path, bits, code }) => `$var wire ${bits.length} ${code} ${path[depth]} $end`),
      ...[...children].flatMap((child) =>
        scope(
          child,
          inside.filter(({ path }) => path.length > depth + 1 && path[depth] === child),
          depth + 1,
        ),
      ),
      "$upscope $end",
    ];
  };

  const last = new Map<string, string>();
  const changes = cycles.flatMap((valueOf, cycle) => [
    `#${cycle * CYCLE_NS}\n1c`,
    ...shown.flatMap(({ bits, code }) => {
      const text = bits.reduce((lower, bit) => valueOf(bit) + lower, "");
      if (last.get(code) === text) return [];
      last.set(code, text);
      return [`b${text} ${code}`];
    }),
    `#${(cycle + 0.5) * CYCLE_NS}\n0c`,
  ]);
  const head = ["$timescale 1ns $end", ...scope(top, shown, 0), "$enddefinitions $end"];
  return `${[...head, ...changes, `#${cycles.length * CYCLE_NS}`].join("\n")}\n`;
}
