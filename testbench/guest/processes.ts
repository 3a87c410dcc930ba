import { spawn, type ChildProcess } from "node:child_process";
import { createInterface } from "node:readline";
import type { Duplex } from "node:stream";
import { CheckFailure, type Tool } from "../../tools/index.js";

/** The file number of a program's first socket. */
export const FIRST_SOCKET = 3;

/** Programs that work only together. None outlives `stop`, nor this process, however that ends. */
export class Processes {
  /** What each has printed. */
  readonly logs: Record<string, string> = {};
  /** Rejects when one of them ends by itself, or on `fail`. */
  readonly failure: Promise<never>;
  fail: (error: unknown) => void = () => undefined;

  private readonly running: { child: ChildProcess; closed: Promise<unknown> }[] = [];

  /** `setpriv` has the kernel kill a program when its parent dies. */
  constructor(private readonly setpriv: Tool) {
    this.failure = new Promise((_, reject) => (this.fail = reject));
    this.failure.catch(() => undefined);
  }

  /** Gives the program `sockets` new sockets, and after them those in `handed`. Returns our ends of the new ones. */
  start(
    name: string,
    tool: Tool & { cwd?: string },
    args: readonly string[],
    sockets: number,
    handed: Duplex[] = [],
  ): Duplex[] {
    const child = spawn(this.setpriv.command, ["--pdeathsig", "KILL", tool.command, ...args], {
      cwd: tool.cwd,
      env: { ...process.env, ...tool.env },
      stdio: ["ignore", "pipe", "pipe", ...Array<"pipe">(sockets).fill("pipe"), ...handed],
    });
    for (const socket of handed) socket.destroy();
    this.logs[name] = "";
    for (const output of [child.stdout, child.stderr])
      output
        ?.setEncoding("utf8")
        .on("data", (text: string) => (this.logs[name] += text.replaceAll("\r", "")));
    child.on("error", (error) => (this.logs[name] += error.message));
    // The end of the program says more than a broken socket does.
    for (const stream of child.stdio) stream?.on("error", () => undefined);
    child.on("exit", () => child.stdio.slice(FIRST_SOCKET).forEach((socket) => socket?.destroy()));
    const closed = new Promise<void>((done) =>
      child.on("close", (status, signal) => {
        const lastLine = this.logs[name].trimEnd().split("\n").at(-1);
        const error = new CheckFailure(
          `The ${name} ended (${signal ?? `status ${status}`}). ${lastLine}`.trim(),
        );
        // One that only saw another go must not hide that one's reason.
        if (status === 0 && !lastLine) setTimeout(() => this.fail(error), 1000).unref();
        else this.fail(error);
        done();
      }),
    );
    this.running.push({ child, closed });
    return child.stdio.slice(FIRST_SOCKET) as Duplex[];
  }

  async stop(): Promise<void> {
    for (const { child } of this.running) child.kill("SIGKILL");
    await Promise.all(this.running.map(({ closed }) => closed));
  }
}

/** Questions and answers in lines, one question at a time. If the other side ends, no answer comes. */
export class Conversation {
  private readonly lines: string[] = [];
  private onLine = (): void => undefined;
  private turn: Promise<unknown> = Promise.resolve();

  /** `lastLine` matches the line that ends an answer. */
  constructor(
    private readonly socket: Duplex,
    private readonly lastLine: RegExp,
  ) {
    createInterface({ input: socket })
      .on("error", () => undefined)
      .on("line", (line) => {
        this.lines.push(line);
        this.onLine();
      });
  }

  /** With no question, waits for the other side to speak first. */
  ask(question?: string): Promise<string[]> {
    const answer = this.turn.then(async () => {
      if (question !== undefined) this.socket.write(`${question}\n`);
      for (;;) {
        const last = this.lines.findIndex((line) => this.lastLine.test(line));
        if (last >= 0) return this.lines.splice(0, last + 1);
        await new Promise<void>((wake) => (this.onLine = wake));
      }
    });
    this.turn = answer;
    return answer;
  }
}
