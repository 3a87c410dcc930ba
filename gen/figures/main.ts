// `npm run figures`: measures the published tables, and writes each row into its page as soon as it is known.
import { parseArgs } from "node:util";
import { packageFile, UsageError } from "../../tools/index.js";
import { TABLES } from "./list.js";
import { chooseRows, nameOf, publish, publishedRows, readPage } from "./table.js";

async function main(): Promise<void> {
  const { only, list, captures } = parseArgs({
    options: {
      only: { type: "string", multiple: true, default: [] },
      list: { type: "boolean" },
      captures: { type: "string", default: packageFile("testbench/examples") },
    },
  }).values;
  const chosen = chooseRows(TABLES, only);
  // A missing marker shows now, and not after an hour of synthesis.
  for (const [table] of chosen) publishedRows(table, await readPage(table));

  for (const [table, row] of chosen) {
    const cells = list ? [] : await row.measure({ captures });
    if (cells && !list) await publish(table, [row.label, ...cells]);
    console.log(
      [`${table.name}/${nameOf(row)}`, ...(cells ?? ["left as it is: its input is not here"])].join(" | "),
    );
  }
}

await main().catch((error: NodeJS.ErrnoException) => {
  if (!(error instanceof UsageError || error.code?.startsWith("ERR_PARSE_ARGS"))) throw error;
  console.error(`figures: ${error.message}`);
  process.exitCode = 2;
});
