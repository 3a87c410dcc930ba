// A flag that is set after reset acts once, as if a frame had come. The ports seldom show it.
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { SPREAD } from "../../../gen/faults.js";
import { elaborate, type Module, type Signal } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { Script } from "./driver.js";

const STARTS_BY_ITSELF = [
  // Clocks and scans.
  /\.(phase|rest|turn|scan|scan_entry|visit_word|takes_coalesce_events|unit_is_current0)$/,
  // Lists that fill themselves, and tables that clear themselves.
  /\.(unissued|push_valid|cleared|does_clear|scanned|is_scanning|has_scanned|clears_entry)$/,
  // Levels that follow from the rest of the state.
  /\.(is_quiet|is_stopped|slots_run_low|store\.has_room|age_is_on|idle_is_on)$/,
  // Data that has a reset only to stay out of a shift register.
  /_starts_s3$|^parser\.port$|^parser\.\w+_s5$/,
];

const pathsOf = (module: Module, above = ""): [string, Signal][] => [
  ...[...module.signals.values()].map((signal): [string, Signal] => [above + signal.name, signal]),
  ...[...module.children].flatMap(([name, child]) => pathsOf(child, `${above}${name}.`)),
];

test.each(Object.entries(SPREAD))("reset leaves nothing under way in the %s core", async (_, options) => {
  const core = buildCore(resolveConfig(options));
  const live = elaborate(core);
  const signals = new Map(pathsOf(core));
  const registers = [...signals].flatMap(([path, signal]) =>
    signal.resetValue && live.has(signal) ? path : [],
  );
  registers.forEach((path, at) => core.output(`register${at}`, core.peek(path)));
  const [reset, next] = await new Script().run(core, 2);
  const isSetInPipeline = (path: string, at: number) =>
    signals.get(path).value.stages !== undefined && Number(reset[`register${at}`]) !== 0;
  expect(registers.filter(isSetInPipeline)).toEqual([]);

  const moved = registers
    .filter(
      (_, at) => next[`register${at}`] !== undefined && next[`register${at}`] !== reset[`register${at}`],
    )
    .map((path) => path.replace(/_reg$/, ""));
  expect(moved.length).toBeGreaterThan(0);
  expect(moved.filter((path) => !STARTS_BY_ITSELF.some((pattern) => pattern.test(path)))).toEqual([]);
});
