import { readFile } from "node:fs/promises";
import { cachePath, canWriteCache } from "./cache.js";
import { debianProgram } from "./debian.js";
import { CheckFailure, MissingTool, UsageError } from "./errors.js";
import { writeFileAtomic } from "./files.js";
import { findOnPath, type Tool } from "./run.js";

/** The places where a program can be had. */
export interface ToolSources {
  /** Its name on PATH. */
  readonly command: string;
  /** Ways to put it in the cache without root, best first. */
  readonly installers?: Readonly<Record<string, () => Promise<Tool>>>;
  /** This and `brew` are the packages that the user is told to install, if all else fails. */
  readonly debian?: readonly string[];
  readonly brew?: string;
  /** Why the copy on PATH will not do, if it will not. */
  readonly objection?: (tool: Tool) => Promise<string | undefined>;
}

function installLines({ debian, brew }: ToolSources): string {
  const lines = [debian && `sudo apt install ${debian.join(" ")}`, brew && `brew install ${brew}`];
  return lines.flatMap((line) => (line ? [`"${line}"`] : [])).join(" or ");
}

/** The installer that worked last comes first, so that those before it do not fail slowly in every run. */
async function* installAttempts({ command, installers }: ToolSources): AsyncGenerator<() => Promise<Tool>> {
  if (installers === undefined) return;
  const note = cachePath("installers", command);
  const last = await readFile(note, "utf8").catch(() => "");
  const inOrder = Object.entries(installers).sort(([a], [b]) => Number(b === last) - Number(a === last));
  for (const [name, install] of inOrder) {
    yield async () => {
      const tool = await install();
      if (name !== last && canWriteCache("installers")) await writeFileAtomic(note, name);
      return tool;
    };
  }
}

/** The program from PATH; else installed into the cache. Nothing is ever installed on the system. */
export async function findTool(sources: ToolSources): Promise<Tool> {
  const { command, objection } = sources;
  const fromPath = async (): Promise<Tool> => {
    const path = findOnPath(command);
    const problem = path === undefined ? "is not on PATH" : await objection?.({ command: path });
    if (path === undefined || problem !== undefined) throw new UsageError(`${command} ${problem}`);
    return { command: path };
  };
  async function* attempts(): AsyncGenerator<() => Promise<Tool>> {
    yield fromPath;
    yield* installAttempts(sources);
  }

  const causes = new Set<string>();
  for await (const attempt of attempts()) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof UsageError || error instanceof CheckFailure)) throw error;
      causes.add(error.message.split("\n")[0].replace(/\.$/, ""));
    }
  }
  throw new MissingTool(`${[...causes].join(". ")}.\nInstall it with ${installLines(sources)}.`);
}

/** The program from PATH; else from the first of the `debian` packages, unpacked in the cache. */
export const findDebianTool = (
  sources: ToolSources & Required<Pick<ToolSources, "debian">>,
  finish?: (folder: string) => Promise<void>,
): Promise<Tool> =>
  findTool({
    ...sources,
    installers: { debian: () => debianProgram(sources.debian[0], sources.command, finish) },
  });

export const findTshark = (): Promise<Tool> =>
  findDebianTool({ command: "tshark", debian: ["tshark"], brew: "wireshark" });
