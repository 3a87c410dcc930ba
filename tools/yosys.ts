import { readdir, readFile } from "node:fs/promises";
import { join, relative } from "node:path";
import { packageFile, withTempFolder, writeFileAtomic } from "./files.js";
import { causeOf, run, type RunSettings } from "./run.js";

export interface YosysJob extends Pick<RunSettings, "timeoutMs" | "signal" | "onOutput"> {
  /** Commands, one on a line. */
  readonly script: string;
  /** All that the script can read, by relative path. */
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

/** Runs the bundled Yosys in a process of its own. It sees none of this machine's files. */
export function runYosys({ script, files = {}, ...settings }: YosysJob): Promise<YosysResult> {
  return withTempFolder(async (folder) => {
    const inputs = { ...files, [SCRIPT_NAME]: `${script}\n` };
    for (const [name, content] of Object.entries(inputs)) await writeFileAtomic(join(folder, name), content);
    const args = [packageFile("tools/yosys-child.mjs"), "-s", SCRIPT_NAME];
    const result = await run(process.execPath, args, { ...settings, cwd: folder });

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
