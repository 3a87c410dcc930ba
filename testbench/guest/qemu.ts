import { dirname, join } from "node:path";
import { findDebianTool, run, type Tool } from "../../tools/index.js";

export const PROXY_DEVICE = "x-pci-proxy-dev";

export const findQemu = (): Promise<Tool> =>
  findDebianTool({
    command: "qemu-system-x86_64",
    debian: ["qemu-system-x86"],
    objection: async (tool) =>
      (await run(tool, ["-device", "help"])).stdout.includes(PROXY_DEVICE)
        ? undefined
        : `on PATH has no ${PROXY_DEVICE}`,
  });

/** An unpacked QEMU does not know where its BIOS is. */
export const firmwareFolders = ({ command }: Tool): string[] =>
  ["qemu", "seabios"].map((name) => join(dirname(command), "../share", name));
