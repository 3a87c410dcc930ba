import { constants } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { cachedFolder, contentKey, findCompiler, packageFile, runChecked } from "../../tools/index.js";
import type { System } from "./packages.js";

const INSIDE = packageFile("testbench/guest/inside");
const FOLDERS = ["bin", "dev", "lib", "lib64", "modules", "proc", "sys"];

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

/** The path of the guests' whole file system. */
export async function buildInitramfs(system: System): Promise<string> {
  const files = { ...system.files, init: join(INSIDE, "init"), "bin/traffic": await buildTraffic() };
  const members = FOLDERS.map((name) => member(name, constants.S_IFDIR));
  for (const [name, path] of Object.entries(files))
    members.push(member(name, constants.S_IFREG, await readFile(path)));
  const archive = Buffer.concat([...members, member("TRAILER!!!", 0)]);
  const write = (folder: string): Promise<void> => writeFile(join(folder, "initramfs"), archive);
  return join(await cachedFolder("initramfs", contentKey(archive), write), "initramfs");
}
