// The control queue: reads a command, carries it out, and writes its answer.
import {
  Constant,
  Join,
  range,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import type { ReadBeat, ReadBurst } from "../../../lib/axi-read-port.js";
import { route, stall, toFlow } from "../../../lib/channels.js";
import { flowFifo } from "../../../lib/fifo.js";
import type { WriteRequest } from "../../../lib/write-request.js";
import { LONGEST_CHAIN } from "../../../virtio/layout.js";
import type { ClassInputs, Descriptor, Moderation, ModerationRequest } from "../../../virtio/ports.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import type { Features } from "../net-device.js";
import type { SteeringCommands } from "../rss/settings.js";
import { answerWriter } from "./answer-writer.js";
import { commandReader } from "./command-reader.js";
import { commands } from "./commands.js";
import { executor } from "./executor.js";
import { rssParser } from "./rss-parser.js";

export type ControlInputs = Readonly<Record<"steeringChanged" | "isSettled", Value>> & {
  readonly descriptor: Channel<Descriptor>;
  readonly beats: Channel<ReadBeat>;
  readonly features: Features;
  /** A bit for each queue of the class. */
  readonly isRunning: Readonly<Record<"receive" | "transmit", Value>>;
  readonly moderationNow: Flow<Moderation>;
};

export type ControlOutputs = {
  readonly queue: ClassInputs;
  readonly bursts: Channel<ReadBurst>;
  readonly writes: Channel<WriteRequest>;
  readonly moderation: Channel<ModerationRequest>;
  readonly offloads: Flow<Value>;
  readonly steering: SteeringCommands;
};

const NO_QUEUE = Constant(0n, 0);

export function controlQueue(m: Module, plan: Plan, inputs: ControlInputs): ControlOutputs {
  m.describe("Carries out the commands of the control queue, one at a time.", {
    queue: "What the device needs to know of the queue.",
    bursts: "Reads of a command.",
    writes: "Writes of its answer.",
    moderation: "Sets or asks for a queue's moderation.",
    offloads: "The receive offloads that the driver wants.",
    steering: "The steering that it wants.",
  });
  const place = placer(m, plan);
  const { features, isRunning, steeringChanged, isSettled, moderationNow } = inputs;
  const { queuePairs } = cardOf(plan);
  const fetched = toFlow(
    m,
    inputs.descriptor.map(({ address, length, id, isWritable, isLast }) => ({
      address,
      length,
      id,
      isWritable,
      isLast,
    })),
  );
  const descriptors = flowFifo(
    m,
    "descriptors",
    { depth: 2 * LONGEST_CHAIN, style: "block", margin: LONGEST_CHAIN + 8 },
    fetched,
  );
  const { head } = descriptors;
  const [asking, writable] = route(m, "by_direction", head, head.payload.isWritable, 2);

  const back = m.forward("back", { isReading: 1, restarts: 1, isRssValid: 1 });
  const { restarts, isRssValid } = back;
  // The next command may stand at the head while this one's used element still waits.
  const readable = stall(m, "readable", asking, back.isReading);
  const beat = toFlow(
    m,
    inputs.beats.map(({ data }) => data),
  );
  const { bursts, byte, count } = place("reader", commandReader, { readable, beat, restarts });
  const runningQueues = Join(
    range(queuePairs).flatMap((pair) => [isRunning.receive.bit(pair), isRunning.transmit.bit(pair)]),
  );
  const command = place("commands", commands, { byte, count, features, runningQueues, isRssValid });
  const { argument, is, pairs } = command;
  const parsed = m.child("rss_parser", { byte, argument, restarts }, (child, ports) =>
    rssParser(child, queuePairs, ports),
  );

  const { applies, answer, moderation, ...executed } = place("executor", executor, {
    ...{ command, moderationNow, steeringChanged, isSettled },
    isRead: writable.valid,
    hasAllPairs: features.mq.or(features.rss),
  });
  const { writes, completion } = m.child("answer_writer", { writable, answer }, answerWriter);
  m.drive(back, { ...executed, isRssValid: parsed.isValid });
  return {
    ...{ bursts, writes, moderation },
    queue: {
      hasRoom: descriptors.almostFull.not(),
      consumed: { valid: m.pipeWithReset("has_consumed", head.fires), payload: NO_QUEUE },
      completion: completion.map(({ id, length }) => ({
        ...{ id, length: length.extend(head.payload.length.width) },
        ...{ queue: NO_QUEUE, isLast: Constant(1n, 1) },
      })),
    },
    offloads: { valid: applies.and(is.setOffloads), payload: argument.truncate(64) },
    steering: {
      setsRss: applies.and(is.setRss),
      setsPairs: applies.and(is.setPairs),
      pairs,
      rss: parsed.rss,
      entry: parsed.entry,
    },
  };
}
