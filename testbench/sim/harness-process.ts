import { spawn, type ChildProcessWithoutNullStreams } from "node:child_process";
import { setImmediate } from "node:timers/promises";
import { CheckFailure } from "../../tools/index.js";
import type { EventReader, HarnessTotals } from "./events.js";
import type { Script } from "./script.js";
import type { Steps } from "./types.js";

/** One run of a simulator. Steps are pulled only as fast as it takes them, so memory stays flat. */
export class HarnessProcess {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly closed: Promise<void>;
  private failure: { error: unknown } | undefined;
  private stderr = "";
  private bytesSent = 0;
  private isOver = false;
  /** Ends the wait that `feed` is in. */
  private wake = (): void => undefined;

  constructor(
    program: string,
    args: readonly string[],
    private readonly script: Script,
    private readonly events: EventReader,
    onCaughtUp?: () => void,
  ) {
    events.onHungry = (bytes) => {
      if (bytes === this.bytesSent >>> 0 && script.commands.isEmpty) onCaughtUp?.();
    };
    this.child = spawn(program, args);
    this.child.on("error", (error) =>
      this.stop(new CheckFailure(`Cannot start ${program}: ${error.message}.`)),
    );
    // A simulator that stops reading says why on its other pipes.
    this.child.stdin.on("error", () => undefined).on("drain", () => this.wake());
    this.child.stderr
      .setEncoding("utf8")
      .on("data", (text: string) => (this.stderr = (this.stderr + text).slice(0, 4096)));
    this.child.stdout.on("data", (chunk: Buffer) => {
      try {
        if (!this.failure) events.read(chunk);
      } catch (error) {
        this.stop(error);
      }
    });
    this.closed = new Promise((done) => this.child.on("close", done)).then(() => {
      this.isOver = true;
      this.wake();
    });
  }

  async run(steps: Steps): Promise<HarnessTotals> {
    const feeding = this.feed(steps).catch((error: unknown) => this.stop(error));
    await this.closed;
    // A live source may be waiting for input that never comes, and must not hold up a failure.
    if (Symbol.iterator in steps) await feeding;
    if (this.failure) throw this.failure.error;
    if (this.events.totals) return this.events.totals;
    const { signalCode, exitCode } = this.child;
    const cause = this.stderr.trim().split("\n")[0] || (signalCode ?? `status ${exitCode}`);
    throw new CheckFailure(`The simulator stopped: ${cause}.`);
  }

  private stop(error: unknown): void {
    this.failure ??= { error };
    this.child.stdin.destroy();
    this.child.stdout.destroy();
  }

  private send(): void {
    const batch = this.script.commands.takeBatch();
    this.bytesSent += batch.length;
    if (this.child.stdin.writable && batch.length > 0) this.child.stdin.write(batch);
  }

  private async sendAndWait(): Promise<boolean> {
    this.send();
    if (this.child.stdin.writableNeedDrain && !this.isOver)
      await new Promise<void>((wake) => (this.wake = wake));
    else await setImmediate();
    return !this.isOver && !this.failure;
  }

  private async feed(steps: Steps): Promise<void> {
    const { script } = this;
    if (Symbol.iterator in steps) {
      for (const step of steps) {
        script.add(step);
        if (script.commands.isFull && !(await this.sendAndWait())) return;
      }
    } else {
      let isSendDue = false;
      for await (const step of steps) {
        script.add(step);
        if (this.isOver || (script.commands.isFull && !(await this.sendAndWait()))) return;
        // Runs once the source has to wait, so that a live source's steps are not held back.
        if (!isSendDue) void setImmediate().then(() => ((isSendDue = false), this.send()));
        isSendDue = true;
      }
    }
    script.end();
    this.send();
    this.child.stdin.end();
  }
}
