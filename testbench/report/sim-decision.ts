import { formatCount } from "../../tools/index.js";
import { ESTIMATE, interruptsMethod, noAdviceText, partText } from "./advice.js";
import { capitalised, duration, ratioText } from "./format.js";
import { flagsWhole, note, section, table, textBox, type Column, type Content } from "./html.js";
import type { HostLoad, Outcome, SimSummary } from "./summary.js";

type Row = Outcome & { readonly title: Content };

function hostTable(host: HostLoad): Content {
  const { frames, interrupts } = host;
  const rows = [
    { name: "Frames", ...frames },
    ...(interrupts ? [{ name: "Interrupts", ...interrupts }] : []),
  ];
  const columns: Column<(typeof rows)[number]>[] = [
    { title: "The host sees", isText: true, cell: ({ name }) => name },
    { title: "Without merging", cell: (row) => formatCount(row.without) },
    { title: "With this core", cell: (row) => formatCount(row.with) },
  ];
  return [
    table("host", columns, rows),
    note(`Interrupts: ${interruptsMethod(host)}. With no moderation, each frame may cost one.`),
  ];
}

function adviceTable({ advice, triedOn }: SimSummary): Content {
  if (!triedOn || advice.length === 0) return note(`${capitalised(noAdviceText({ triedOn }))}.`);
  const rows: Row[] = advice.map((row) => {
    const mark = row.engine === "timed model" && " *";
    return { ...row, title: [flagsWhole(row.flags.join(" ")), mark] };
  });
  const columns: (Column<Row> | false)[] = [
    { title: "Add", isText: true, cell: ({ title }) => title },
    { title: "In", cell: (row) => formatCount(row.framesIn) },
    { title: "Out", cell: (row) => formatCount(row.framesOut) },
    triedOn.framesDropped > 0 && { title: "Lost", cell: (row) => formatCount(row.framesDropped) },
    { title: "Ratio", cell: (row) => ratioText(row.ratio) },
    triedOn.delayP99Us !== null && { title: "Delay, 99%", cell: (row) => duration(row.delayP99Us ?? 0) },
  ];
  return [
    table(
      "advice",
      columns.filter((column) => column !== false),
      [...rows, { ...triedOn, title: "nothing" }],
    ),
    note(`Each was run on ${partText(triedOn)}.`),
    advice.some(({ engine }) => engine === "timed model") && note(`* ${capitalised(ESTIMATE)}.`),
  ];
}

/** The end of the report: what the host gains, what would gain more, and the command. */
export function decision(summary: SimSummary): Content {
  const best = summary.advice.at(0)?.command ?? summary.command;
  return [
    section("What the host gains", hostTable(summary.host)),
    section("What else helps", adviceTable(summary)),
    section(
      "What to generate",
      textBox("command", "The core of this report:", flagsWhole(summary.command)),
      best !== summary.command && textBox("advised", "With the first advice above:", flagsWhole(best)),
      !summary.config.resetSettings.enableIpv4 &&
        note("It merges once a driver switches it on. Add --enable-at-reset if none will."),
    ),
  ];
}
