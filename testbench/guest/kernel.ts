// Finds a kernel among Debian's packages.
import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { debianFiles, run, runChecked, UsageError, withTempFolder } from "../../tools/index.js";

/** The first that apt knows is taken. In Debian 12 the second is 6.1, which takes no UDP units. */
export const USUAL_KERNELS = ["linux-image-6.12-cloud-amd64", "linux-image-cloud-amd64"];
const KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg";

/** A package, and those that it stands for. Newer kernels come in parts. */
async function partsOf(name: string, listOptions: readonly string[]): Promise<string[]> {
  const { stdout } = await run("apt-cache", [...listOptions, "depends", name]);
  if (!stdout.startsWith(`${name}\n`)) return [];
  const parts = stdout.match(/(?<= Depends: )linux-(image|binary|modules)-\S+/g) ?? [];
  return [name, ...(await Promise.all(parts.map((part) => partsOf(part, listOptions)))).flat()];
}

async function firstKnown(names: readonly string[], listOptions: readonly string[]): Promise<string[]> {
  for (const name of names) {
    const parts = await partsOf(name, listOptions);
    if (parts.length > 0) return parts;
  }
  throw new UsageError(`apt knows no package ${names.at(-1)}; --kernel names another`);
}

/** Fetches the package list of another suite from this machine's mirror, and returns the options that point apt at it. */
async function listSuite(suite: string, folder: string, listOptions: readonly string[]): Promise<string[]> {
  const targets = ["indextargets", "--format", "$(REPO_URI)", "Label: Debian"];
  const [mirror] = (await runChecked("apt-get", [...listOptions, ...targets])).stdout.split("\n");
  if (!mirror) throw new UsageError("apt uses no mirror of Debian");
  await writeFile(
    join(folder, "suite.list"),
    `deb [signed-by=${KEYRING} target=Packages] ${mirror} ${suite} main\n`,
  );
  const lists = join(folder, "lists");
  await mkdir(join(lists, "partial"), { recursive: true });
  const places = {
    "Etc::SourceList": "/dev/null",
    "Etc::SourceParts": folder,
    "State::Lists": lists,
    Cache: lists,
  };
  const options = Object.entries(places).flatMap(([name, path]) => ["-o", `Dir::${name}=${path}`]);
  await runChecked("apt-get", [...options, "update"]);
  return options;
}

export function checkKernelName(kernel: string): void {
  if (/^linux-image-[a-z0-9.+-]+(\/[a-z][a-z-]*)?$/.test(kernel)) return;
  throw new UsageError(
    `${JSON.stringify(kernel)} is no kernel package. "apt-cache search linux-image" lists them.`,
  );
}

/** A folder with the files of PACKAGE or PACKAGE/SUITE. */
export function fetchKernel(kernel?: string): Promise<string> {
  const [name, suite] = kernel?.split("/") ?? [];
  return withTempFolder((lists) =>
    debianFiles(kernel?.replace("/", "_") ?? "kernel", {
      choose: async (listOptions) => {
        const ofSuite = suite ? await listSuite(suite, lists, listOptions) : [];
        return [
          ...ofSuite,
          ...(await firstKnown(name ? [name] : USUAL_KERNELS, [...listOptions, ...ofSuite])),
        ];
      },
    }),
  );
}
