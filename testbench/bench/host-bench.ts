// `bench` for the virtio delivery.
import type { Config } from "../../hdl/rsc/config.js";
import { UsageError, withProgress } from "../../tools/index.js";
import type { HostProfile } from "../sim/index.js";
import type { DriverName } from "../sim/virtio/drivers.js";
import { setupOf } from "../sim/virtio/setup.js";
import { measureLength, type LengthRate } from "./host-rate.js";
import {
  fullFrames,
  lengthSweep,
  mixes,
  otherRoundRobins,
  roundRobin,
  type WireWorkload,
} from "./host-workloads.js";
import { latencyOf, type BenchRow } from "./measure.js";
import { baselineDelays } from "./run-baseline.js";
import { measureTransmit, transmitWorkloads, type TransmitRate } from "./transmit-rate.js";
import { measureLoss, TRIAL_CYCLES, type Loss, type TrialConditions } from "./wire-trial.js";

/** The driver keeps up with any core, so that the figures are the core's. */
const PROMPT_DRIVER: HostProfile = { pollDelay: 100 };

export interface HostOptions {
  /** By default `linux`. */
  readonly driver?: DriverName;
  /** The least length of a trial. A longer one finds a smaller shortfall. */
  readonly cycles?: number;
}

export type WireRow = BenchRow & Loss;

export interface HostRows {
  readonly workloads: readonly WireRow[];
  readonly lengths: readonly LengthRate[];
  readonly transmit: readonly TransmitRate[];
}

async function wireRow(conditions: TrialConditions, workload: WireWorkload): Promise<WireRow> {
  const { run, loss, steps } = await measureLoss(conditions, workload);
  return { ...run, ...loss, baselineLatency: latencyOf(await baselineDelays(conditions.config, steps())) };
}

export function conditionsOf(
  config: Config,
  { driver, cycles = TRIAL_CYCLES.usual }: HostOptions,
): TrialConditions {
  const { least, most } = TRIAL_CYCLES;
  if (!(Number.isInteger(cycles) && cycles >= least && cycles <= most))
    throw new UsageError(`cycles cannot be ${cycles}. Give a whole number from ${least} to ${most}.`);
  // A wire cannot wait, so even a core that is to stall is measured as one that drops.
  return {
    config: config.ingress === "drop" ? config : { ...config, ingress: "drop" },
    host: { ...PROMPT_DRIVER, driver },
    cycles,
  };
}

/** Measures the rows whose names are chosen. */
export function measureHost(
  conditions: TrialConditions,
  isChosen: (name: string) => boolean,
): Promise<HostRows> {
  const { config, host } = conditions;
  const drivers = new Set<DriverName>(["linux", "windows", host.driver ?? "linux"]);
  const longest = Math.min(config.maxFrame, setupOf(config, host).longestFrame);
  const chosen = <Row extends { name: string }>(rows: readonly Row[]): Row[] =>
    rows.filter(({ name }) => isChosen(name));
  const workloads = chosen([
    ...[...drivers].map((driver) => roundRobin(config, driver)),
    ...otherRoundRobins(config),
    ...mixes(config),
    fullFrames(false, 2),
    ...[0, 1, 2].map((pieces) => fullFrames(true, pieces)),
  ]);
  const lengths = chosen(lengthSweep(config, longest));
  const transmit = chosen(transmitWorkloads(config));
  const count = workloads.length + lengths.length + transmit.length;

  return withProgress("Running workloads", async (progress) => {
    let done = 0;
    async function each<Row extends { name: string }, Result>(
      rows: readonly Row[],
      measure: (row: Row) => Promise<Result>,
    ): Promise<Result[]> {
      const results: Result[] = [];
      for (const row of rows) {
        progress.update(`${++done}/${count}: ${row.name}`);
        results.push(await measure(row));
      }
      return results;
    }
    return {
      workloads: await each(workloads, (workload) => wireRow(conditions, workload)),
      lengths: await each(lengths, (workload) => measureLength(conditions, workload)),
      transmit: await each(transmit, (workload) => measureTransmit(conditions, workload)),
    };
  });
}
