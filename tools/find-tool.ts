import { canInstallDebianPackages, installDebianPackages } from "./debian.js";
import { CheckFailure, UsageError } from "./errors.js";
import { pythonEnvironment } from "./python.js";
import { findOnPath, type Tool } from "./run.js";

/** The places where a program can be had. */
export interface ToolSources {
  /** Its name on PATH. */
  readonly command: string;
  /** Pip requirements that bring a program of that name, or a function that installs it from PyPI. */
  readonly pypi?: readonly string[] | (() => Promise<Tool>);
  readonly debian?: readonly string[];
  readonly brew?: string;
  /** Why the copy on PATH will not do, if it will not. */
  readonly objection?: (tool: Tool) => Promise<string | undefined>;
}

function installLines({ pypi, debian, brew }: ToolSources): string {
  const lines = [debian && `sudo apt install ${debian.join(" ")}`, brew && `brew install ${brew}`];
  if (Array.isArray(pypi)) lines.push(`pip install ${pypi.join(" ")}`);
  return lines.flatMap((line) => (line ? [`"${line}"`] : [])).join(" or ");
}

/** The program from PATH; else from PyPI, into the cache; else, for root, from Debian. */
export async function findTool(sources: ToolSources): Promise<Tool> {
  const { command, pypi, debian, objection } = sources;
  const fromPath = async (): Promise<Tool> => {
    const path = findOnPath(command);
    const problem = path === undefined ? "is not on PATH" : await objection?.({ command: path });
    if (path === undefined || problem !== undefined) throw new UsageError(`${command} ${problem}`);
    return { command: path };
  };
  const attempts = [fromPath];
  if (typeof pypi === "function") attempts.push(pypi);
  else if (pypi) attempts.push(async () => (await pythonEnvironment(pypi)).tool(command));
  if (debian && canInstallDebianPackages()) attempts.push(() => installDebianPackages(debian).then(fromPath));

  const causes = new Set<string>();
  for (const attempt of attempts) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof CheckFailure)) throw error;
      causes.add(error.message.split("\n")[0].replace(/\.$/, ""));
    }
  }
  throw new UsageError(`${[...causes].join(". ")}.\nInstall it with ${installLines(sources)}.`);
}

export const findIcarus = (): Promise<Tool> =>
  findTool({ command: "iverilog", debian: ["iverilog"], brew: "icarus-verilog" });

export const findTshark = (): Promise<Tool> =>
  findTool({ command: "tshark", debian: ["tshark"], brew: "wireshark" });
