import { createHash } from "node:crypto";
import { accessSync, constants, existsSync, mkdirSync } from "node:fs";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { UsageError } from "./errors.js";

/** A path in the cache, which is $RSCGEN_CACHE, or else ~/.cache/rscgen. */
export function cachePath(...parts: string[]): string {
  const { RSCGEN_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(RSCGEN_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "rscgen"), ...parts);
}

export function canWriteCache(area: string): boolean {
  try {
    mkdirSync(cachePath(area), { recursive: true });
    accessSync(cachePath(area), constants.W_OK);
    return true;
  } catch {
    return false;
  }
}

/** A folder of the cache to write in, made if need be. */
export function cacheFolder(area: string): string {
  if (canWriteCache(area)) return cachePath(area);
  throw new UsageError(
    `Cannot write the cache ${cachePath(area)}. Set RSCGEN_CACHE to a folder that you can write to.`,
  );
}

/** A short name that changes when any of `parts` does. */
export function contentKey(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(`${Buffer.byteLength(part)}:`).update(part);
  return hash.digest("hex").slice(0, 20);
}

/** A holder renews its lock all the time, so one this old was left by a process that died. */
const STALE_LOCK_MS = 30_000;

/** Runs `work` while no other process, and no other call in this one, holds the lock `name`. */
export async function withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
  const { lock } = await import("proper-lockfile");
  const path = join(cacheFolder("locks"), name);
  const options = { realpath: false, stale: STALE_LOCK_MS, update: 2000, onCompromised: () => undefined };
  for (;;) {
    const release = await lock(path, options).catch((error: NodeJS.ErrnoException) => {
      if (error.code !== "ELOCKED") throw error;
    });
    if (release) return work().finally(() => release().catch(() => undefined));
    await new Promise((wake) => setTimeout(wake, 100));
  }
}

const markerOf = (area: string, key: string): string => cachePath(area, key, ".complete");

/**
 * The cache folder `area/key`, which `fill` fills once however many processes ask for it.
 * What a failed or killed `fill` left behind is never taken for a result. Once it is filled, the cache
 * may be read-only.
 */
export async function cachedFolder(
  area: string,
  key: string,
  fill: (folder: string) => Promise<void>,
): Promise<string> {
  const [folder, marker] = [cachePath(area, key), markerOf(area, key)];
  if (existsSync(marker)) return folder;
  cacheFolder(area);
  await withLock(`${area}-${key}`, async () => {
    if (existsSync(marker)) return;
    await rm(folder, { recursive: true, force: true });
    await mkdir(folder);
    await fill(folder);
    await writeFile(marker, "");
  });
  return folder;
}

/** What `compute` gives, kept as the file `area/key/name`. It needs no folder, so a read-only cache only costs time. */
export async function cachedResult(
  area: string,
  key: string,
  name: string,
  compute: () => Promise<string | Uint8Array>,
): Promise<Buffer> {
  if (!existsSync(markerOf(area, key)) && !canWriteCache(area)) return Buffer.from(await compute());
  const folder = await cachedFolder(area, key, async (empty) =>
    writeFile(join(empty, name), await compute()),
  );
  return readFile(join(folder, name));
}
