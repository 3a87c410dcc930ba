import {
  Any,
  Choose,
  Concat,
  Constant,
  Gate,
  If,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { flag } from "../../lib/counters.js";
import { bitOf, column, lookup, rowFlags, takeTurns, type RowEvent } from "../queue-table.js";
import { log2, vectorCount, type DeviceShape } from "../shape.js";
import type { Readings, Write, Writes } from "./port.js";

const NO_VECTOR = 0xffff;

export type SignalInputs = Readonly<Record<"raise" | "selected" | "wipe", RowEvent>> &
  Readonly<Record<"raisesConfig" | "statusIsRead" | "isSignalling", Value>> & {
    readonly writes: Writes<"interruptAck" | "configVector" | "queueVector">;
  };

export type SignalOutputs = {
  readonly irq: Value;
  readonly message: Flow<Value>;
  readonly readings: Readings;
};

type Mapping = Readonly<Record<"isMapped" | "vector", Value>>;

/** The queues take turns, so that a busy one cannot keep another waiting. A cause without a vector sends nothing. */
function messages(m: Module, shape: DeviceShape, inputs: SignalInputs): Omit<SignalOutputs, "irq"> {
  const { writes, selected, isSignalling } = inputs;
  const vectors = vectorCount(shape);
  // A vector that the table lacks reads back as none, which tells the driver.
  const mappingOf = ({ data }: Write): Mapping => ({
    isMapped: data.lt(vectors),
    vector: data.truncate(log2(vectors)),
  });
  const reading = ({ isMapped, vector }: Mapping, exists: Value): Value =>
    If(isMapped.and(exists), vector.extend(16), NO_VECTOR);
  const config = m.pipeWithReset("config", mappingOf(writes.configVector), writes.configVector.valid);
  const mappings = column(m, "mappings", inputs.wipe, {
    valid: writes.queueVector.valid.and(selected.valid),
    row: selected.row,
    data: mappingOf(writes.queueVector),
  });

  const sends = m.register("sends", { config: 1, queue: 1 }, 0);
  const isFree = m.wire("is_free", Any(isSignalling, sends.config, sends.queue).not());
  const configIsPending = flag(m, "config_is_pending", { set: inputs.raisesConfig, clear: sends.config });
  const raised = bitOf(shape, inputs.raise);
  const pending = m.forwardLike("pending", raised);
  const turn = takeTurns(m, "turn", pending, isFree.andNot(configIsPending));
  m.drive(pending, rowFlags(m, "is_pending", { set: raised, clear: bitOf(shape, turn) }));
  m.update(sends, { config: configIsPending.and(isFree).andNot(turn.valid), queue: turn.valid });
  const sent = Choose(sends.config, config, lookup(m, "turn_mapping", mappings, turn.row));
  return {
    message: { valid: sends.config.or(sends.queue).and(sent.isMapped), payload: sent.vector },
    readings: {
      configVector: reading(config, Constant(1n, 1)),
      queueVector: reading(lookup(m, "selected_mapping", mappings, selected.row), selected.valid),
    },
  };
}

export function signals(m: Module, shape: DeviceShape, inputs: SignalInputs): SignalOutputs {
  m.describe(
    "The interrupt status, and with pci the MSI-X vectors. A cause outlives an acknowledgement in its cycle.",
    {
      raise: "A queue wants an interrupt.",
      raisesConfig: "So does a change of the configuration, or a fault.",
      writes: "The driver writes a register.",
      irq: "The interrupt status is not zero.",
      message: "An MSI-X vector to send. None comes while one waits.",
      readings: "What the registers read.",
    },
  );
  const { interruptAck } = inputs.writes;
  const isPci = shape.transport === "pci";
  const status = m.register("status", 2, 0);
  const acknowledged = isPci
    ? Gate(inputs.statusIsRead, status)
    : Gate(interruptAck.valid, interruptAck.data.truncate(2));
  m.update(status, status.andNot(acknowledged).or(Concat(inputs.raisesConfig, inputs.raise.valid)));

  const { message, readings } = isPci
    ? messages(m, shape, inputs)
    : { message: { valid: Constant(0n, 1), payload: Constant(0n, log2(vectorCount(shape))) }, readings: {} };
  return { irq: status.any(), message, readings: { ...readings, interruptStatus: status } };
}
