import { formatTable } from "../../tools/index.js";
import { survivorFolder, type Campaign } from "./campaign.js";
import { isMissed } from "./hunt.js";

export function describeCampaign(campaign: Campaign, out: string): string {
  const { seed, faults, caught, caughtElsewhere, equivalent, missed } = campaign;
  const rows = faults.map((fault) => [
    String(fault.number),
    [fault.core, fault.signal].filter(Boolean).join(": "),
    fault.kind,
    (fault.caughtBy ?? fault.caughtElsewhere)?.test ?? (fault.equivalent ? "changes nothing" : "MISSED"),
  ]);
  const misses = faults
    .filter(isMissed)
    .map(
      ({ number, signal, change, error }) =>
        `Fault ${number} was missed: ${signal}, ${change}.${error ? ` It was not fully judged: ${error}` : ""}\n  ${survivorFolder(out, seed, number)}`,
    );
  const others = [
    ["Caught by a proof or a block test", caughtElsewhere],
    ["Shown by the solver to change nothing", equivalent],
    ["Missed", missed],
  ];
  return [
    formatTable([["Fault", "Signal", "Mistake", "Caught by"], ...rows], 4),
    ...misses,
    ...(missed > 0 && !campaign.hasBlockTests
      ? ["The block tests did not run: only a checkout has them."]
      : []),
    [
      `The regression caught ${caught} of ${faults.length} faults.`,
      ...(caught < faults.length ? others.map(([verdict, count]) => `${verdict}: ${count}.`) : []),
    ].join("\n"),
  ].join("\n\n");
}
