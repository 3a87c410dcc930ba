// What the two machines start from.
import { constants } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import {
  cachedFolder,
  contentKey,
  findCompiler,
  packageFile,
  runChecked,
  type Tool,
} from "../../tools/index.js";
import { ADDRESSES } from "./addresses.js";
import { MMIO_TABLE, mmioDevice } from "./mmio.js";
import type { Files, System } from "./packages.js";
import { findQemu } from "./qemu.js";

const INSIDE = packageFile("testbench/guest/inside");
const FOLDERS = ["bin", "dev", "lib", "lib64", "modules", "proc", "sys", "www"];
/** The timer check fails at random on a busy host. */
const KERNEL_OPTIONS = "console=ttyS0 loglevel=5 panic=-1 no_timer_check cryptomgr.notests";

/** The peer's files for a guest that boots over the network. It makes `payload` itself. */
export const WEB_ROOT = "/www";
const IPXE_SCRIPT = `#!ipxe
ifopen net0
set net0/ip ${ADDRESSES.guest[4]}
set net0/netmask 255.255.255.0
kernel http://${ADDRESSES.peer[4]}/kernel ${KERNEL_OPTIONS}
initrd http://${ADDRESSES.peer[4]}/initramfs
initrd http://${ADDRESSES.peer[4]}/payload /payload
boot
`;

export interface Image {
  readonly qemu: Tool;
  /** QEMU runs in this folder, since some of its options cannot take every path. */
  readonly folder: string;
  /** QEMU's options for what each machine boots. */
  readonly guest: readonly string[];
  readonly peer: readonly string[];
  readonly bootsOverNetwork: boolean;
}

const padded = (bytes: Buffer): Buffer => Buffer.concat([bytes], Math.ceil(bytes.length / 4) * 4);

/** One member of a cpio archive in the "newc" format, which the kernel unpacks. */
function member(name: string, type: number, content: Buffer = Buffer.alloc(0)): Buffer {
  // Inode, mode, user, group, links, time, size, four device numbers, the name's size, checksum.
  const fields = [0, type | 0o755, 0, 0, 1, 0, content.length, 0, 0, 0, 0, name.length + 1, 0];
  const header = fields.map((field) => field.toString(16).padStart(8, "0")).join("");
  return Buffer.concat([padded(Buffer.from(`070701${header}${name}\0`)), padded(content)]);
}

async function buildTraffic(): Promise<string> {
  const source = join(INSIDE, "traffic.cpp");
  const folder = await cachedFolder("traffic", contentKey(await readFile(source)), async (cwd) => {
    const args = ["-std=gnu++17", "-O2", "-static", "-s", source, "-o", "traffic"];
    await runChecked(await findCompiler(), args, { cwd });
  });
  return join(folder, "traffic");
}

async function fileMembers(files: Files): Promise<Buffer[]> {
  const entries = Object.entries(files);
  return Promise.all(
    entries.map(async ([name, path]) => member(name, constants.S_IFREG, await readFile(path))),
  );
}

function archive(members: readonly Buffer[]): Buffer {
  const folders = FOLDERS.map((name) => member(name, constants.S_IFDIR));
  return Buffer.concat([...folders, ...members, member("TRAILER!!!", 0)]);
}

/** The guest has `extraFiles` too. With `ipxe` it starts from that, and fetches its system from the peer. */
export async function buildImage(system: System, extraFiles: Files, ipxe?: string): Promise<Image> {
  const common = { ...system.files, init: join(INSIDE, "init"), "bin/traffic": await buildTraffic() };
  const initramfs = archive(await fileMembers({ ...common, ...extraFiles }));
  const served = async (): Promise<Buffer[]> => [
    ...(await fileMembers({ [`.${WEB_ROOT}/kernel`]: system.kernel })),
    member(`.${WEB_ROOT}/initramfs`, constants.S_IFREG, initramfs),
  ];
  const contents = {
    guest: ipxe ? IPXE_SCRIPT : initramfs,
    peer: archive([...(await fileMembers(common)), ...(ipxe ? await served() : [])]),
    [MMIO_TABLE]: mmioDevice(),
  };
  const folder = await cachedFolder("images", contentKey(...Object.values(contents)), async (empty) => {
    for (const [name, content] of Object.entries(contents)) await writeFile(join(empty, name), content);
  });
  const linux = ["-kernel", system.kernel, "-append", KERNEL_OPTIONS];
  // iPXE waits for the peer, and prints to the serial port.
  const firmware = ipxe && ["-kernel", ipxe, "-S", "-machine", "graphics=off"];
  return {
    qemu: await findQemu(),
    folder,
    guest: [...(firmware || linux), "-initrd", "guest"],
    peer: [...linux, "-initrd", "peer"],
    bootsOverNetwork: ipxe !== undefined,
  };
}
