// @module-tag slow
import { cp, mkdir, mkdtemp, readdir, readFile, rm, stat, symlink, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { packageFile } from "../../../tools/index.js";
import { outputOf } from "../generate/support.js";

const ROOT = packageFile(".");
const NOT_IN_A_CLONE = /^(\.git|node_modules|dist|out)$/;
const CAPTURE = packageFile("testbench/examples/bulk-v4.pcap");

// The `npm test` that runs us must not point the npm that we run at this project.
const OWN_NPM = {
  npm_config_local_prefix: undefined,
  npm_config_prefer_offline: "true",
  npm_config_audit: "false",
};
const npm = (args, cwd) => outputOf("npm", args, cwd, OWN_NPM);
const npx = (args, cwd) => outputOf("npx", ["--no", "--", ...args], cwd, OWN_NPM);

let scratch;
let clone;

beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), "rscgen-package-"));
  clone = join(scratch, "clone");
  await cp(ROOT, clone, { recursive: true, filter: (path) => !NOT_IN_A_CLONE.test(relative(ROOT, path)) });
  const identity = ["user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"];
  const git = (...args) =>
    outputOf("git", [...identity.flatMap((setting) => ["-c", setting]), ...args], clone);
  await git("init", "--quiet");
  await git("add", ".");
  await git("commit", "--quiet", "--no-verify", "--message", "Snapshot");
});
afterAll(() => rm(scratch, { recursive: true, force: true }));

/** Each file and folder with the time of its last change. */
async function stateOf(folder) {
  const paths = ["", ...(await readdir(folder, { recursive: true }))].sort();
  return Promise.all(paths.map(async (path) => [path, (await stat(join(folder, path))).mtimeMs]));
}

test("npm start works on a fresh clone, and leaves it clean with the command built", async () => {
  const output = await npm(["start"], clone);
  expect(output).toMatch(/\d+ in, \d+ out/);
  expect(output).toContain(join("out", "core", "rtl"));
  expect(await outputOf("git", ["status", "--porcelain"], clone)).toBe("");
  expect(await outputOf(join(clone, "dist/gen/cli.js"), ["--version"], clone)).toMatch(/^\d+\.\d+\.\d+\n$/);
});

async function tarball() {
  // This builds the package, unless npm start has.
  await npm(["run", "prestart"], clone);
  await npm(["pack", "--ignore-scripts", "--pack-destination", scratch], clone);
  return join(
    scratch,
    (await readdir(scratch)).find((file) => file.endsWith(".tgz")),
  );
}

describe.each([
  ["tarball", tarball],
  ["git URL", async () => `git+file://${clone}`],
])("installed from a %s", (kind, source) => {
  let project;
  let installed;
  beforeAll(async () => {
    project = join(scratch, `from ${kind}`);
    installed = join(project, "node_modules/rscgen");
    await mkdir(project);
    await writeFile(join(project, "package.json"), '{"type": "module"}');
    await npm(["install", await source()], project);
  });

  test("generate and sim work, and write nothing inside the package", async () => {
    const before = await stateOf(installed);
    await npx(["rscgen", "generate"], project);
    await npx(["rscgen", "sim", CAPTURE, "--out", "run"], project);
    expect(await readFile(join(project, "out/core/rtl/rsc_core.v"), "utf8")).toContain("module rsc_core");
    const { framesIn, framesOut } = JSON.parse(await readFile(join(project, "run/summary.json"), "utf8"));
    expect(framesOut).toBeLessThan(framesIn / 2);
    expect(await stateOf(installed)).toEqual(before);
  });

  test("every file that the code reads at run time is shipped", async () => {
    const scripts = (await readdir(join(installed, "dist"), { recursive: true })).filter((path) =>
      path.endsWith(".js"),
    );
    const code = await Promise.all(scripts.map((path) => readFile(join(installed, "dist", path), "utf8")));
    const assets = [...code.join().matchAll(/packageFile\("(?!docs\/)([^"]+)"\)/g)].map(([, path]) => path);
    expect(assets.length).toBeGreaterThan(3);
    const documented = ["gen/config/rscgen.schema.json", "testbench/examples/cocotb/run.py"];
    for (const path of [...assets, ...documented]) await stat(join(installed, path));
  });

  if (kind !== "tarball") return;
  test("the examples in docs/api.md and docs/hdl.md type-check, and print what their comments say", async () => {
    const pages = ["docs/api.md", "docs/hdl.md"].map((path) => readFile(packageFile(path), "utf8"));
    const page = (await Promise.all(pages)).join("");
    const examples = [...page.matchAll(/```ts\n(.*?)```/gs)].map(([, text], index) => ({
      text,
      name: `example${index}`,
    }));
    expect(examples).toHaveLength(5);
    for (const { text, name } of examples) await writeFile(join(project, `${name}.ts`), text);
    await mkdir(join(project, "node_modules/@types"), { recursive: true });
    await symlink(packageFile("node_modules/@types/node"), join(project, "node_modules/@types/node"));
    const tsc = [
      packageFile("node_modules/typescript/bin/tsc"),
      "--strict",
      "--skipLibCheck",
      "--module",
      "nodenext",
    ];
    await outputOf(process.execPath, [...tsc, ...examples.map(({ name }) => `${name}.ts`)], project);
    for (const { text, name } of examples) {
      const promised = [...text.matchAll(/^console\.log.* \/\/ (.*\n)/gm)].map(([, line]) => line).join("");
      expect(
        await outputOf(process.execPath, [`${name}.js`], project, { FORCE_COLOR: "0", NO_COLOR: undefined }),
      ).toBe(promised);
    }
  });
});
