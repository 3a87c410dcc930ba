import type { Argv } from "yargs";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import { PACES, type Pace } from "../../testbench/capture/pace.js";

export interface CaptureFlags {
  capture: string;
  pace: Pace;
  to: string | undefined;
  "repair-checksums": boolean | undefined;
  "fill-truncated": boolean | undefined;
}

/** The capture, and the flags that say how it reaches the core. */
export function addCaptureFlags(parser: Argv): Argv<CaptureFlags> {
  return parser
    .positional("capture", {
      type: "string",
      demandOption: true,
      describe: "A pcap or pcapng file, gzipped or not; - is standard input",
    })
    .option("pace", {
      choices: PACES,
      default: PACES[0] as Pace,
      requiresArg: true,
      describe: "Send the frames back to back at link-gbps, or as their timestamps say",
    })
    .option("to", {
      type: "string",
      requiresArg: true,
      describe: "Keep only what this host receives: IPv4, IPv6 or MAC addresses, with commas between",
    })
    .option("repair-checksums", {
      type: "boolean",
      describe: "Correct the checksums that the capturing host's offload left wrong",
    })
    .option("fill-truncated", {
      type: "boolean",
      describe: "Restore, with zeros, what the snap length cut off",
    });
}

export function feedOptionsOf(args: CaptureFlags): FeedOptions {
  const { pace, to } = args;
  return { pace, to, repairChecksums: args["repair-checksums"], fillTruncated: args["fill-truncated"] };
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`rscgen: warning: ${warning}`);
}
