import type { GuestStep } from "../../testbench/guest/checks/index.js";
import { guest, type GuestSummary } from "../../testbench/guest/guest.js";
import { resolveConfig } from "../config/index.js";
import { figure } from "./cores.js";
import type { Row, Table } from "./table.js";

const MB = 1_000_000;
let run: Promise<GuestSummary> | undefined;

/** `titles` has the title of the step for each row's label. */
function savingsRows(titles: Record<string, string>, counts: (step: GuestStep) => number[]): Row[] {
  return Object.entries(titles).map(([label, title]) => ({
    label,
    async measure() {
      run ??= guest(resolveConfig({ preset: "nic-100g" }), { megabytes: 20, only: ["savings"] });
      const step = (await run).steps.find((each) => each.title === title);
      if (step === undefined) throw new Error(`The guest has no step "${title}".`);
      const perMb = (count: number): number => Number(((count * MB) / step.bytes).toPrecision(3));
      return [...counts(step), step.instructions]
        .map(perMb)
        .map((count) => figure(count, count < 100 ? 1 : 0));
    },
  }));
}

export const receiving: Table = {
  name: "receiving",
  page: "docs/live.md",
  header: ["Merging", "Packets from the driver", "Into TCP", "Interrupts", "Instructions"],
  rows: savingsRows(
    {
      "The core, 50 µs": "the core merging, interrupts after 50 µs",
      "Software GRO alone, 50 µs": "software GRO alone, interrupts after 50 µs",
      "None, 50 µs": "no merging, interrupts after 50 µs",
      "The core, no moderation": "the core merging, interrupts at once",
      "Software GRO alone, no moderation": "software GRO alone, interrupts at once",
      "None, no moderation": "no merging, interrupts at once",
    },
    ({ packets, tcpPackets, interrupts }) => [packets, tcpPackets, interrupts],
  ),
};

export const sending: Table = {
  name: "sending",
  page: "docs/live.md",
  header: ["Offload", "Packets to the driver", "Interrupts", "Instructions"],
  rows: savingsRows(
    {
      "Checksum and segmentation": "sending, the core's segmentation",
      "Checksum alone": "sending, the core's checksum",
      None: "sending, no offload",
    },
    ({ packetsTransmitted, interrupts }) => [packetsTransmitted, interrupts],
  ),
};
