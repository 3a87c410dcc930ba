import { readdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import {
  cachedFolder,
  contentKey,
  findCompiler,
  findOnPath,
  findVerilator,
  packageFile,
  runChecked,
  withProgress,
  writeFileAtomic,
  type Tool,
  type Verilator,
} from "../../gen/tools/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import type { BuildOptions } from "./types.js";

interface Toolchain {
  readonly verilator: Verilator;
  readonly compiler: Tool;
  /** Changes with either tool, and with the harness. */
  readonly key: string;
}

const HARNESS = packageFile("testbench/sim/harness");
const VERILATOR_FLAGS = [
  ...["--cc", "--prefix", "Vcore", "--Mdir", "work", "--x-initial", "unique", "--x-assign", "unique"],
  ...["--timescale-override", "1ns/1ns", "-Wno-fatal", "-Wno-lint", "-Wno-style"],
];
/** For any module, since Verilator matches a name only after it has encoded `$` and `__`. */
const EXPOSE_TRACE = '`verilator_config\npublic_flat_rd -module "*" -var "trace_*"\n';
const WAVEFORM_FLAGS = ["--trace", "--trace-max-width", "65536"];
const COMPILER_FLAGS = ["-std=gnu++17", "-w", "-pipe", "-faligned-new", "-DVL_TIME_CONTEXT"];

let toolchain: Promise<Toolchain> | undefined;

async function findToolchain(): Promise<Toolchain> {
  const [verilator, compiler] = await Promise.all([findVerilator(), findCompiler()]);
  const { stdout } = await runChecked(compiler, ["--version"]);
  const sources = await Promise.all(
    (await readdir(HARNESS)).sort().map((name) => readFile(join(HARNESS, name))),
  );
  return {
    verilator,
    compiler,
    key: contentKey(verilator.version, verilator.root, stdout, ...COMPILER_FLAGS, ...sources),
  };
}

async function compile(
  tools: Toolchain,
  folder: string,
  source: string,
  flags: readonly string[],
): Promise<string> {
  const include = join(tools.verilator.root, "include");
  const object = basename(source).replace(/\.cpp$/, ".o");
  const folders = [include, join(include, "vltstd"), HARNESS].map((path) => `-I${path}`);
  const args = [...COMPILER_FLAGS, ...flags, ...folders, "-c", source, "-o", object];
  const ccache = findOnPath("ccache");
  if (ccache)
    await runChecked({ ...tools.compiler, command: ccache }, [tools.compiler.command, ...args], {
      cwd: folder,
    });
  else await runChecked(tools.compiler, args, { cwd: folder });
  return join(folder, object);
}

/** An object that is the same for every core, compiled once. */
async function sharedObject(tools: Toolchain, source: string, level: string): Promise<string> {
  const key = contentKey(tools.key, basename(source), level);
  const folder = await cachedFolder(
    "objects",
    key,
    async (empty) => void (await compile(tools, empty, source, [level])),
  );
  return join(folder, basename(source).replace(/\.cpp$/, ".o"));
}

async function sharedObjects(tools: Toolchain, waveform: boolean): Promise<string[]> {
  const runtime = ["verilated", "verilated_threads", ...(waveform ? ["verilated_vcd_c"] : [])];
  const objects = [await sharedObject(tools, join(HARNESS, "main.cpp"), "-O2")];
  for (const name of runtime)
    objects.push(await sharedObject(tools, join(tools.verilator.root, "include", `${name}.cpp`), "-O1"));
  return objects;
}

/** Two translation units, since parsing Verilator's headers is most of the cost of a small one. */
async function modelObjects(
  tools: Toolchain,
  work: string,
  level: string,
  defines: readonly string[],
): Promise<string[]> {
  const sources = (await readdir(work)).filter((name) => name.endsWith(".cpp")).sort();
  const unit = async (name: string, parts: readonly string[], optimise: string): Promise<string> => {
    await writeFile(join(work, name), parts.map((part) => `#include "${part}"\n`).join(""));
    return compile(tools, work, name, [optimise, "-I.", ...defines]);
  };
  const runsOnce = (name: string): boolean => /__(Slow|Syms|Dpi)\b/.test(name);
  return allSettled([
    unit(
      "every-cycle.cpp",
      sources.filter((name) => !runsOnce(name)),
      level,
    ),
    unit("once.cpp", [...sources.filter(runsOnce), "verilated-core.cpp"], "-O0"),
  ]);
}

/** Like `Promise.all`, but nothing is still running when it fails. */
async function allSettled<T>(tasks: readonly Promise<T>[]): Promise<T[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}

/** Elaborating takes longer than a short run, so it is done once for each `params` object. */
const generated = new WeakMap<CoreParams, NonNullable<BuildOptions["verilog"]>>();

async function generatedVerilog(params: CoreParams): Promise<NonNullable<BuildOptions["verilog"]>> {
  const { coreVerilog } = await import("../../hdl/rsc/core.js");
  const files = generated.get(params) ?? coreVerilog(params);
  generated.set(params, files);
  return files;
}

/** The path of a program that simulates this core. It is built once for each content of the Verilog. */
export async function buildSimulator(
  params: CoreParams,
  options: BuildOptions & { readonly tracePath?: string } = {},
): Promise<string> {
  const tools = await (toolchain ??= findToolchain()).catch((error: unknown) => {
    toolchain = undefined;
    throw error;
  });
  const waveform = options.tracePath !== undefined;
  const level = options.quickBuild ? "-O0" : "-O1";
  const defines = [`-DVM_TRACE=${Number(waveform)}`, `-DHAS_TID=${Number(params.idWidth > 0)}`];
  const files = [
    { name: "trace.vlt", text: EXPOSE_TRACE },
    ...(options.verilog ?? (await generatedVerilog(params))),
  ].map(({ name, text }) => ({ path: join("rtl", basename(name)), text }));
  const args = [...VERILATOR_FLAGS, ...(waveform ? WAVEFORM_FLAGS : []), ...files.map(({ path }) => path)];

  const build = async (folder: string): Promise<void> => {
    const work = join(folder, "work");
    const ownObjects = async (): Promise<string[]> => {
      for (const { path, text } of files) await writeFileAtomic(join(folder, path), text);
      await runChecked(tools.verilator, [...args, "--top-module", params.name], { cwd: folder });
      return modelObjects(tools, work, level, defines);
    };
    const objects = (await allSettled([sharedObjects(tools, waveform), ownObjects()])).flat();
    await runChecked(tools.compiler, [...objects, "-pthread", "-s", "-o", "simulator"], { cwd: folder });
    for (const leftover of [work, join(folder, "rtl")]) await rm(leftover, { recursive: true });
  };
  const key = contentKey(tools.key, level, ...defines, ...args, ...files.map(({ text }) => text));
  const label = `Compiling ${params.name} with Verilator`;
  return join(
    await cachedFolder("simulators", key, (empty) => withProgress(label, () => build(empty))),
    "simulator",
  );
}
