import { GOAL_GROUPS } from "./coverage.js";
import type { Speed } from "./speed.js";
import { nameOf, RANDOM_TEST, type TestResult } from "./tests.js";
import { formatCount, formatTable, type TableCell } from "../../tools/index.js";
import type { Places } from "./failure.js";
import { rerunCommand, type CosimResult } from "./cosimulate.js";

const MOST_FAILURES_SHOWN = 10;

function row(name: string, results: readonly TestResult[]): TableCell[] {
  const sum = (key: "frames" | "cycles" | "seconds"): number =>
    results.reduce((total, one) => total + one[key], 0);
  const has = (wanted: TestResult["status"]): boolean => results.some(({ status }) => status === wanted);
  const status = has("failed") ? "FAILED" : has("passed") ? "passed" : "skipped";
  return [name, status, sum("frames"), sum("cycles"), sum("seconds").toFixed(1)];
}

function resultTable(results: readonly TestResult[]): string {
  const random = results.filter(({ test }) => test.kind === RANDOM_TEST);
  const others = results.filter(({ test }) => test.kind !== RANDOM_TEST);
  const rows = others.map((result) => row(nameOf(result.test), [result]));
  if (random.length > 0)
    rows.push(row(random.length > 1 ? `random (${random.length} seeds)` : nameOf(random[0].test), random));
  return formatTable([["Test", "Result", "Frames", "Cycles", "Seconds"], ...rows, row("all", results)], 2);
}

function coverageLines({ hits, excused, missed, leftOut = [] }: CosimResult): string[] {
  return Object.entries(GOAL_GROUPS).map(([group, all]) => {
    const goals = all.filter((goal) => !leftOut.includes(goal));
    const unreached = goals.filter((goal) => !hits[goal]);
    const lists = {
      MISSED: unreached.filter((goal) => missed.includes(goal)),
      excused: unreached.flatMap((goal) => (excused[goal] ? `${goal} (${excused[goal]})` : [])),
      "left to other tests": unreached.filter((goal) => !excused[goal] && !missed.includes(goal)),
    };
    const notes = Object.entries(lists).flatMap(([label, list]) =>
      list.length > 0 ? `; ${label}: ${list.join(", ")}` : [],
    );
    return `${group}: ${goals.length - unreached.length} of ${goals.length} reached${notes.join("")}.`;
  });
}

export function describeRegression(result: CosimResult, places: Places): string {
  const { results, saved } = result;
  if (results.length === 0) return "This shard has no tests: there are more shards than tests.";
  const hasFailures = results.some(({ status }) => status === "failed");
  const lines = [resultTable(results), ...(hasFailures ? [] : ["", ...coverageLines(result)])];
  for (const one of results.filter(({ status }) => status !== "passed").slice(0, MOST_FAILURES_SHOWN)) {
    lines.push("", `${nameOf(one.test)} ${one.status}: ${one.message}`);
    if (one.status === "failed") lines.push(`  ${rerunCommand(one, places)}`);
  }
  if (saved) {
    const frames = `${saved.frames} frame${saved.frames === 1 ? "" : "s"}`;
    lines.push("", `${nameOf(saved.test)} shrunk to ${frames}: ${saved.message}`);
    lines.push(
      `The case, its pcap and its waveform are in ${saved.folder}. Replay it with`,
      `  ${saved.replayCommand}`,
    );
  }
  return lines.join("\n");
}

export function describeSpeed(speed: Speed): string {
  const line = (label: string, rate: number): TableCell[] => [
    label,
    Math.round(rate),
    `${Math.round((100 * rate) / speed.bareCyclesPerSecond)}%`,
  ];
  return formatTable([
    [`${formatCount(speed.frames)} random frames`, "Cycles a second", "Of bare"],
    line("Bare Verilated model, processor time", speed.bareCyclesPerSecond),
    line("Whole bench, processor time", speed.benchCyclesPerSecond),
    line("Whole bench, elapsed time", speed.wallCyclesPerSecond),
  ]);
}
