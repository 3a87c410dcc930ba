import { mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { cachedFolder, cacheFolder, contentKey, packageFile, runChecked } from "../../../tools/index.js";
import { scratchFolder } from "../support/programs.js";

function emptyCache() {
  const cache = scratchFolder();
  vi.stubEnv("RSCGEN_CACHE", cache);
  return cache;
}

afterEach(() => vi.unstubAllEnvs());

test("processes that ask for one folder at once fill it once, and all see it whole", async () => {
  const cache = emptyCache();
  const script = `
    import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
    import { cachedFolder } from ${JSON.stringify(packageFile("tools/cache.ts"))};
    const folder = await cachedFolder("area", "key", async (empty) => {
      appendFileSync(process.env.RSCGEN_CACHE + "/fills", "x");
      await new Promise((wake) => setTimeout(wake, 1000));
      writeFileSync(empty + "/result", "whole");
    });
    process.stdout.write(readFileSync(folder + "/result"));`;
  const args = ["--import", "tsx", "--input-type=module", "-e", script];
  const runs = await Promise.all(
    [1, 2, 3].map(() => runChecked(process.execPath, args, { cwd: packageFile(".") })),
  );
  expect(runs.map(({ stdout }) => stdout)).toEqual(["whole", "whole", "whole"]);
  expect(readFileSync(join(cache, "fills"), "utf8")).toBe("x");
});

test("what a failed fill left is thrown away", async () => {
  emptyCache();
  const failing = async (folder: string) => {
    await writeFile(join(folder, "half"), "");
    throw new Error("no network");
  };
  await expect(cachedFolder("area", "key", failing)).rejects.toThrow("no network");
  const folder = await cachedFolder("area", "key", (empty) => writeFile(join(empty, "whole"), ""));
  expect(readdirSync(folder).sort()).toEqual([".complete", "whole"]);
});

test("the lock of a process that died is taken over", async () => {
  emptyCache();
  const lock = join(cacheFolder("locks"), "area-key.lock");
  mkdirSync(lock);
  utimesSync(lock, 0, 0);
  const fill = vi.fn(async () => undefined);
  await cachedFolder("area", "key", fill);
  expect(fill).toHaveBeenCalledOnce();
  expect(readdirSync(cacheFolder("locks"))).toEqual([]);
});

test("a cache that cannot be made names the variable that moves it", () => {
  const file = join(scratchFolder(), "file");
  writeFileSync(file, "");
  vi.stubEnv("RSCGEN_CACHE", file);
  expect(() => cacheFolder("area")).toThrow(/Set RSCGEN_CACHE/);
});

test("a key depends on where its parts divide", () => {
  expect(contentKey("ab", "c")).not.toBe(contentKey("a", "bc"));
});
