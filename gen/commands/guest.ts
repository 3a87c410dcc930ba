import { join } from "node:path";
import { CHECKS } from "../../testbench/guest/checks/index.js";
import { guest, MEGABYTES } from "../../testbench/guest/guest.js";
import { describeGuest } from "../../testbench/guest/print.js";
import { formatCount, startProgress, type Progress } from "../../tools/index.js";
import { STREAM_OPTIONS } from "../config/delivery.js";
import { countFlag, defineCommand, outFlag, textFlag } from "./command.js";

export const command = defineCommand({
  defaults: { delivery: "virtio", transport: "pci" },
  hiddenOptions: ["delivery", ...STREAM_OPTIONS],
  flags: (parser) =>
    parser
      .option("megabytes", countFlag("The size of each transfer", MEGABYTES.usual))
      .option("only", textFlag(`Checks to run, with commas between: ${Object.keys(CHECKS).join(", ")}`))
      .option("kernel", textFlag("The Debian package of the kernel to boot, or PACKAGE/SUITE"))
      .option("packages", textFlag("A folder with the kernel's and the programs' packages, unpacked"))
      .option("out", outFlag("guest"))
      .epilogue(
        "It needs Linux on x86-64, a C++ compiler and setpriv (util-linux). It fetches the rest with apt, without root.",
      ),

  async run({ config, args: { megabytes, only, kernel, packages, out } }) {
    let progress: Progress | undefined;
    const summary = await guest(config, {
      ...{ megabytes, kernel, packages, out },
      only: only?.split(",").map((name) => name.trim()),
      onProgress(stage, frames) {
        progress ??= startProgress("Running the guest");
        progress.update(`${stage}: ${formatCount(frames)} frames`);
      },
    }).finally(() => progress?.done());
    console.log(describeGuest(summary));
    console.log(`Wrote ${join(out, "summary.json")}.`);
  },
});
