import { formatTable } from "../../tools/index.js";
import type { GuestStep } from "./checks/index.js";
import type { GuestSummary } from "./guest.js";

const MB = 1_000_000;

function checksTable(steps: GuestSummary["steps"]): string {
  return formatTable(
    [
      ["Check", "Traffic", "MB", "Frames in", "Dropped", "Packets", "Ratio", "Packets out", "Frames out"],
      ...steps.map(
        ({ check, title, bytes, frames, framesDropped, packets, packetsTransmitted, framesTransmitted }) => [
          ...[check, title, bytes > 0 ? bytes / MB : "", frames, framesDropped, packets],
          ...[((frames - framesDropped) / packets).toFixed(1), packetsTransmitted, framesTransmitted],
        ],
      ),
    ],
    2,
  );
}

function savingsTable(steps: readonly GuestStep[]): string {
  return formatTable([
    ["For each MB", "Packets in", "Into TCP", "Packets out", "Interrupts", "Instructions"],
    ...steps.map(({ title, bytes, packets, tcpPackets, packetsTransmitted, interrupts, instructions }) => [
      title,
      ...[packets, tcpPackets, packetsTransmitted, interrupts].map((count) =>
        ((count * MB) / bytes).toFixed(1),
      ),
      Number(((instructions * MB) / bytes).toPrecision(3)),
    ]),
  ]);
}

export function describeGuest({ kernel, steps }: GuestSummary): string {
  const checks = steps.filter(({ check }) => check !== "savings");
  const savings = steps.filter(({ check }) => check === "savings");
  const caveat =
    "The CPU is emulated: instructions are not time, and batches depend on this machine's speed and load.";
  return [
    ...(checks.length > 0 ? [checksTable(checks)] : []),
    ...(savings.length > 0 ? [`${savingsTable(savings)}\n${caveat}`] : []),
    `Linux ${kernel} passed every check.`,
  ].join("\n\n");
}
