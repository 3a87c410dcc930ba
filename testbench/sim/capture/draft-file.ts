import { randomUUID } from "node:crypto";
import { closeSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { onExit } from "signal-exit";
import { UsageError } from "../../../tools/index.js";

const BUFFER_BYTES = 1 << 18;

/** A file that is written piece by piece under another name, so that a failed run leaves the old one whole. */
export class DraftFile {
  private readonly draft: string;
  private descriptor: number | undefined;
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private used = 0;
  private readonly forgetExit: () => void;

  constructor(readonly path: string) {
    this.draft = join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}`);
    this.descriptor = this.attempt(() => openSync(this.draft, "wx"));
    this.forgetExit = onExit(() => rmSync(this.draft, { force: true }));
  }

  write(content: string | Uint8Array): void {
    const length = Buffer.byteLength(content);
    if (this.used + length > BUFFER_BYTES) this.flush();
    if (length > BUFFER_BYTES) return this.store(content);
    if (typeof content === "string") this.buffer.write(content, this.used);
    else this.buffer.set(content, this.used);
    this.used += length;
  }

  flush(): void {
    this.store(this.buffer.subarray(0, this.used));
    this.used = 0;
  }

  /** Gives the file its name. */
  publish(): void {
    this.flush();
    this.attempt(() => renameSync(this.draft, this.path));
  }

  /** Closes the file, and removes it unless it was published. */
  discard(): void {
    this.forgetExit();
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    rmSync(this.draft, { force: true });
  }

  private store(content: string | Uint8Array): void {
    this.attempt(() => writeFileSync(this.descriptor ?? -1, content));
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      throw new UsageError(
        `Cannot write ${this.path} (${code}). Choose an --out with room, that you can write to.`,
      );
    }
  }
}
