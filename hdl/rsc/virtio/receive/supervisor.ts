import { All, Any, bitsFor, Probe, selfStarting, type Module, type Value } from "../../../lang/index.js";
import { backlog, counter, flag, type Backlog, type Traffic } from "../../../lib/counters.js";
import type { Plan } from "../../plan.js";
import { packetDepth } from "./outbox.js";
import { verdictDepth } from "./verdict-queue.js";

export type SupervisorInputs = Readonly<
  Record<"isReceiving" | "changes" | "holdsSweeps" | "cutsAll" | "isCutting" | "isFenced", Value>
> & {
  readonly verdicts: Traffic;
  /** From their last write until their last descriptor has gone. */
  readonly packets: Traffic;
};

export type SupervisorOutputs = Readonly<
  Record<
    "awaitsOldUnits" | "opensNothing" | "fence" | "isSettled" | "isQuiet" | "hasPackets" | "isBusy",
    Value
  >
>;

/** After this many cycles, as a power of two, no verdict comes under the settings of before. */
export const SETTLING_BITS = 6;
/** Bounds what the pipelines around a FIFO hold. */
const IN_PIPELINES = 64;

export const supervisorProbe = new Probe<
  Readonly<Record<"timer" | "isDeciding" | "isPlacing", Value>> &
    Readonly<Record<"verdicts" | "packets", Backlog>>
>("the supervisor");

/**
 * A stop resets no queue: they all run empty. Frames are dropped, merging goes off and so closes the units, and the DMA
 * engine and the device throw away what they are given.
 */
export function supervisor(m: Module, plan: Plan, inputs: SupervisorInputs): SupervisorOutputs {
  m.describe(
    "Sees a stop, or a change of the offloads or the steering, through all the frames that are under way.",
    {
      awaitsOldUnits: "Verdicts from before the change may yet make units.",
      opensNothing: "Those verdicts' frames leave alone.",
      fence: "Asks the device to tell when all completions so far are shown.",
      isSettled: "The driver has every unit from before the change.",
      isQuiet: "Receiving has stopped, and nothing from before is left.",
      hasPackets: "A packet has not been completed.",
      isBusy: "A verdict or a packet is inside.",
    },
  );
  const { isReceiving } = inputs;
  const wasReceiving = m.pipeWithReset("was_receiving", isReceiving);
  const changes = m.wire("begins", inputs.changes.or(wasReceiving.andNot(isReceiving)));
  const state = m.stateMachine("state", [
    "settled",
    "deciding",
    "placing",
    "marking",
    "completing",
    "fencing",
    "showing",
  ]);
  const isCounting = m.forward("is_counting", 1);
  const timer = counter(m, "timer", SETTLING_BITS + 1, { up: isCounting, clear: changes });
  m.drive(isCounting, timer.msb.not());
  const verdicts = backlog(
    m,
    "verdicts",
    bitsFor(verdictDepth(plan) + IN_PIPELINES),
    inputs.verdicts,
    state.is("deciding"),
  );
  const packets = backlog(
    m,
    "packets",
    bitsFor(packetDepth(plan) + IN_PIPELINES),
    inputs.packets,
    state.is("marking"),
  );

  // With no buffers the old verdicts may wait for ever, and the driver with them. After a cut they can make no unit.
  const opensNothing = flag(m, "opens_nothing", {
    set: state.is("placing").and(inputs.cutsAll),
    clear: verdicts.isBehind.not(),
  });
  const isCutDone = m.pipeWithReset("is_cut_done", All(opensNothing, isReceiving, inputs.isCutting.not()));
  state.in("deciding", () => m.when(timer.msb.andNot(inputs.holdsSweeps), () => state.goto("placing")));
  state.in("placing", () => m.when(verdicts.isBehind.not().or(isCutDone), () => state.goto("marking")));
  state.in("marking", () => state.goto("completing"));
  state.in("completing", () => m.when(packets.isBehind.not(), () => state.goto("fencing")));
  state.in("fencing", () => state.goto("showing"));
  state.in("showing", () => m.when(inputs.isFenced.and(isReceiving).not(), () => state.goto("settled")));
  m.when(changes, () => state.goto("deciding"));

  const [isDeciding, isPlacing] = [state.is("deciding"), state.is("placing")];
  supervisorProbe.offer(m, { timer, isDeciding, isPlacing, verdicts, packets });

  const hasPackets = m.pipeWithReset("has_packets", Any(inputs.packets.enters, packets.isEmpty.not()));
  const isQuiet = m.pipeWithReset(
    "is_quiet",
    All(state.is("settled"), Any(isReceiving, wasReceiving, hasPackets).not()),
  );
  selfStarting.offer(m, [timer, isQuiet]);
  return {
    ...{ opensNothing, hasPackets, isQuiet },
    awaitsOldUnits: state.is("placing").andNot(opensNothing),
    fence: state.is("fencing"),
    isSettled: state.is("settled"),
    isBusy: m.pipeWithReset("is_busy", Any(inputs.verdicts.enters, verdicts.isEmpty.not(), hasPackets)),
  };
}
