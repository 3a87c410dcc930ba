import { existsSync } from "node:fs";
import { join } from "node:path";
import type { SimSummary } from "../../testbench/report/summary.js";
import { resolveConfig, type Options } from "../config/index.js";
import { simulateCapture } from "../sim/index.js";
import { figure } from "./cores.js";
import type { Table } from "./table.js";

/** The last figure was recorded with the capture: the frames that Linux 6.18's software GRO made of it. */
const CAPTURES = [
  ["Bulk IPv4", "bulk-v4.pcap", 37],
  ["Bulk IPv4, no timestamps", "bulk-v4-no-timestamps.pcap", 29],
  ["Bulk IPv6", "bulk-v6.pcap", 36],
  ["Jumbo frames", "jumbo-v4.pcap", 31],
  ["ECN marks", "ecn-v4.pcap", 67],
  ["Loss and SACK", "loss-sack-v4.pcap", 92],
  ["Small writes", "small-writes-v4.pcap", 1010],
  ["48 connections", "flows-48-mixed.pcap", 514],
  ["Both directions, IPv6", "two-way-v6.pcap", 319],
  ["Pure ACKs", "acks-no-sack-v4.pcap", 907],
] as const;

export const captures: Table = {
  name: "captures",
  page: "docs/performance.md",
  header: ["Traffic", "Frames in", "Out, `ndis`", "Out, `gro`", "Linux's software GRO"],
  rows: CAPTURES.map(([label, file, linuxFrames]) => ({
    label,
    async measure(context) {
      const path = join(context.captures, file);
      if (!existsSync(path)) return undefined;
      const run = async (options: Options): Promise<SimSummary> =>
        (await simulateCapture(resolveConfig({ preset: "100g", ...options }), path, { advice: false }))
          .summary;
      const [ndis, gro] = [await run({ rules: "ndis" }), await run({ rules: "gro" })];
      return [gro.framesIn, ndis.framesOut, gro.framesOut, linuxFrames].map((count) => figure(count));
    },
  })),
};
