// The drivers besides Linux's, from Debian's packages.
import { readdir } from "node:fs/promises";
import { basename, join } from "node:path";
import { debianFiles, runChecked, type PackageChoice } from "../../tools/index.js";
import { folderOf, LIBRARIES, locate, type Files, type PackageOptions } from "./packages.js";

const DPDK = "dpdk-dev";
const DPDK_WANTED = [`${DPDK} and the libraries that it depends on`];
/** What testpmd loads at run time. */
export const DPDK_PLUGINS = ["librte_mempool_ring.so", "librte_net_virtio.so"];

const withLibraries: PackageChoice = async (listOptions) => {
  const { stdout } = await runChecked("apt-cache", [
    ...listOptions,
    "depends",
    "--recurse",
    "--important",
    DPDK,
  ]);
  const libraries = stdout.match(/^(z?lib|ibverbs)\S+$/gm) ?? [];
  return [DPDK, ...libraries.filter((name) => !/-dev|perl|python|elogind/.test(name))];
};

/** testpmd, its plug-ins, and the libraries that the loader finds for them. */
export async function findDpdk(options: PackageOptions): Promise<Files> {
  const folder = await folderOf(options, () => debianFiles(DPDK, { choose: withLibraries }), DPDK_WANTED);
  const testpmd = locate(folder, "bin/dpdk-testpmd", DPDK_WANTED);
  const loader = locate(folder, `${LIBRARIES}/ld-linux-x86-64.so.2`, DPDK_WANTED);
  const places = [join(folder, "usr", LIBRARIES), join(folder, LIBRARIES)];
  const names = await readdir(places[0]);
  const files: Record<string, string> = { "bin/testpmd": testpmd };
  for (const plugin of DPDK_PLUGINS) {
    const name = names.find((versioned) => versioned.startsWith(plugin)) ?? plugin;
    files[`lib/${plugin}`] = locate(folder, `${LIBRARIES}/${name}`, DPDK_WANTED);
  }
  for (const program of Object.values(files)) {
    const { stdout } = await runChecked(loader, ["--library-path", places.join(":"), "--list", program]);
    for (const [, path] of stdout.matchAll(/^\tlib\S+ => (.+) \(0x/gm)) files[`lib/${basename(path)}`] = path;
  }
  return files;
}

/** iPXE, in the format of a Linux kernel. */
export async function findIpxe(options: PackageOptions): Promise<string> {
  const folder = await folderOf(options, () => debianFiles("ipxe", {}), ["ipxe"]);
  return locate(folder, "boot/ipxe.lkrn", ["ipxe"]);
}
