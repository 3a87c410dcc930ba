import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { cachedFolder, contentKey } from "./cache.js";
import { unpackDebianPackage } from "./debian.js";
import { CheckFailure, MissingTool } from "./errors.js";
import { withTempFolder } from "./files.js";
import { withProgress } from "./progress.js";
import { causeOf, findOnPath, pathWith, run, runChecked, type Tool } from "./run.js";

/** A virtual environment in the cache. */
export interface PythonEnvironment {
  readonly folder: string;
  /** One of its programs, such as "python", with the environment first on its PATH. */
  tool(name: string): Tool;
}

const PIP_INSTALL = [
  "install",
  "--quiet",
  "--no-cache-dir",
  "--no-input",
  "--disable-pip-version-check",
  "--prefer-binary",
];

/** Debian and Ubuntu ship Python without ensurepip, and often without pip. Pip runs straight from its wheel. */
async function fetchPipWheel(systemPython: string, folder: string): Promise<string> {
  let wheels = folder;
  if (!(await run(systemPython, ["-m", "pip", "download", "--dest", folder, "pip"])).ok) {
    if (!findOnPath("apt-get")) throw new CheckFailure("python3 has no ensurepip, and its pip does not work");
    await unpackDebianPackage("python3-pip-whl", folder);
    wheels = join(folder, "usr/share/python-wheels");
  }
  const wheel = (await readdir(wheels)).find((file) => /^pip-.*\.whl$/.test(file));
  if (wheel === undefined) throw new CheckFailure("python3 has neither ensurepip nor pip");
  return join(wheels, wheel);
}

async function install(systemPython: string, folder: string, requirements: readonly string[]): Promise<void> {
  await runChecked(systemPython, ["-m", "venv", "--without-pip", folder]);
  const python = join(folder, "bin", "python");
  await withTempFolder(async (scratch) => {
    const hasPip = (await run(python, ["-m", "ensurepip"])).ok;
    const pip = hasPip ? ["-m", "pip"] : [join(await fetchPipWheel(systemPython, scratch), "pip")];
    // A user's "user = true" would make pip refuse to work in a virtual environment.
    const result = await run(python, [...pip, ...PIP_INSTALL, ...requirements], { env: { PIP_USER: "0" } });
    if (!result.ok) throw new CheckFailure(`pip failed: ${causeOf(result)}`);
  });
}

/**
 * An environment that holds `requirements` ("cocotb==2.0.0"), installed from PyPI when first asked for.
 * `finish` runs once, before anyone can use it.
 */
export async function pythonEnvironment(
  requirements: readonly string[],
  finish?: (folder: string) => Promise<void>,
): Promise<PythonEnvironment> {
  const names = requirements.join(", ");
  const systemPython = findOnPath("python3");
  if (systemPython === undefined) throw new MissingTool(`Installing ${names} needs python3 on PATH.`);
  // An environment works only with the interpreter that made it.
  const identity = await runChecked(systemPython, ["-c", "import sys; print(sys.base_prefix, sys.version)"]);
  const key = `${requirements[0].replace(/[^\w-].*/, "")}-${contentKey(identity.stdout, ...requirements)}`;
  const folder = await cachedFolder("python", key, (empty) =>
    withProgress(`Installing ${names}`, async () => {
      await install(systemPython, empty, requirements);
      await finish?.(empty);
    }),
  ).catch((error: unknown) => {
    if (!(error instanceof CheckFailure)) throw error;
    throw new MissingTool(`Cannot install ${names}: ${error.message}\nCheck that pip can reach its index.`);
  });
  const bin = join(folder, "bin");
  return {
    folder,
    tool(name) {
      const command = join(bin, name);
      if (!existsSync(command)) throw new MissingTool(`${names} has no program ${name}.`);
      return { command, env: { PATH: pathWith(bin), VIRTUAL_ENV: folder } };
    },
  };
}
