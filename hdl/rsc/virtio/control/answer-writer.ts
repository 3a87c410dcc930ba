import { All, Switch, type Channel, type Module, type Value } from "../../../lang/index.js";
import { literalWrite, type WriteRequest } from "../../../lib/write-request.js";

export type AnswerWriterInputs = {
  /** The descriptors for the answer. */
  readonly writable: Channel<Readonly<Record<"address" | "length" | "id" | "isLast", Value>>>;
  /** The first `count` of `bytes`. It is taken once its used element has been. */
  readonly answer: Channel<{ readonly bytes: readonly Value[]; readonly count: Value }>;
};

export type AnswerWriterOutputs = {
  readonly writes: Channel<WriteRequest>;
  readonly completion: Channel<Readonly<Record<"id" | "length", Value>>>;
};

export function answerWriter(m: Module, { writable, answer }: AnswerWriterInputs): AnswerWriterOutputs {
  m.describe("Writes a command's answer byte by byte, as far as its descriptors reach.", {
    writes: "One byte.",
    completion: "The command's used element.",
  });
  const { address, length, id, isLast } = writable.payload;
  const { bytes, count } = answer.payload;
  const state = m.stateMachine("state", ["checking", "writing", "completing"]);
  const { written, offset } = m.register("count", { written: count.width, offset: count.width }, 0);
  const writes = m.offer(
    "write",
    state.is("writing"),
    literalWrite(address, offset, m.pipe("byte", Switch(written, bytes))),
  );
  const completion = m.offer("completion", state.is("completing"), {
    id: m.pipe("id", id, state.is("checking")),
    length: written,
  });

  state.in("checking", () =>
    m.when(All(answer.valid, writable.valid), () =>
      m
        .when(written.ne(count).and(offset.extend(length.width).ne(length)), () => state.goto("writing"))
        .otherwise(() => {
          m.set(writable.ready, 1);
          m.set(offset, 0);
          m.when(isLast, () => state.goto("completing"));
        }),
    ),
  );
  state.in("writing", () =>
    m.when(writes.fires, () => {
      m.set([written, offset], [written.add(1), offset.add(1)]);
      state.goto("checking");
    }),
  );
  state.in("completing", () =>
    m.when(completion.fires, () => {
      m.set(answer.ready, 1);
      m.set(written, 0);
      state.goto("checking");
    }),
  );
  return { writes, completion };
}
