import { join } from "node:path";
import { boardWarnings } from "../config/delivery.js";
import { shellAdvice } from "../config/shells.js";
import { generate } from "../emit/index.js";
import { defineCommand, outFlag } from "./command.js";

export const command = defineCommand({
  flags: (parser) =>
    parser.option("out", outFlag("core")).option("vendor-module", {
      type: "boolean",
      describe: "Also write a VendorModule class for gateware-ts",
    }),

  async run({ config, args }) {
    const { files, removed, kept } = await generate(config, args.out, { vendorModule: args.vendorModule });
    const verilogFiles = files.filter((path) => path.startsWith("rtl/")).length;
    const queues = config.queuePairs === 1 ? "a receive queue" : `${config.queuePairs} receive queues`;
    const room =
      config.delivery === "virtio"
        ? `virtio-net over ${config.transport}, ${queues} of up to ${config.queueSize} buffers`
        : `${config.bufferKib} KiB buffer`;
    console.log(
      `${config.name}: ${config.dataWidth} bits at ${config.clockMhz} MHz, ` +
        `${config.flows} flow${config.flows === 1 ? "" : "s"}, ${room}`,
    );
    console.log(`Verilog    ${join(args.out, "rtl")} (${verilogFiles} files)`);
    console.log(`Datasheet  ${join(args.out, "datasheet.md")}, which lists the other files`);
    if (removed.length > 0) console.log(`Stale files removed: ${removed.length}`);
    for (const line of shellAdvice(config)) console.log(line);
    for (const warning of boardWarnings(config)) console.error(`rscgen: warning: ${warning}`);
    for (const path of kept)
      console.error(`rscgen: warning: kept ${join(args.out, path)}, which may hold edits`);
  },
});
