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

const runScript = (script: string) =>
  runChecked(process.execPath, ["--import", "tsx", "--input-type=module", "-e", script], {
    cwd: packageFile("."),
  });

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
  const runs = await Promise.all([1, 2, 3].map(() => runScript(script)));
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

test("a read-only cache gives what it holds, computes results anew, and refuses only to be filled", async () => {
  const cache = emptyCache();
  await cachedFolder("area", "held", (empty) => writeFile(join(empty, "simulator"), ""));
  // Root may write anywhere, so the child becomes nobody.
  const script = `
    import { cachedFolder, cachedResult } from ${JSON.stringify(packageFile("tools/cache.ts"))};
    if (process.getuid() === 0) process.setuid(65534);
    console.log(await cachedFolder("area", "held", () => process.exit(1)));
    console.log(String(await cachedResult("area", "new", "result", async () => "computed")));
    await cachedFolder("area", "new", async () => {}).catch(({ message }) => console.log(message));`;
  await runChecked("chmod", ["-R", "a=rX", cache]);
  const { stdout } = await runScript(script).finally(() => runChecked("chmod", ["-R", "u+w", cache]));
  expect(stdout.split("\n")).toEqual([
    join(cache, "area/held"),
    "computed",
    expect.stringMatching(/Set RSCGEN_CACHE/),
    "",
  ]);
});

test("a key depends on where its parts divide", () => {
  expect(contentKey("ab", "c")).not.toBe(contentKey("a", "bc"));
});
