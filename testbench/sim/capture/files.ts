import { statSync, type Stats } from "node:fs";
import { join } from "node:path";
import { sourcesOf, type CaptureSource } from "../../capture/source.js";
import { pcapFileHeader, pcapRecordHeader } from "../../capture/writer.js";
import type { SimSummary } from "../../report/summary.js";
import type { OutputFrame } from "../index.js";
import { makeFolder, SUMMARY_FILE, summaryText, UsageError } from "../../../tools/index.js";
import { DraftFile } from "./draft-file.js";

const NAMES = ["out.pcap", "units.jsonl", SUMMARY_FILE, "report.html"];

function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

function checkReplaceable(path: string, inputs: readonly (Stats | undefined)[]): void {
  const old = statOf(path);
  if (old?.isDirectory()) throw new UsageError(`${path} is a folder. Remove it, or choose another --out.`);
  if (old && inputs.some((input) => old.dev === input?.dev && old.ino === input.ino)) {
    throw new UsageError(`The run would overwrite its own input, ${path}. Choose another --out.`);
  }
}

/** The files that `sim` writes. They appear together, and only when the run has passed. */
export class SimFiles {
  private readonly drafts: DraftFile[] = [];

  static async open(folder: string, source: CaptureSource): Promise<SimFiles> {
    const paths = NAMES.map((name) => join(folder, name));
    const inputs = sourcesOf(source).map((part) => (typeof part === "string" ? statOf(part) : undefined));
    for (const path of paths) checkReplaceable(path, inputs);
    await makeFolder(folder);
    const files = new SimFiles();
    for (const path of paths) files.drafts.push(new DraftFile(path));
    files.drafts[0].write(pcapFileHeader());
    return files;
  }

  add(frame: OutputFrame, timeNs: bigint): void {
    const [pcap, units] = this.drafts;
    const { bytes, segCount, dupAckCount, tsDelta, segSize, reason, inputs, ipChecksum, tcpChecksum } = frame;
    pcap.write(pcapRecordHeader(bytes.length, timeNs));
    pcap.write(bytes);
    const frameBytes = bytes.length;
    const line = {
      segCount,
      dupAckCount,
      tsDelta,
      segSize,
      kind: frame.kind,
      reason,
      frameBytes,
      ipChecksum,
      tcpChecksum,
      inputs,
    };
    units.write(`${JSON.stringify(line)}\n`);
  }

  /** Returns the paths. */
  publish(summary: SimSummary, report: string): string[] {
    const [, , summaryFile, reportFile] = this.drafts;
    summaryFile.write(summaryText(summary));
    reportFile.write(report);
    // A full disk should show before any old file is replaced.
    for (const draft of this.drafts) draft.flush();
    for (const draft of this.drafts) draft.publish();
    return this.drafts.map(({ path }) => path);
  }

  close(): void {
    for (const draft of this.drafts) draft.discard();
  }
}
