import { randomUUID } from "node:crypto";
import { existsSync, rmSync } from "node:fs";
import { mkdir, mkdtemp, rename, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onExit } from "signal-exit";
import { UsageError } from "./errors.js";

/** A file of this package, whether the code runs from source or from dist/. */
export function packageFile(relativePath: string): string {
  const top = fileURLToPath(new URL("..", import.meta.url));
  return join(existsSync(join(top, "package.json")) ? top : dirname(top), relativePath);
}

function cannotWrite(path: string, error: unknown): UsageError {
  const { code } = error as NodeJS.ErrnoException;
  return new UsageError(`Cannot write ${path} (${code}). Choose a folder that you can write to.`);
}

/** Makes a folder and its parents, or says why it cannot. */
export async function makeFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch((error: unknown) => {
    throw cannotWrite(path, error);
  });
}

/** Readers see the old file or the new one, never a part. Makes the folder if need be. */
export async function writeFileAtomic(path: string, content: string | Uint8Array): Promise<void> {
  await makeFolder(dirname(path));
  const draft = join(dirname(path), `.${basename(path)}.${randomUUID().slice(0, 8)}`);
  try {
    await writeFile(draft, content);
    await rename(draft, path);
  } catch (error) {
    await rm(draft, { force: true });
    throw cannotWrite(path, error);
  }
}

/** Lends `work` an empty folder, and removes it afterwards, or when the process is interrupted. */
export async function withTempFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "rscgen-"));
  const disarm = onExit(() => rmSync(folder, { recursive: true, force: true }));
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
    disarm();
  }
}
