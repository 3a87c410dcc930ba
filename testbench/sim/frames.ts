import { UsageError } from "../../tools/index.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import type { Coalescer, InputFrame, ModelOutput } from "../model/index.js";
import type { Counters, OutputFrame, Step } from "./types.js";

export type FrameStep = Extract<Step, { kind: "frame" }>;

/** An input frame, with what the bench learns about it on its way through the core. */
export interface SentFrame extends InputFrame {
  firstBeatCycle: number;
  acceptedCycle: number;
  /** The flow table entry of the unit that it opened. */
  entry: number | undefined;
  /** Known once it is decided, since the tunnels' ports may change until then. */
  connection: string | undefined;
}

function fitted(value: bigint | undefined, width: number, port: string, frame: number): bigint {
  if (!value) return 0n;
  if (value === BigInt.asUintN(width, value)) return value;
  throw new UsageError(
    `Frame ${frame} has ${port} ${value}, which does not fit ${width} bits. Widen the port.`,
  );
}

/** The frame that a step sends, as the `count`th of its run. */
export function inputFrame(step: FrameStep, count: number, hardware: Hardware): SentFrame {
  const number = step.number ?? count;
  const user = fitted(step.user, hardware.userWidth, "tuser", number);
  const id = fitted(step.id, hardware.idWidth, "tid", number);
  return {
    number,
    bytes: step.bytes,
    user,
    id,
    firstBeatCycle: 0,
    acceptedCycle: 0,
    entry: undefined,
    connection: undefined,
  };
}

export function outputFrame(
  output: ModelOutput,
  timing?: OutputFrame["timing"],
  queue?: number,
): OutputFrame {
  // Spelt out, because spreading an object costs more than all else that is done for a short frame.
  return {
    bytes: output.bytes,
    inputs: output.frames.map((frame) => frame.number),
    kind: output.kind,
    segCount: output.segCount,
    dupAckCount: output.dupAckCount,
    tsDelta: output.tsDelta,
    segSize: output.segSize,
    ipChecksum: output.ipChecksum,
    tcpChecksum: output.tcpChecksum,
    reason: output.reason,
    user: output.user,
    id: output.id,
    timing,
    queue,
  };
}

export function countersOf(model: Coalescer, overflowDrops: number): Counters {
  const entries = Object.entries({ ...model.counters, overflowDrops, ...model.udpCounters });
  return Object.fromEntries(entries.map(([name, count]) => [name, BigInt(count)])) as Counters;
}
