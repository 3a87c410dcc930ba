import { readdir, readFile } from "node:fs/promises";
import { join, relative, resolve, sep } from "node:path";
import { version as packageVersion } from "@yowasp/yosys";
import { UsageError } from "./errors.js";
import { packageFile, withTempFolder, writeFileAtomic } from "./files.js";
import { causeOf, findOnPath, run, type RunSettings } from "./run.js";

export interface Yosys {
  readonly command: string;
  readonly args: readonly string[];
  /** As results record it. */
  readonly version: string;
  /** Tells one build from another, for the cache. */
  readonly identity: string;
}

/** The default, so that figures are the same on every machine. It sees none of the machine's files. */
export const BUNDLED_YOSYS: Yosys = {
  command: process.execPath,
  args: [packageFile("tools/yosys-child.mjs")],
  version: `${packageVersion.split(".", 2).join(".")} (@yowasp/yosys ${packageVersion})`,
  identity: packageVersion,
};

const VERSION_TIMEOUT_MS = 60_000;

/** The user's own Yosys, by path or by its name on PATH; without one, the bundled Yosys. */
export async function findYosys(program?: string): Promise<Yosys> {
  if (program === undefined) return BUNDLED_YOSYS;
  const refusal = (problem: string): UsageError =>
    new UsageError(
      `--yosys ${JSON.stringify(program)} ${problem}. Name a Yosys program, or leave the flag out.`,
    );
  // Jobs run in a folder of their own, where a relative path would lead nowhere.
  const command = program.includes(sep) ? resolve(program) : findOnPath(program);
  if (command === undefined) throw refusal("is not on PATH");
  const { stdout } = await run(command, ["-V"], { timeoutMs: VERSION_TIMEOUT_MS }).catch(() => {
    throw refusal("cannot be started");
  });
  const [identity, version] = /^Yosys (\S+).*/m.exec(stdout) ?? [];
  if (identity === undefined) throw refusal("does not answer -V as Yosys does");
  return { command, args: [], version, identity };
}

export interface YosysJob extends Pick<RunSettings, "timeoutMs" | "signal" | "onOutput"> {
  /** By default the bundled one. */
  readonly yosys?: Yosys;
  /** Commands, one on a line. */
  readonly script: string;
  /** What the script reads, by relative path. */
  readonly files?: Readonly<Record<string, string | Uint8Array>>;
}

export interface YosysResult {
  readonly ok: boolean;
  readonly timedOut: boolean;
  /** One line, when the run failed. */
  readonly error?: string;
  readonly log: string;
  /** What the script wrote, also if it then failed. Empty after a time-out. */
  readonly files: Readonly<Record<string, Buffer>>;
}

const SCRIPT_NAME = "script.ys";

/** Runs Yosys in a process and a folder of its own. */
export function runYosys(job: YosysJob): Promise<YosysResult> {
  const { yosys = BUNDLED_YOSYS, script, files = {}, ...settings } = job;
  return withTempFolder(async (folder) => {
    const inputs = { ...files, [SCRIPT_NAME]: `${script}\n` };
    for (const [name, content] of Object.entries(inputs)) await writeFileAtomic(join(folder, name), content);
    const result = await run(yosys.command, [...yosys.args, "-s", SCRIPT_NAME], {
      ...settings,
      cwd: folder,
      withChildren: true,
    });

    const written: Record<string, Buffer> = {};
    for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
      const path = join(entry.parentPath, entry.name);
      const name = relative(folder, path);
      if (entry.isFile() && !Object.hasOwn(inputs, name)) written[name] = await readFile(path);
    }
    const { ok, timedOut, stdout, stderr } = result;
    return { ok, timedOut, error: ok ? undefined : causeOf(result), log: stdout + stderr, files: written };
  });
}
