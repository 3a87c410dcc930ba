import { existsSync } from "node:fs";
import { mkdir, readdir, readFile, rm } from "node:fs/promises";
import { machine } from "node:os";
import { join } from "node:path";
import { cachedFolder, contentKey } from "./cache.js";
import { UsageError } from "./errors.js";
import { withProgress } from "./progress.js";
import { findOnPath, pathWith, run, runChecked, type Tool } from "./run.js";

const APT = { command: "apt-get", env: { DEBIAN_FRONTEND: "noninteractive" } };

/** Names the packages to fetch. `listOptions` point an apt program at the package lists that are in use. */
export type PackageChoice = (listOptions: readonly string[]) => Promise<readonly string[]>;

/** Unpacks packages into the empty `folder`. Needs no root, and leaves the system's package lists alone. */
export async function unpackDebianPackage(
  name: string,
  folder: string,
  choose: PackageChoice = () => Promise.resolve([name]),
): Promise<void> {
  const download = async (listOptions: readonly string[]): Promise<unknown> =>
    runChecked(APT, [...listOptions, "download", ...(await choose(listOptions))], { cwd: folder });
  await download([]).catch(async () => {
    const lists = join(folder, "lists");
    await mkdir(join(lists, "partial"), { recursive: true });
    const ownLists = ["-o", `Dir::State::Lists=${lists}`, "-o", `Dir::Cache=${lists}`];
    await run(APT, [...ownLists, "update"]);
    await download(ownLists);
  });
  const archives = (await readdir(folder)).filter((file) => file.endsWith(".deb"));
  for (const archive of archives) await runChecked("dpkg-deb", ["--extract", archive, "."], { cwd: folder });
  for (const spent of [...archives, "lists"]) await rm(join(folder, spent), { recursive: true, force: true });
}

/** A package, and those that it needs and this machine lacks. */
export const withMissingDependencies =
  (name: string): PackageChoice =>
  async (listOptions) => {
    const args = [...listOptions, "install", "--simulate", "--no-install-recommends", name];
    const { stdout } = await runChecked(APT, args);
    return [...new Set([name, ...(stdout.match(/(?<=^Inst )\S+/gm) ?? [])])];
  };

/** A folder of the cache that holds the files of the package `name` alone, or else of those that `choose` names. */
export async function debianFiles(
  name: string,
  { choose, finish }: { choose?: PackageChoice; finish?: (folder: string) => Promise<void> },
): Promise<string> {
  // Machines of different releases may share a home folder.
  const release = await readFile("/etc/os-release", "utf8").catch(() => "");
  return cachedFolder("debian", `${name}-${contentKey(release, process.arch)}`, async (empty) => {
    if (findOnPath(APT.command) === undefined) throw new UsageError("There is no apt-get");
    await withProgress(`Fetching ${name} with apt`, () => unpackDebianPackage(name, empty, choose));
    await finish?.(empty);
  });
}

/** Debian's name for this processor in the paths of libraries. */
export const MULTIARCH = `${machine()}-linux-gnu`;

/** The program `command` of a package, unpacked in the cache with the libraries that this machine lacks. */
export async function debianProgram(
  name: string,
  command: string,
  finish?: (folder: string) => Promise<void>,
): Promise<Tool> {
  const folder = await debianFiles(name, { choose: withMissingDependencies(name), finish });
  const bin = join(folder, "usr/bin");
  if (!existsSync(join(bin, command))) throw new UsageError(`The package ${name} has no /usr/bin/${command}`);
  const libraries = ["usr/lib", "lib"].map((parent) => join(folder, parent, MULTIARCH));
  return { command: join(bin, command), env: { PATH: pathWith(bin), LD_LIBRARY_PATH: libraries.join(":") } };
}
