// The outgoing queues: transmit and control. Both bring chains of bytes to read, so one set of blocks serves them.
import { All, Choose, type Module, type Value } from "../../../lang/index.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import { MARKS, type ByAccess, type Requests } from "../bus/accesses.js";
import type { ResponderOutputs } from "../bus/responder.js";
import { INDEX_BITS } from "../records.js";
import { clearedPlacer } from "../reset.js";
import { ringIndexes } from "../ring-indexes.js";
import type { Queue } from "../transport/queues.js";
import type { Faults } from "../transport/status.js";
import { chains } from "./chains.js";
import { command, type CommandInputs, type CommandOutputs } from "./command.js";
import { frameStore, type FrameStoreOutputs } from "./frame-store.js";
import { packer } from "./packer.js";
import { turns } from "./turns.js";
import { walker } from "./walker.js";

type ReceiveAccess = Extract<keyof Requests, `${string}Receive${string}`>;

export type OutgoingInputs = Pick<ResponderOutputs, "answers" | "ring" | "buffer"> &
  Pick<CommandInputs, "features" | "isReceiving" | "isSettled" | "receiveIsShown"> & {
    readonly transmit: Queue;
    readonly control: Queue;
    readonly grants: ByAccess;
    readonly clears: Value;
    readonly tready: Value;
  };

export type OutgoingOutputs = Omit<CommandOutputs, "answer"> & {
  readonly requests: Omit<Requests, ReceiveAccess>;
  readonly isControl: Value;
  readonly bufferAddress: Value;
  readonly axis: FrameStoreOutputs["axis"];
  readonly raises: Readonly<Record<"transmit" | "control", Value>>;
  readonly faults: Pick<Faults, "badIndex" | "badChain" | "badDirection" | "shortBuffer">;
  readonly drops: Value;
};

export function outgoingQueues(m: Module, plan: Plan, inputs: OutgoingInputs): OutgoingOutputs {
  m.describe("The transmit queue and the control queue.");
  const { transmit, control, grants, answers, ring, clears } = inputs;
  const place = clearedPlacer(m, plan, clears);
  const back = m.forward("feedback", {
    usedIndex: INDEX_BITS,
    isFinished: 1,
    isStill: 1,
    chainIsWalked: 1,
    hasRoom: 1,
    commandIsWhole: 1,
  });
  const { isControl, isYielding, resume } = place("turns", turns, {
    controlIsRunning: control.isRunning,
    controlIsNotified: control.isNotified,
    isFinished: back.isFinished,
    isStill: back.isStill,
    usedIndex: back.usedIndex,
  });
  const sizesOf = ({ size, sizeMask, isRunning }: Queue): Pick<Queue, "size" | "sizeMask" | "isRunning"> => ({
    size: size.extend(transmit.size.width),
    sizeMask: sizeMask.extend(transmit.sizeMask.width),
    isRunning,
  });
  const { size, sizeMask, isRunning } = m.wire(
    "queue",
    Choose(isControl, sizesOf(control), sizesOf(transmit)),
  );

  const indexes = ringIndexes(place, "outgoing", {
    size,
    hasEventIndex: inputs.features.eventIdx,
    resume,
    grants,
    answers,
    answer: ring.index,
    mayStart: isRunning.andNot(isYielding),
    // A notification of the control queue gives it another turn.
    isNotified: transmit.isNotified.andNot(isControl),
    usedIndex: back.usedIndex,
  });
  const beat = place("packer", packer, { beat: inputs.buffer });
  const fetched = place("chains", chains, {
    sizeMask,
    availableIndex: indexes.availableIndex,
    isControl,
    isYielding,
    resume,
    grants,
    answers,
    ring,
    chainIsWalked: back.chainIsWalked,
    chainIsRead: All(beat.valid, beat.isLast, beat.mark.ne(MARKS.command)),
  });
  const { answer, ...offloads } = place("command", command, {
    beat,
    isWhole: back.commandIsWhole,
    features: inputs.features,
    isReceiving: inputs.isReceiving,
    isSettled: inputs.isSettled,
    receiveIsShown: inputs.receiveIsShown,
    answerIsTaken: grants.writeAnswer,
  });
  const walked = place("walker", walker, {
    descriptor: fetched.descriptor,
    sizeMask,
    isControl,
    mayStart: isControl.or(back.hasRoom).andNot(isYielding),
    grants,
    linkHasArrived: answers.readLink.and(ring.isLast),
    answer,
  });
  const { axis, hasRoom } = placer(m, plan)("store", frameStore, {
    beat: { ...beat, valid: beat.valid.andNot(isControl) },
    promise: walked.promise,
    clears,
    tready: inputs.tready,
  });
  m.drive(back, {
    usedIndex: fetched.usedIndex,
    isFinished: indexes.isUpToDate.and(fetched.isExhausted),
    isStill: All(indexes.isStill, fetched.isDrained, walked.isWaiting),
    chainIsWalked: walked.chainIsWalked,
    hasRoom,
    commandIsWhole: walked.commandIsWhole,
  });

  return {
    ...offloads,
    requests: { ...indexes.requests, ...fetched.requests, ...walked.requests },
    isControl,
    bufferAddress: fetched.descriptor.payload.address,
    axis,
    raises: { transmit: indexes.raises.andNot(isControl), control: indexes.raises.and(isControl) },
    faults: {
      ...walked.faults,
      badIndex: walked.faults.badIndex.or(fetched.headIsOutside).or(indexes.isBad),
    },
    drops: walked.drops,
  };
}
