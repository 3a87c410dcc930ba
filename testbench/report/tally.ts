import { createHistogram } from "node:perf_hooks";
import type { Reason } from "../../hdl/rsc/reasons.js";
import { Ranking } from "../capture/ranking.js";
import { connectionName, connectionOf } from "../model/index.js";
import type { DropCause, OutputFrame } from "../sim/types.js";
import { protocolOf } from "./protocols.js";
import type { ConnectionTraffic, Latency, RunFindings } from "./summary.js";
import { Excerpts, Overview } from "./timeline.js";

/** The smallest k with count ≤ 2^k. */
const powerOfTwoBin = (count: number): number => 32 - Math.clz32(count - 1);

function increment(bins: number[], index: number): void {
  while (bins.length <= index) bins.push(0);
  bins[index]++;
}

/** All that a report says about the frames out, in memory that does not grow with their number. */
export class Tally {
  /** Frames out by the input frames that they hold, and by their bytes: bin k counts those up to 2^k. */
  readonly bySegments: number[] = [];
  readonly byBytes: number[] = [];
  readonly overview = new Overview();
  readonly excerpts = new Excerpts();
  private readonly connections = new Ranking<{ framesIn: number; framesOut: number; bytesOut: number }>();
  private readonly byDropCause = new Map<DropCause, number>();
  private readonly byReason = new Map<Reason, { framesIn: number; framesOut: number }>();
  private readonly byProtocol = new Map<string, number>();
  private readonly delays = createHistogram({ figures: 3 });
  private longestDelay = 0;

  add(frame: OutputFrame): void {
    const { inputs, reason, timing } = frame;
    const row = this.byReason.get(reason) ?? { framesIn: 0, framesOut: 0 };
    row.framesIn += inputs.length;
    row.framesOut++;
    this.byReason.set(reason, row);
    increment(this.bySegments, powerOfTwoBin(inputs.length));
    increment(this.byBytes, powerOfTwoBin(frame.bytes.length));

    if (reason === "other") {
      const protocol = protocolOf(frame.bytes);
      this.byProtocol.set(protocol, (this.byProtocol.get(protocol) ?? 0) + 1);
    }

    const connection = connectionOf(frame.bytes, frame.kind);
    if (connection !== undefined) {
      const traffic = this.connections.rowFor(connection, () => ({ framesIn: 0, framesOut: 0, bytesOut: 0 }));
      traffic.framesIn += inputs.length;
      traffic.framesOut++;
      traffic.bytesOut += frame.bytes.length;
    }
    this.overview.add(frame);
    this.excerpts.add(connection, frame);
    if (!timing) return;
    for (const accepted of timing.acceptedCycles) this.delays.record(timing.firstBeatCycle - accepted);
    this.longestDelay = Math.max(this.longestDelay, timing.firstBeatCycle - timing.acceptedCycles[0]);
  }

  addDrop(cause: DropCause): void {
    this.byDropCause.set(cause, (this.byDropCause.get(cause) ?? 0) + 1);
  }

  get drops(): RunFindings["drops"] {
    return Array.from(this.byDropCause, ([cause, frames]) => ({ cause, frames })).sort(
      (a, b) => b.frames - a.frames,
    );
  }

  busiest(count: number): ConnectionTraffic[] {
    return this.connections.busiest(count).map(([key, row]) => ({ connection: connectionName(key), ...row }));
  }

  get reasons(): RunFindings["reasons"] {
    const rows = Array.from(this.byReason, ([reason, row]) => ({ reason, ...row }));
    return rows.sort((a, b) => b.framesOut - a.framesOut);
  }

  /** The commonest among the frames in which the core found no TCP. */
  get otherProtocol(): string | undefined {
    return [...this.byProtocol].sort(([, a], [, b]) => b - a).at(0)?.[0];
  }

  /** The delay in cycles that this percentage of the input frames did not exceed, at most 0.1% too high. */
  delayCycles(percentile: number): number {
    return Math.min(this.delays.percentile(percentile), this.longestDelay);
  }

  latency(clockMhz: number): Latency | null {
    if (this.delays.count === 0) return null;
    const [medianCycles, p99Cycles, maxCycles] = [
      this.delayCycles(50),
      this.delayCycles(99),
      this.longestDelay,
    ];
    const [medianUs, p99Us, maxUs] = [medianCycles, p99Cycles, maxCycles].map((cycles) => cycles / clockMhz);
    return { medianCycles, p99Cycles, maxCycles, medianUs, p99Us, maxUs };
  }
}
