import { readdir, readFile } from "node:fs/promises";
import { basename, join } from "node:path";
import {
  cachedFolder,
  cachePath,
  contentKey,
  findCompiler,
  findOnPath,
  findVerilator,
  packageFile,
  run,
  runChecked,
  type Tool,
  type Verilator,
} from "../../tools/index.js";

export const HARNESS_FOLDER = packageFile("testbench/sim/harness");
const COMPILER_FLAGS = ["-std=gnu++17", "-w", "-pipe", "-faligned-new", "-DVL_TIME_CONTEXT"];

const objectName = (source: string): string => basename(source).replace(/\.cpp$/, ".o");

/** Verilator and a C++ compiler, called directly: Verilator's makefiles would rebuild its runtime for every core. */
export class Toolchain {
  private static found: Promise<Toolchain> | undefined;

  private constructor(
    readonly verilator: Verilator,
    readonly compiler: Tool,
    /** Changes with either tool. */
    readonly key: string,
    /** Changes with any file of the harness. */
    readonly harnessKey: string,
  ) {}

  static find(): Promise<Toolchain> {
    return (Toolchain.found ??= Toolchain.search().catch((error: unknown) => {
      Toolchain.found = undefined;
      throw error;
    }));
  }

  private static async search(): Promise<Toolchain> {
    const [verilator, compiler] = await Promise.all([findVerilator(), findCompiler()]);
    const { stdout: compilerVersion } = await runChecked(compiler, ["--version"]);
    const key = contentKey(verilator.version, verilator.root, compilerVersion, ...COMPILER_FLAGS);
    const all = await readdir(HARNESS_FOLDER, { recursive: true });
    const names = all.filter((name) => /\.(h|cpp)$/.test(name)).sort();
    const harness = await Promise.all(names.map((name) => readFile(join(HARNESS_FOLDER, name))));
    return new Toolchain(verilator, compiler, key, contentKey(...harness));
  }

  /** Compiles `source` into `folder`, and returns the path of the object. */
  async compile(folder: string, source: string, flags: readonly string[]): Promise<string> {
    const include = join(this.verilator.root, "include");
    const includes = [include, join(include, "vltstd"), HARNESS_FOLDER].map((path) => `-I${path}`);
    const args = [...COMPILER_FLAGS, ...flags, ...includes, "-c", source, "-o", objectName(source)];
    const ccache = findOnPath("ccache");
    const env = { CCACHE_DIR: process.env.CCACHE_DIR ?? cachePath("ccache") };
    // A ccache that cannot work, for want of a folder to write to, must not stop the build.
    const cached = ccache && (await run(ccache, [this.compiler.command, ...args], { cwd: folder, env })).ok;
    if (!cached) await runChecked(this.compiler, args, { cwd: folder });
    return join(folder, objectName(source));
  }

  /** A part of Verilator's runtime, compiled once for all cores. */
  runtimeObject(name: string): Promise<string> {
    return this.sharedObject(join(this.verilator.root, "include", `${name}.cpp`), "-O1", "");
  }

  /** All of the harness that does not depend on the core, compiled once. */
  harnessObject(): Promise<string> {
    return this.sharedObject(join(HARNESS_FOLDER, "main.cpp"), "-O2", this.harnessKey);
  }

  private async sharedObject(source: string, level: string, version: string): Promise<string> {
    const key = contentKey(this.key, basename(source), level, version);
    const fill = async (empty: string): Promise<void> => void (await this.compile(empty, source, [level]));
    return join(await cachedFolder("objects", key, fill), objectName(source));
  }
}
