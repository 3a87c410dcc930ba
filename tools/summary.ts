// Every command's summary.json.
import { readFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { join } from "node:path";
import { makeFolder, packageFile, writeFileAtomic } from "./files.js";

export const SUMMARY_FILE = "summary.json";

/** The keys that every summary begins with. */
export interface SummaryHead {
  readonly formatVersion: 1;
  readonly generatorVersion: string;
}

const { version } = JSON.parse(readFileSync(packageFile("package.json"), "utf8")) as { version: string };
const HEAD: SummaryHead = { formatVersion: 1, generatorVersion: version };

export const summaryText = (findings: object): string =>
  `${JSON.stringify({ ...HEAD, ...findings }, null, 2)}\n`;

/**
 * Call it before the work. A folder that cannot be made is then refused at once, and a run that fails
 * leaves no earlier run's pass behind.
 */
export async function clearSummary(out: string | undefined): Promise<void> {
  if (out === undefined) return;
  await makeFolder(out);
  await rm(join(out, SUMMARY_FILE), { force: true });
}

/** Returns the summary, and writes it if there is a folder. */
export async function writeSummary<Findings extends object>(
  out: string | undefined,
  findings: Findings,
): Promise<SummaryHead & Findings> {
  if (out !== undefined) await writeFileAtomic(join(out, SUMMARY_FILE), summaryText(findings));
  return { ...HEAD, ...findings };
}
