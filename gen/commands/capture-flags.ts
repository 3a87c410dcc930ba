import type { Arguments, Argv } from "yargs";
import type { FeedOptions } from "../../testbench/capture/feed.js";
import { PACES, type Pace } from "../../testbench/capture/pace.js";
import { DIRECTIONS } from "../../testbench/capture/selection.js";

export interface CaptureFlags {
  capture: string;
  pace: Pace;
  to: string | undefined;
  interface: string | undefined;
  direction: FeedOptions["direction"];
  "drop-copies": boolean | undefined;
  "repair-checksums": boolean | undefined;
  "fill-truncated": boolean | undefined;
}

/** The capture, and the flags that say how it reaches the core. */
export function addCaptureFlags(parser: Argv): Argv<CaptureFlags> {
  // The files after the first are left in `_`: a list of positionals would lose all but its last, and any "-".
  return parser
    .strict(false)
    .strictOptions()
    .positional("capture", {
      type: "string",
      demandOption: true,
      describe:
        "A pcap or pcapng file, compressed or not, or the files of a rotated set; - is standard input",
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
      describe:
        "Keep only what this host receives: IPv4, IPv6 or MAC addresses, in a tunnel too, with commas between",
    })
    .option("interface", {
      type: "string",
      requiresArg: true,
      defaultDescription: "all, each frame once",
      describe: "Keep only what these interfaces recorded: names or numbers, with commas between",
    })
    .option("direction", {
      choices: DIRECTIONS,
      requiresArg: true,
      defaultDescription: DIRECTIONS[0],
      describe: "Keep only what the capturing host received, or sent, where the capture records that",
    })
    .option("drop-copies", {
      type: "boolean",
      describe: "Keep one copy of each packet that one interface recorded several times",
    })
    .option("repair-checksums", {
      type: "boolean",
      describe: "Correct the checksums that the capturing host's offload left wrong",
    })
    .option("fill-truncated", {
      type: "boolean",
      describe: "Restore, with zeros, what the snap length or a mirror cut off",
    });
}

export function captureOf({ capture, _: [, ...others] }: Arguments<CaptureFlags>): string[] {
  return [capture, ...others.map(String)];
}

export function feedOptionsOf(args: CaptureFlags): FeedOptions {
  const { pace, to, direction } = args;
  return {
    pace,
    to,
    direction,
    interface: args.interface,
    dropCopies: args["drop-copies"],
    repairChecksums: args["repair-checksums"],
    fillTruncated: args["fill-truncated"],
  };
}

export function printWarnings(warnings: readonly string[]): void {
  for (const warning of warnings) console.error(`rscgen: warning: ${warning}`);
}
