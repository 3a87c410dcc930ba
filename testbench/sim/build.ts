import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import { cachedFolder, contentKey, runChecked, withProgress, writeFileAtomic } from "../../tools/index.js";
import { coreVerilog } from "../../hdl/rsc/core.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { portsOf } from "../../hdl/rsc/ports.js";
import { HARNESS_FOLDER, Toolchain } from "./toolchain.js";
import type { BuildOptions, RunOptions } from "./types.js";

export interface SimulatorOptions extends BuildOptions, Pick<RunOptions, "tracePath"> {
  /** A C++ file that includes "Vcore.h" and has its own main(), to be built in place of the harness. */
  readonly driver?: string;
  /** Or an object file with a main() that sees the core through harness/core.h. Its path changes with its content. */
  readonly mainObject?: string;
}

type Verilog = NonNullable<BuildOptions["verilog"]>;

/** Everything, besides the tools, on which a simulator depends. */
interface Recipe {
  readonly files: Verilog;
  readonly verilatorArgs: readonly string[];
  readonly level: string;
  readonly defines: readonly string[];
  /** The C++ that is compiled with the model. */
  readonly glue: string;
  readonly runtime: readonly string[];
  readonly usesHarness: boolean;
  readonly mainObject?: string;
}

const VERILATOR_FLAGS = [
  ...["--cc", "--prefix", "Vcore", "--Mdir", ".", "--x-initial", "unique", "--x-assign", "unique"],
  ...["--timescale-override", "1ns/1ns", "-Wno-fatal", "-Wno-lint", "-Wno-style"],
];
const WAVEFORM_FLAGS = ["--trace", "--trace-max-width", "65536"];
/** For any module, since Verilator matches a name only after it has encoded `$` and `__`. The hash is for `oneHash`. */
const EXPOSE_TRACE = {
  name: "trace.vlt",
  text: [
    "`verilator_config",
    'public_flat_rd -module "*" -var "trace_*"',
    'public_flat_rd -module "*" -var "planted_fault_reg"',
    'public_flat_rw -module "*hasher" -var "hash_reg"\n',
  ].join("\n"),
};

/** Elaborating takes longer than a short run, so it is done once for each `params` object. */
const generated = new WeakMap<CoreParams, Verilog>();

function generatedVerilog(params: CoreParams): Verilog {
  const files = generated.get(params) ?? coreVerilog(params);
  generated.set(params, files);
  return files;
}

/** Tells verilated-core.cpp which of the optional ports there are. */
function portDefines(params: CoreParams): string[] {
  const names = new Set(portsOf(params).map(({ name }) => name));
  const ports = {
    HAS_TID: "s_axis_tid",
    HAS_KIND: "m_meta_kind",
    HAS_MSIX: "msix_valid",
    HAS_RESET: "function_reset",
    HAS_MAC: "mac_address",
    IS_VIRTIO: "irq",
  };
  return Object.entries(ports).map(([macro, port]) => `-D${macro}=${Number(names.has(port))}`);
}

async function recipeFor(params: CoreParams, options: SimulatorOptions): Promise<Recipe> {
  const waveform = options.tracePath !== undefined;
  const files = [EXPOSE_TRACE, ...(options.verilog ?? generatedVerilog(params))].map(({ name, text }) => ({
    name: `rtl/${basename(name)}`,
    text,
  }));
  const flags = [...VERILATOR_FLAGS, ...(waveform ? WAVEFORM_FLAGS : []), "--top-module", params.name];
  return {
    files,
    verilatorArgs: [...flags, ...files.map(({ name }) => name)],
    level: options.quickBuild ? "-O0" : options.thoroughBuild ? "-O2" : "-O1",
    defines: [`-DVM_TRACE=${Number(waveform)}`, ...portDefines(params)],
    glue: await readFile(options.driver ?? join(HARNESS_FOLDER, "verilated-core.cpp"), "utf8"),
    runtime: ["verilated", "verilated_threads", ...(waveform ? ["verilated_vcd_c"] : [])],
    usesHarness: options.driver === undefined,
    mainObject: options.mainObject,
  };
}

/** Like `Promise.all`, but nothing is still running when it fails. */
async function together<T>(...tasks: Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

async function sharedObjects(tools: Toolchain, recipe: Recipe): Promise<string[]> {
  const objects = recipe.usesHarness ? [recipe.mainObject ?? (await tools.harnessObject())] : [];
  for (const name of recipe.runtime) objects.push(await tools.runtimeObject(name));
  return objects;
}

/** Two translation units only, since parsing Verilator's headers is most of the cost of a small one. */
async function modelObjects(tools: Toolchain, recipe: Recipe, work: string): Promise<string[]> {
  for (const { name, text } of recipe.files) await writeFileAtomic(join(work, name), text);
  await runChecked(tools.verilator, recipe.verilatorArgs, { cwd: work });
  const sources = (await readdir(work)).filter((name) => name.endsWith(".cpp")).sort();
  const runsOnce = sources.filter((name) => /__(Slow|Syms|Dpi)/.test(name));
  const runsOften = sources.filter((name) => !runsOnce.includes(name));
  await writeFile(join(work, "glue.cpp"), recipe.glue);

  const unit = async (name: string, parts: readonly string[], level: string): Promise<string> => {
    await writeFile(join(work, name), parts.map((part) => `#include "${part}"\n`).join(""));
    return tools.compile(work, name, [level, "-I.", ...recipe.defines]);
  };
  return together(
    unit("often.cpp", runsOften, recipe.level),
    unit("once.cpp", [...runsOnce, "glue.cpp"], "-O0"),
  );
}

/** The path of a program that simulates this core. It is built once for each content of the Verilog. */
export async function buildSimulator(params: CoreParams, options: SimulatorOptions = {}): Promise<string> {
  const [tools, recipe] = await Promise.all([Toolchain.find(), recipeFor(params, options)]);
  const build = async (folder: string): Promise<void> => {
    const work = join(folder, "work");
    const objects = await together(sharedObjects(tools, recipe), modelObjects(tools, recipe, work));
    await runChecked(tools.compiler, [...objects.flat(), "-pthread", "-o", "simulator"], { cwd: folder });
    await rm(work, { recursive: true });
  };
  const key = contentKey(tools.key, tools.harnessKey, JSON.stringify(recipe));
  const label = `Compiling ${params.name} with Verilator`;
  const folder = await cachedFolder("simulators", key, (empty) => withProgress(label, () => build(empty)));
  return join(folder, "simulator");
}
