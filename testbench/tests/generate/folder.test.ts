import { appendFile, mkdir, readdir, readFile, rm, stat, symlink, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { generate } from "../../../gen/emit/index.js";
import { fingerprint } from "../../../gen/emit/manifest.js";
import { UsageError, withTempFolder } from "../../../tools/index.js";

const generateAs = (name, folder, options = {}) =>
  generate(resolveConfig({ name, flows: 2, ...options }), folder);
const textOf = (folder, path) => readFile(join(folder, path), "utf8");
const listing = async (folder) => (await readdir(folder, { recursive: true })).sort();

test("a second run removes the first one's stale files and folders, and no others", () =>
  withTempFolder(async (folder) => {
    await generateAs("old", folder, { shell: "corundum" });
    await writeFile(join(folder, "rtl/old_mine.v"), "mine");
    await writeFile(join(folder, "rtl/copy.v"), await textOf(folder, "rtl/old.v"));
    await writeFile(join(folder, "old.rdl"), (await textOf(folder, "old.rdl")).replaceAll("\n", "\r\n"));
    await appendFile(join(folder, "old.h"), "/* my edit */");

    const { files, removed, kept } = await generateAs("fresh", folder);
    expect(removed).toContain("rtl/old.v");
    expect(kept).toEqual(["old.h"]);
    const others = ["old.h", "rtl", "rtl/copy.v", "rtl/old_mine.v", "tb", "vivado"];
    expect(await listing(folder)).toEqual([...files, ...others].sort());
  }));

test("an edited file is set aside, each time, and an unchanged one keeps its date", () =>
  withTempFolder(async (folder) => {
    await generateAs("core", folder);
    const [header, before] = [await textOf(folder, "core.h"), await stat(join(folder, "rtl/core.v"))];
    for (const copy of [1, 2]) {
      await writeFile(join(folder, "core.h"), `edit ${copy}`);
      expect((await generateAs("core", folder)).kept).toEqual([`core.h.~${copy}~`]);
    }
    expect(await textOf(folder, "core.h")).toBe(header);
    expect(await textOf(folder, "core.h.~1~")).toBe("edit 1");
    expect((await stat(join(folder, "rtl/core.v"))).mtimeMs).toBe(before.mtimeMs);
  }));

test.each(["manifest.json", "datasheet.md", "core.h"])(
  "someone else's %s stops the run before it writes",
  (path) =>
    withTempFolder(async (folder) => {
      await writeFile(join(folder, path), '{"name": "mine"}');
      await expect(generateAs("core", folder)).rejects.toThrow(`${path} is in the way`);
      expect(await listing(folder)).toEqual([path]);
      expect(await textOf(folder, path)).toBe('{"name": "mine"}');
    }),
);

test.each([
  ["lost", (path) => rm(path)],
  ["cut short", async (path) => writeFile(path, (await readFile(path)).subarray(0, 300))],
])("with its manifest %s, a folder can still be generated into", (_, damage) =>
  withTempFolder(async (folder) => {
    await generateAs("core", folder);
    await damage(join(folder, "manifest.json"));
    await generateAs("core", folder, { flows: 3, shell: "corundum" });
    expect(JSON.parse(await textOf(folder, "manifest.json")).configuration.flows).toBe(3);
  }),
);

test("a manifest cannot make it remove a file outside the folder, or a link", () =>
  withTempFolder(async (scratch) => {
    const folder = join(scratch, "ip");
    await mkdir(folder);
    await writeFile(join(scratch, "outside.v"), "mine");
    await symlink("../outside.v", join(folder, "link.v"));
    const files = Object.fromEntries(["../outside.v", "link.v"].map((path) => [path, fingerprint("mine")]));
    const manifest = { formatVersion: 1, generator: { name: "rscgen" }, files };
    await writeFile(join(folder, "manifest.json"), JSON.stringify(manifest));
    expect((await generateAs("core", folder)).removed).toEqual([]);
    expect(await textOf(folder, "link.v")).toBe("mine");

    await writeFile(join(folder, "manifest.json"), JSON.stringify({ ...manifest, formatVersion: 2 }));
    await expect(generateAs("core", folder)).rejects.toThrow("newer rscgen");
  }));

test("a file in place of the folder is a UsageError", () =>
  withTempFolder(async (folder) => {
    await writeFile(join(folder, "file"), "");
    await expect(generateAs("core", join(folder, "file"))).rejects.toThrow(UsageError);
  }));
