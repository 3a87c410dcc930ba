import { All, Any, bitsFor, If, type Module, type Value } from "../../../lang/index.js";
import { backlog, type Traffic } from "../../../lib/counters.js";
import type { ReceiveQueue } from "../records.js";
import { JOB_DEPTH } from "./frames/intake.js";
import { MOST_CLOSED_CHAINS } from "./buffers/retirer.js";
import { BURSTS_IN_FLIGHT } from "./write/port.js";

export type SupervisorInputs = {
  readonly queue: Pick<ReceiveQueue, "isRunning" | "offloadsChange">;
  readonly jobs: Traffic;
  /** From their closing until their last element is acknowledged. */
  readonly chains: Traffic;
  readonly holdsSweeps: Value;
  readonly cuts: Value;
  readonly isScanning: Value;
  readonly isFetching: Value;
  readonly isWriting: Value;
};

export type SupervisorOutputs = {
  readonly isStopping: Value;
  readonly clears: Value;
  readonly awaitsOldUnits: Value;
  readonly openNothing: Value;
  readonly isSettled: Value;
  readonly isStopped: Value;
  readonly isBusy: Value;
};

/** After this many cycles, as a power of two, no verdict comes under the settings of before. */
const SETTLING_BITS = 6;

export function supervisor(m: Module, inputs: SupervisorInputs): SupervisorOutputs {
  m.describe("Sees a stop or a change of the offloads through all the frames and units that are under way.", {
    isStopping: "From a stop until everything is cleared.",
    clears: "Forgets the buffers and the indexes.",
    awaitsOldUnits: "Verdicts from before a change may yet make units.",
    openNothing: "Those verdicts' frames leave alone.",
    isSettled: "The used index covers every unit from before the change.",
    isStopped: "Nothing is left, here or on the bus.",
    isBusy: "A frame is yet to be acknowledged.",
  });
  const { queue, isScanning, isWriting } = inputs;
  const stops = m.wire("stops", m.pipeWithReset("was_running", queue.isRunning).andNot(queue.isRunning));
  const changes = m.wire("changes", stops.or(queue.offloadsChange));
  const timer = m.register("timer", SETTLING_BITS + 1, 2 ** SETTLING_BITS);
  m.update(timer, If(changes, 0, timer.add(timer.msb.not().extend(timer.width))));
  const isMarking = m.register("is_marking", 1, 0);
  m.update(isMarking, Any(changes, timer.msb.not(), isMarking.and(inputs.holdsSweeps)));
  const jobs = backlog(m, "jobs", bitsFor(JOB_DEPTH + 8), inputs.jobs, isMarking);
  const hasOldJobs = m.wire("has_old_jobs", isMarking.or(jobs.isBehind));

  // With no buffers the old jobs may wait for ever, and the driver with them. After a cut they can make no unit.
  const openNothing = m.register("open_nothing", 1, 0);
  m.update(openNothing, hasOldJobs.and(openNothing.or(inputs.cuts)));
  const awaitsOldUnits = m.wire("awaits_old_units", hasOldJobs.andNot(openNothing));
  const mayClose = m.pipeWithReset("may_close", awaitsOldUnits.or(openNothing.and(isScanning)));
  const clears = m.register("clears", 1, 0);
  const chainBits = bitsFor(MOST_CLOSED_CHAINS + 2 * BURSTS_IN_FLIGHT);
  const chains = backlog(m, "chains", chainBits, { ...inputs.chains, clears }, mayClose);

  // A stop resets no queue: they all run empty. Frames are dropped, merging goes off and so closes the units, which are
  // discarded, and the write port throws away what it has not begun.
  const isStopping = m.register("is_stopping", 1, 0);
  const isQuiet = m.pipeWithReset(
    "is_quiet",
    Any(changes, hasOldJobs, isScanning, isWriting, inputs.isFetching).not(),
  );
  m.update(isStopping, stops.or(isStopping.andNot(clears)));
  m.update(clears, All(isStopping, isQuiet, clears.not()));
  return {
    ...{ isStopping, clears, awaitsOldUnits, openNothing },
    isSettled: Any(awaitsOldUnits, mayClose, chains.isBehind).not(),
    isStopped: m.pipeWithReset("is_stopped", Any(queue.isRunning, stops, isStopping, isWriting).not()),
    isBusy: m.pipeWithReset(
      "is_busy",
      Any(inputs.jobs.enters, jobs.isEmpty.not(), isWriting, chains.isEmpty.not()),
    ),
  };
}
