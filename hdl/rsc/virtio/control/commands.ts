import {
  All,
  Any,
  bitsFor,
  Choose,
  Constant,
  Join,
  range,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import type { Moderation } from "../../../virtio/ports.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import { FEATURES, type Features } from "../net-device.js";
import type { CommandByte } from "./command-reader.js";
import { OFFLOADS } from "./offloads.js";

/** Each command's class and number, the feature that brings it, and the bytes of its fixed argument. */
const COMMANDS = {
  setPairs: { class: 4, number: 0, needs: "mq", bytes: 2 },
  setRss: { class: 4, number: 1, needs: "rss", bytes: 8 },
  setOffloads: { class: 5, number: 0, needs: "ctrlGuestOffloads", bytes: 8 },
  moderateTransmit: { class: 6, number: 0, needs: "notfCoal", bytes: 8 },
  moderateReceive: { class: 6, number: 1, needs: "notfCoal", bytes: 8 },
  moderateQueue: { class: 6, number: 2, needs: "vqNotfCoal", bytes: 12 },
  askModeration: { class: 6, number: 3, needs: "vqNotfCoal", bytes: 4 },
} as const;
export type CommandName = keyof typeof COMMANDS;

const HEADER_BYTES = 2;
const ARGUMENT_BYTES = 12;
/** FreeBSD asks for this offload although it was not offered. */
const GUEST_ECN = 9;

export type CommandsInputs = {
  readonly byte: Flow<CommandByte>;
  readonly count: Value;
  readonly features: Features;
  /** A bit for each receive and transmit queue, by the driver's numbers. */
  readonly runningQueues: Value;
  readonly isRssValid: Value;
};

/** They are right two cycles after the last byte. */
export type CommandsOutputs = Readonly<Record<"argument" | "pairs" | "queue", Value>> & {
  /** At most one is set: the command is that one, and can be carried out. */
  readonly is: Readonly<Record<CommandName, Value>>;
  readonly moderation: Moderation;
};

export function commands(m: Module, plan: Plan, inputs: CommandsInputs): CommandsOutputs {
  m.describe("Tells which command was read, and whether it can be carried out.", {
    is: "Which it is. With none set, the answer is an error.",
    argument: "The bytes after the class and the command.",
    pairs: "The number of queue pairs that it asks for.",
    queue: "The queue whose moderation it concerns.",
    moderation: "The moderation that it sets.",
  });
  const { byte, count, features, runningQueues } = inputs;
  const { queuePairs } = cardOf(plan);
  const [commandClass, number, ...rest] = range(HEADER_BYTES + ARGUMENT_BYTES).map((index) =>
    m.pipe(`byte${index}`, byte.payload.data, byte.valid.and(byte.payload.index.eq(index))),
  );
  const argument = m.wire("argument", Join(rest));
  const firstWord = argument.truncate(16);
  const queue = firstWord.truncate(Math.ceil(Math.log2(runningQueues.width)));

  const allowed = Join(
    range(64).map((bit) =>
      Any(
        Constant(bit === GUEST_ECN, 1),
        ...OFFLOADS.filter((name) => FEATURES[name] === bit).map((name) => features[name]),
      ),
    ),
  );
  const fits = m.pipe("fits", {
    pairs: firstWord.ne(0).and(firstWord.le(queuePairs)),
    offloads: argument.truncate(64).andNot(allowed).eq(0),
    queue: firstWord.lt(runningQueues.width).and(runningQueues.at(queue)),
  });
  const always = Constant(1n, 1);
  const isSound: Record<CommandName, Value> = {
    ...{ setPairs: fits.pairs, setRss: inputs.isRssValid, setOffloads: fits.offloads },
    ...{
      moderateTransmit: always,
      moderateReceive: always,
      moderateQueue: fits.queue,
      askModeration: fits.queue,
    },
  };
  const is = m.pipeWithReset(
    "is",
    Object.fromEntries(
      Object.entries(COMMANDS).map(([name, command]) => [
        name,
        All(
          features[command.needs],
          count.ge(HEADER_BYTES + command.bytes),
          commandClass.eq(command.class),
          number.eq(command.number),
          isSound[name as CommandName],
        ),
      ]),
    ) as Record<CommandName, Value>,
  );
  const [first, second, third] = argument.split(32);
  return {
    ...{ is, argument, queue },
    pairs: firstWord.truncate(bitsFor(queuePairs)),
    moderation: Choose(
      is.moderateQueue,
      { frames: second, microseconds: third },
      { frames: first, microseconds: second },
    ),
  };
}
