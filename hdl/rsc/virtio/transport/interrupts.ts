import {
  Any,
  Concat,
  Constant,
  Gate,
  If,
  OneOf,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { MSIX_VECTORS, QUEUE_NAMES, type QueueName } from "../layout.js";
import type { Readings, Write, Writes } from "./port.js";

const NO_VECTOR = 0xffff;
const VECTOR_BITS = Math.log2(MSIX_VECTORS);

export type InterruptInputs = {
  /** Each is high for a cycle. */
  readonly raises: Readonly<Record<QueueName | "config", Value>>;
  readonly writes: Writes<"interruptAck" | "configVector" | "queueVector">;
  readonly statusIsRead: Value;
  readonly queueIsSelected: readonly Value[];
  readonly messageIsTaken: Value;
};

export type InterruptOutputs = {
  readonly irq: Value;
  /** The MSI-X vector to send. It may change before it is taken. */
  readonly message: Stream<Value>;
  readonly readings: Readings;
};

/** One cause's MSI-X vector. One that the table lacks reads back as none, which tells the driver. */
function mapping(m: Module, name: string, { valid, data }: Write): { isMapped: Value; vector: Value } {
  return m.pipeWithReset(
    name,
    { isMapped: data.lt(MSIX_VECTORS), vector: data.truncate(VECTOR_BITS) },
    valid,
  );
}

function messages(m: Module, inputs: InterruptInputs): Omit<InterruptOutputs, "irq"> {
  const { raises, writes, queueIsSelected } = inputs;
  const causes = [
    { name: "config", raise: raises.config, write: writes.configVector },
    ...QUEUE_NAMES.map((name, number) => ({
      name,
      raise: raises[name],
      write: { ...writes.queueVector, valid: writes.queueVector.valid.and(queueIsSelected[number]) },
    })),
  ].map(({ name, raise, write }) => ({
    raise,
    ...mapping(m, name, write),
    isPending: m.register(`${name}_is_pending`, 1, 0),
  }));

  // The causes take turns, so that a busy queue cannot keep another waiting.
  const turn = m.register("turn", Math.log2(causes.length), 0);
  m.update(turn, turn.add(1), inputs.messageIsTaken);
  causes.forEach(({ raise, isMapped, isPending }, index) =>
    m.update(isPending, isMapped.and(raise.or(isPending.andNot(inputs.messageIsTaken.and(turn.eq(index)))))),
  );
  const inTurn = (width: number, values: Value[]): Value =>
    OneOf(
      width,
      values.map((value, index) => [turn.eq(index), value]),
    );

  const [config, ...queues] = causes;
  const reading = (isMapped: Value, vector: Value): Value => If(isMapped, vector.extend(16), NO_VECTOR);
  return {
    message: {
      valid: inTurn(
        1,
        causes.map(({ isPending }) => isPending),
      ),
      payload: inTurn(
        VECTOR_BITS,
        causes.map(({ vector }) => vector),
      ),
    },
    readings: {
      configVector: reading(config.isMapped, config.vector),
      queueVector: reading(
        OneOf(
          1,
          queues.map(({ isMapped }, number) => [queueIsSelected[number], isMapped]),
        ),
        OneOf(
          VECTOR_BITS,
          queues.map(({ vector }, number) => [queueIsSelected[number], vector]),
        ),
      ),
    },
  };
}

export function interrupts(m: Module, plan: Plan, inputs: InterruptInputs): InterruptOutputs {
  m.describe(
    "The interrupt status, and with pci the MSI-X vectors. A cause outlives an acknowledgement in its cycle.",
    {
      raises: "A cause wants an interrupt.",
      writes: "The driver writes a register.",
      irq: "The interrupt status is not zero.",
      message: "The MSI-X vector whose turn it is.",
      readings: "What the registers read.",
    },
  );
  const { raises, writes } = inputs;
  const isPci = plan.transport === "pci";
  const status = m.register("status", 2, 0);
  const acknowledged = isPci
    ? Gate(inputs.statusIsRead, status)
    : Gate(writes.interruptAck.valid, writes.interruptAck.data.truncate(2));
  const raised = Concat(raises.config, Any(...QUEUE_NAMES.map((name) => raises[name])));
  m.update(status, status.andNot(acknowledged).or(raised));

  const { message, readings } = isPci
    ? messages(m, inputs)
    : { message: { valid: Constant(0n, 1), payload: Constant(0n, VECTOR_BITS) }, readings: {} };
  return { irq: status.any(), message, readings: { ...readings, interruptStatus: status } };
}
