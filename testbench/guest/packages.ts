// What the guests are made of: Debian's packages, unpacked into the cache.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import {
  CheckFailure,
  debianFiles,
  findTool,
  run,
  UsageError,
  withMissingDependencies,
  type PackageChoice,
  type Tool,
} from "../../tools/index.js";

const QEMU_COMMAND = "qemu-system-x86_64";
const QEMU_PACKAGE = "qemu-system-x86";
export const PROXY_DEVICE = "x-pci-proxy-dev";
const LIBRARIES = "lib/x86_64-linux-gnu";

/** The first that apt knows is taken. In Debian 12 the second is 6.1, which takes no UDP units. */
const KERNEL_PACKAGES = ["linux-image-6.12-cloud-amd64", "linux-image-cloud-amd64"];
const PROGRAM_PACKAGES = ["busybox-static", "ethtool", "libc6", "libmnl0"];

/** In the order of loading. One that a kernel lacks is built into it. */
const MODULES = [
  ...["virtio_ring", "virtio", "virtio_pci_modern_dev", "virtio_pci_legacy_dev", "virtio_pci"],
  ...["failover", "net_failover", "dimlib", "virtio_net", "macvlan"],
];

/** For each file of the guest, where its package has it, with or without usr/ in front. */
const PROGRAMS = {
  "bin/busybox": "bin/busybox",
  "bin/ethtool": "sbin/ethtool",
  "lib64/ld-linux-x86-64.so.2": `${LIBRARIES}/ld-linux-x86-64.so.2`,
  "lib/libc.so.6": `${LIBRARIES}/libc.so.6`,
  "lib/libm.so.6": `${LIBRARIES}/libm.so.6`,
  "lib/libmnl.so.0": `${LIBRARIES}/libmnl.so.0`,
};

export interface PackageOptions {
  /** The name of a Debian kernel package, or of one that depends on it. */
  readonly kernel?: string;
  /** A folder that holds the files of a kernel and of the guest's programs, in place of fetching them. */
  readonly packages?: string;
}

export interface System {
  /** Such as 6.1.0-40-cloud-amd64. */
  readonly release: string;
  readonly kernel: string;
  /** For each file of the guest, the path of its content. */
  readonly files: Readonly<Record<string, string>>;
}

async function unpackQemu(): Promise<Tool> {
  const folder = await debianFiles(QEMU_PACKAGE, { choose: withMissingDependencies(QEMU_PACKAGE) });
  const libraries = [join(folder, "usr", LIBRARIES), join(folder, LIBRARIES)];
  const env = { LD_LIBRARY_PATH: libraries.join(":"), QEMU_MODULE_DIR: join(libraries[0], "qemu") };
  return { command: join(folder, "usr/bin", QEMU_COMMAND), env };
}

export const findQemu = (): Promise<Tool> =>
  findTool({
    command: QEMU_COMMAND,
    installers: { debian: unpackQemu },
    debian: [QEMU_PACKAGE],
    objection: async (tool) =>
      (await run(tool, ["-device", "help"])).stdout.includes(PROXY_DEVICE)
        ? undefined
        : `on PATH has no ${PROXY_DEVICE}`,
  });

/** An unpacked QEMU does not know where its BIOS is. */
export const firmwareFolders = ({ command }: Tool): string[] =>
  ["qemu", "seabios"].map((name) => join(dirname(command), "../share", name));

const kernelBehind =
  (names: readonly string[]): PackageChoice =>
  async (listOptions) => {
    for (const name of names) {
      const { stdout } = await run("apt-cache", [...listOptions, "depends", name]);
      if (stdout.startsWith(`${name}\n`)) return [/ Depends: (linux-image-\S+)/.exec(stdout)?.[1] ?? name];
    }
    throw new UsageError(`apt knows no package ${names.at(-1)}; --kernel names another`);
  };

function packagesError(cause: string): UsageError {
  const packages = [KERNEL_PACKAGES.at(-1), ...PROGRAM_PACKAGES].join(", ");
  return new UsageError(
    `${cause.replace(/\.$/, "")}.\nWithout apt, get Debian's ${packages}, unpack each with "dpkg-deb -x FILE FOLDER", and give --packages FOLDER.`,
  );
}

async function fetchFolders({ kernel }: PackageOptions): Promise<[kernel: string, programs: string]> {
  if (kernel !== undefined && !/^linux-image-[a-z0-9.+-]+$/.test(kernel)) {
    throw new UsageError(
      `${JSON.stringify(kernel)} is no kernel package. "apt-cache search linux-image" lists them.`,
    );
  }
  try {
    return [
      await debianFiles(kernel ?? "kernel", { choose: kernelBehind(kernel ? [kernel] : KERNEL_PACKAGES) }),
      await debianFiles("busybox-and-ethtool", { choose: () => Promise.resolve(PROGRAM_PACKAGES) }),
    ];
  } catch (error) {
    throw error instanceof UsageError || error instanceof CheckFailure ? packagesError(error.message) : error;
  }
}

function locate(folder: string, path: string): string {
  const found = [join(folder, path), join(folder, "usr", path)].find(existsSync);
  if (found === undefined) throw packagesError(`There is no ${join(folder, path)}`);
  return found;
}

/** Named so that they sort in the order of loading. */
async function modulesOf(folder: string, release: string): Promise<[string, string][]> {
  const top = locate(folder, `lib/modules/${release}/kernel`);
  const all = await readdir(top, { recursive: true });
  return MODULES.flatMap((module, order) =>
    all
      .filter((path) => basename(path).startsWith(`${module}.ko`))
      .map((path): [string, string] => [`modules/${10 + order}-${basename(path)}`, join(top, path)]),
  );
}

export async function findSystem(options: PackageOptions): Promise<System> {
  const { kernel, packages } = options;
  if (kernel !== undefined && packages !== undefined)
    throw new UsageError("kernel and packages both choose the kernel. Leave one of them out.");
  const [kernels, programs] = packages === undefined ? await fetchFolders(options) : [packages, packages];
  const release = (await readdir(locate(kernels, "boot")))
    .flatMap((name) => /^vmlinuz-(.+)/.exec(name)?.[1] ?? [])
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .at(-1);
  if (release === undefined) throw packagesError(`There is no kernel in ${join(kernels, "boot")}`);
  const files = Object.entries(PROGRAMS).map(([name, path]) => [name, locate(programs, path)] as const);
  return {
    release,
    kernel: locate(kernels, `boot/vmlinuz-${release}`),
    files: Object.fromEntries([...files, ...(await modulesOf(kernels, release))]),
  };
}
