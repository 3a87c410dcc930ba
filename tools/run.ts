import { spawn } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { basename, delimiter, resolve } from "node:path";
import { onExit } from "signal-exit";
import { CheckFailure, UsageError } from "./errors.js";

export type Environment = Readonly<Record<string, string | undefined>>;

/** A program, with the variables that it needs on top of ours. */
export interface Tool {
  readonly command: string;
  readonly env?: Environment;
}

export interface RunSettings {
  readonly cwd?: string;
  readonly env?: Environment;
  readonly input?: string | Uint8Array;
  /** The program is killed after this long. */
  readonly timeoutMs?: number;
  /** Kills the program. */
  readonly signal?: AbortSignal;
  /** Whatever kills the program also kills those that it started. */
  readonly withChildren?: boolean;
  /** Sees both output streams as they come. */
  readonly onOutput?: (text: string) => void;
}

export interface RunResult {
  readonly ok: boolean;
  /** Null when a signal ended the program. */
  readonly status: number | null;
  readonly timedOut: boolean;
  readonly stdout: string;
  readonly stderr: string;
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findOnPath(name: string): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

/** Our PATH, with `folder` in front. */
export const pathWith = (folder: string): string => [folder, process.env.PATH ?? ""].join(delimiter);

const asTool = (tool: Tool | string): Tool => (typeof tool === "string" ? { command: tool } : tool);

/** Runs a program without a shell. Its exit status is the caller's to judge. */
export function run(
  tool: Tool | string,
  args: readonly string[],
  settings: RunSettings = {},
): Promise<RunResult> {
  const { command, env } = asTool(tool);
  return new Promise((done, fail) => {
    const child = spawn(command, args, {
      cwd: settings.cwd,
      env: { ...process.env, ...env, ...settings.env },
      detached: settings.withChildren,
    });
    const kill = (): void => {
      if (!settings.withChildren || child.pid === undefined) return void child.kill("SIGKILL");
      try {
        process.kill(-child.pid, "SIGKILL");
      } catch {
        // They have all ended.
      }
    };
    child.once("close", onExit(kill));
    const output = { stdout: "", stderr: "" };
    for (const stream of ["stdout", "stderr"] as const) {
      child[stream].setEncoding("utf8").on("data", (text: string) => {
        output[stream] += text;
        settings.onOutput?.(text);
      });
    }
    // A program may well end without reading its input.
    child.stdin.on("error", () => undefined).end(settings.input);

    // Closing the pipes keeps us from waiting for the program's own children.
    const stop = (): void => {
      kill();
      child.stdout.destroy();
      child.stderr.destroy();
    };
    let timedOut = false;
    const expire = (): void => {
      timedOut = true;
      stop();
    };
    const longestTimerMs = 2 ** 31 - 1;
    const timer = setTimeout(expire, Math.min(settings.timeoutMs ?? Infinity, longestTimerMs));
    settings.signal?.addEventListener("abort", stop);
    if (settings.signal?.aborted) stop();

    child.on("error", (error: NodeJS.ErrnoException) => {
      fail(
        new UsageError(`Cannot start ${command} (${error.code}). Check that it is installed and on PATH.`),
      );
    });
    child.on("close", (status) => {
      clearTimeout(timer);
      settings.signal?.removeEventListener("abort", stop);
      done({ ok: status === 0 && !timedOut, status, timedOut, ...output });
    });
  });
}

/** The one line of a failed run that best says why. */
export function causeOf(result: RunResult): string {
  if (result.timedOut) return "it ran out of time";
  const lines = `${result.stdout}\n${result.stderr}`.split("\n").filter((line) => line.trim() !== "");
  const line = lines.find((candidate) => /^(%Error|ERROR:|E: )|\berror:/.test(candidate)) ?? lines.at(-1);
  return line?.trim().slice(0, 300) ?? (result.status === null ? "it was killed" : `status ${result.status}`);
}

/** Like `run`, but a failure is a `CheckFailure`. */
export async function runChecked(
  tool: Tool | string,
  args: readonly string[],
  settings: RunSettings = {},
): Promise<RunResult> {
  const result = await run(tool, args, settings);
  if (!result.ok) throw new CheckFailure(`${basename(asTool(tool).command)} failed: ${causeOf(result)}`);
  return result;
}
