import { Any, Constant, If, type Channel, type Flow, type Module, type Value } from "../../../lang/index.js";
import { counter } from "../../../lib/counters.js";
import type { Moderation, ModerationRequest } from "../../../virtio/ports.js";
import type { Plan } from "../../plan.js";
import { cardOf } from "../card.js";
import type { AnswerWriterInputs } from "./answer-writer.js";
import type { CommandsOutputs } from "./commands.js";

export type ExecutorInputs = Readonly<
  Record<"isRead" | "hasAllPairs" | "steeringChanged" | "isSettled", Value>
> & {
  readonly command: CommandsOutputs;
  readonly moderationNow: Flow<Moderation>;
};

export type ExecutorOutputs = Readonly<Record<"isReading" | "applies" | "restarts", Value>> & {
  readonly moderation: Channel<ModerationRequest>;
  readonly answer: AnswerWriterInputs["answer"];
};

/** Covers the way from a command's last byte to `command`, and from new offloads to `isSettled`, as a power of two. */
const DELAY_BITS = 2;

export function executor(m: Module, plan: Plan, inputs: ExecutorInputs): ExecutorOutputs {
  m.describe("Carries out a command, and answers once it has taken effect.", {
    isRead: "The command's last byte has been read.",
    hasAllPairs: "The driver negotiated more than the first pair.",
    isReading: "It waits for a command.",
    applies: "High for a cycle: the command's settings take effect.",
    moderation: "Sets or asks for a queue's moderation.",
    answer: "OK or an error, and the moderation that was asked for.",
    restarts: "The command is over.",
  });
  const { is, queue, moderation: wanted } = inputs.command;
  const state = m.stateMachine("state", [
    "reading",
    "applying",
    "steering",
    "settling",
    "moderating",
    "hearing",
    "answering",
  ]);
  const isDelayed = m.forward("is_delayed", 1);
  const delay = counter(m, "delay", DELAY_BITS + 1, {
    up: isDelayed,
    clear: state.is("applying", "answering"),
  });
  m.drive(isDelayed, delay.msb.not().and(state.is("settling").or(inputs.isRead)));

  // A command for all transmit or all receive queues goes through every other number.
  const isForAll = is.moderateTransmit.or(is.moderateReceive);
  const number = m.register("number", queue.width);
  const isLastPair = inputs.hasAllPairs.not().or(number.slice(1).eq(cardOf(plan).queuePairs - 1));
  const moderation = m.offer("request", state.is("moderating"), {
    ...wanted,
    queue: number,
    writes: is.askModeration.not(),
  });
  const heard = m.pipe("heard", inputs.moderationNow.payload, inputs.moderationNow.valid);

  const isOk = Any(...Object.values(is));
  const result = [...heard.frames.split(8), ...heard.microseconds.split(8)];
  const verdict = m.pipe(
    "verdict",
    { isError: isOk.not(), hasResult: is.askModeration },
    state.is("applying"),
  );
  const answer = m.offer("reply", state.is("answering"), {
    bytes: [verdict.isError.extend(8), ...result.map((byte) => If(verdict.hasResult, byte, 0))],
    count: If(verdict.hasResult, 1 + result.length, Constant(1n, 4)),
  });

  state.in("reading", () => m.when(delay.msb, () => state.goto("applying")));
  state.in("applying", () => {
    m.set(number, If(isForAll, is.moderateTransmit.extend(number.width), queue));
    m.when(is.setPairs.or(is.setRss), () => state.goto("steering"))
      .elseWhen(is.setOffloads, () => state.goto("settling"))
      .elseWhen(isOk, () => state.goto("moderating"))
      .otherwise(() => state.goto("answering"));
  });
  state.in("steering", () => m.when(inputs.steeringChanged, () => state.goto("settling")));
  // The driver must have every unit of the old settings before it has the answer.
  state.in("settling", () => m.when(delay.msb.and(inputs.isSettled), () => state.goto("answering")));
  state.in("moderating", () => m.when(moderation.fires, () => state.goto("hearing")));
  state.in("hearing", () =>
    m.when(inputs.moderationNow.valid, () => {
      m.set(
        number,
        number
          .extend(number.width + 1)
          .add(2)
          .truncate(number.width),
      );
      m.when(isForAll.andNot(isLastPair), () => state.goto("moderating")).otherwise(() =>
        state.goto("answering"),
      );
    }),
  );
  state.in("answering", () => m.when(answer.fires, () => state.goto("reading")));
  return {
    isReading: state.is("reading"),
    applies: state.is("applying"),
    restarts: m.pipeWithReset("has_answered", answer.fires),
    moderation,
    answer,
  };
}
