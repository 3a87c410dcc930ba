// Times `rscgen sim` and measures its memory: npm run bench:capture [-- OPTIONS OF SIM]. Needs Linux and 2.5 GB of disk.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createWriteStream, readFileSync } from "node:fs";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { formatTable, packageFile, withTempFolder, type TableCell } from "../../../tools/index.js";
import { pcapFileHeader, pcapRecordHeader } from "../../capture/writer.js";
import { Sender, TCP_FLAGS } from "../../packets/index.js";
import { Random } from "../../traffic/random.js";

const CONNECTIONS = 48;

/** Bursts of full segments, among short ones and ACKs, on connections that come and go. */
function* traffic(totalBytes: number): Generator<Buffer> {
  const random = new Random(1);
  let opened = 0;
  const open = () => new Sender({ sourcePort: opened % 65536, destinationPort: 1 + (opened++ >> 16) });
  const senders = Array.from({ length: CONNECTIONS }, open);
  yield pcapFileHeader();
  for (let bytes = 0; bytes < totalBytes;) {
    const index = random.int(0, CONNECTIONS - 1);
    const sender = senders[index];
    const frames = [...sender.burst(random.int(1, 10), 1460), sender.data(random.int(0, 200)), sender.ack()];
    if (random.chance(0.5)) {
      frames.push(sender.ack({ flags: TCP_FLAGS.ack | TCP_FLAGS.fin }));
      senders[index] = open();
    }
    const records = Buffer.concat(
      frames.flatMap((frame) => [pcapRecordHeader(frame.length, BigInt(bytes)), frame]),
    );
    bytes += records.length;
    yield records;
  }
}

/** Notes the peak resident bytes of a process and of its children. */
function notePeaks(pid: number, peaks: Map<number, number>): void {
  try {
    const kib = /VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
    if (kib) peaks.set(pid, 1024 * Number(kib));
    const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
    for (const child of children) notePeaks(Number(child), peaks);
  } catch {
    // It has just ended.
  }
}

/** The processor time of this process's children that have ended, and of theirs. Linux counts hundredths. */
function childSeconds(): number {
  const fields = readFileSync("/proc/self/stat", "utf8").split(") ")[1].split(" ");
  return (Number(fields[13]) + Number(fields[14])) / 100;
}

async function measure(capture: string, out: string): Promise<TableCell[]> {
  const args = [
    packageFile("dist/gen/cli.js"),
    "sim",
    capture,
    "--no-advice",
    "--out",
    out,
    ...process.argv.slice(2),
  ];
  const [started, spent] = [performance.now(), childSeconds()];
  const child = spawn(process.execPath, args, { stdio: ["ignore", "ignore", "inherit"] });
  const peaks = new Map<number, number>();
  const timer = setInterval(() => notePeaks(child.pid ?? 0, peaks), 50);
  const [status] = await once(child, "exit");
  clearInterval(timer);
  if (status !== 0) throw new Error(`sim ended with status ${status}`);
  const { framesIn } = JSON.parse(readFileSync(join(out, "summary.json"), "utf8"));
  const peakBytes = [...peaks.values()].reduce((sum, bytes) => sum + bytes, 0);
  return [
    framesIn,
    (performance.now() - started) / 1000,
    childSeconds() - spent,
    Math.round(peakBytes / 1e6),
  ];
}

await withTempFolder(async (folder) => {
  const [capture, out] = [join(folder, "capture.pcap"), join(folder, "out")];
  const rows: TableCell[][] = [
    ["Capture MB", "Frames", "Seconds", "Processor seconds", "Peak MB, all processes"],
  ];
  for (const megabytes of [1, 100, 1000]) {
    await pipeline(traffic(megabytes * 1e6), createWriteStream(capture));
    // The first run builds the simulator.
    if (megabytes === 1) await measure(capture, out);
    rows.push([megabytes, ...(await measure(capture, out))]);
  }
  console.log(formatTable(rows, 0));
});
