// What the guests are made of: Debian's packages, unpacked into the cache.
import { existsSync } from "node:fs";
import { readdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { CheckFailure, debianFiles, MissingTool, UsageError } from "../../tools/index.js";
import { checkKernelName, fetchKernel, USUAL_KERNELS } from "./kernel.js";

export const LIBRARIES = "lib/x86_64-linux-gnu";
const PROGRAM_PACKAGES = ["busybox-static", "ethtool", "libc6", "libmnl0"];

/** Each list is in the order of loading. A module that a kernel lacks is built into it. */
export const MODULES = {
  virtio: ["virtio_ring", "virtio", "failover", "net_failover", "dimlib"],
  driver: ["virtio_net"],
  pci: ["virtio_pci_modern_dev", "virtio_pci_legacy_dev", "virtio_pci"],
  mmio: ["virtio_mmio"],
  thirdParty: ["macvlan"],
  dpdk: ["uio", "uio_pci_generic", "tun_vnet", "tun", "tap", "vhost_iotlb", "vhost", "vhost_net"],
} as const;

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
  /** A Debian kernel package, or one that depends on it. PACKAGE/SUITE takes it from another suite, such as sid. */
  readonly kernel?: string;
  /** A folder that holds the files of a kernel and of the guest's programs, in place of fetching them. */
  readonly packages?: string;
}

/** For each file of a guest, the path of its content. */
export type Files = Readonly<Record<string, string>>;

export interface System {
  /** Such as 6.1.0-40-cloud-amd64. */
  readonly release: string;
  readonly kernel: string;
  readonly files: Files;
}

function withRemedy(cause: string, wanted = [USUAL_KERNELS[1], ...PROGRAM_PACKAGES]): string {
  return `${cause.replace(/\.$/, "")}.\nWithout apt, get Debian's ${wanted.join(", ")}, unpack each with "dpkg-deb -x FILE FOLDER", and give --packages FOLDER.`;
}

/** The user's folder of unpacked packages, or else the one that `fetch` fills. */
export async function folderOf(
  { packages }: PackageOptions,
  fetch: () => Promise<string>,
  wanted?: string[],
): Promise<string> {
  if (packages !== undefined) return resolve(packages);
  return fetch().catch((error: unknown) => {
    if (!(error instanceof UsageError || error instanceof CheckFailure)) throw error;
    throw new MissingTool(withRemedy(error.message, wanted));
  });
}

export function locate(folder: string, path: string, wanted?: string[]): string {
  const found = [join(folder, path), join(folder, "usr", path)].find(existsSync);
  if (found === undefined) throw new UsageError(withRemedy(`There is no ${join(folder, path)}`, wanted));
  return found;
}

async function modulesOf(folder: string, release: string): Promise<Files> {
  const top = locate(folder, `lib/modules/${release}/kernel`);
  const wanted = new Set<string | undefined>(Object.values(MODULES).flat());
  const paths = await readdir(top, { recursive: true });
  return Object.fromEntries(
    paths
      .filter((path) => wanted.has(/^(.+)\.ko/.exec(basename(path))?.[1]))
      .map((path) => [`modules/${basename(path)}`, join(top, path)]),
  );
}

export async function findSystem(options: PackageOptions): Promise<System> {
  const { kernel, packages } = options;
  if (kernel !== undefined && packages !== undefined)
    throw new UsageError("kernel and packages both choose the kernel. Leave one of them out.");
  if (kernel !== undefined) checkKernelName(kernel);
  const kernels = await folderOf(options, () => fetchKernel(kernel));
  const programs = await folderOf(options, () =>
    debianFiles("busybox-and-ethtool", { choose: () => Promise.resolve(PROGRAM_PACKAGES) }),
  );
  const release = (await readdir(locate(kernels, "lib/modules")))
    .sort(new Intl.Collator("en", { numeric: true }).compare)
    .at(-1);
  if (release === undefined) throw new UsageError(withRemedy(`There is no kernel in ${kernels}`));
  const files = Object.entries(PROGRAMS).map(([name, path]) => [name, locate(programs, path)] as const);
  // Newer packages keep it beside the modules.
  const moved = join(locate(kernels, "lib/modules"), release, "vmlinuz");
  return {
    release,
    kernel: existsSync(moved) ? moved : locate(kernels, `boot/vmlinuz-${release}`),
    files: { ...Object.fromEntries(files), ...(await modulesOf(kernels, release)) },
  };
}
