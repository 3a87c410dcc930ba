import {
  All,
  Any,
  If,
  Probe,
  stageOf,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../lang/index.js";
import { flowFifo, type Fifo } from "../../lib/index.js";
import type { Framing } from "../framing.js";
import type { Plan } from "../plan.js";
import type { FrameVerdict, Sideband } from "../seam.js";

/** What to do with the next frame in the frame FIFO. A request with no frame only passes on `sweeps`. */
export type WriteRequest = {
  /** Units in the swept queue that leave first. */
  readonly sweeps: Value;
  /** The next unit in the closed queue leaves: before the frame, or after it if the frame joined. */
  readonly closesUnit: Value;
  readonly hasFrame: Value;
  readonly joins: Value;
  readonly opens: Value;
  readonly entry: Value;
  readonly slot: Value;
  readonly lastByte: Value;
  readonly isSingleBeat: Value;
  /** The last byte of the datagram. */
  readonly lastPayloadByte: Value;
  /** For a join: where the payload starts, in 16-bit words; and that position less the unit's length. */
  readonly payloadWord: Value;
  readonly shift: Value;
  readonly hasPayload: Value;
  readonly reason: Value;
  readonly sideband: Sideband;
};

/** What the output needs first of a unit. */
export type Extent = {
  readonly lastByte: Value;
  readonly isMerged: Value;
  readonly framing: Framing;
  readonly hasTimestamp: Value;
};

export type DispatcherInputs = Readonly<Record<"sweeps" | "slot", Value>> & {
  readonly frame: FrameVerdict;
};

export type DispatcherOutputs = {
  readonly request: Channel<WriteRequest>;
  readonly extent: Flow<Extent>;
  readonly almostFull: Value;
};

export const dispatcherProbe = new Probe<
  Readonly<Record<"pushes" | "waitingSweeps", Value>> & { readonly requests: Fifo<WriteRequest> }
>("the dispatcher");

/** As many as the largest frame FIFO holds of 60-byte frames. */
const REQUEST_DEPTH = 512;

export function dispatcher(m: Module, plan: Plan, inputs: DispatcherInputs): DispatcherOutputs {
  m.describe("Queues a request for each decision, so that deciding never waits for storing.", {
    request: "What to do with the next frame in the frame FIFO.",
    extent: "The length of the unit that the frame joined or opened.",
    almostFull: "The input must stop.",
  });
  const { bits } = plan;
  const { frame, slot } = inputs;
  m.head(stageOf(frame.valid), "work out where the frame's bytes go", "queue the request");
  const { hasFrame, joins, opens, closesUnit } = m.pipeWithReset("request", {
    hasFrame: frame.valid,
    joins: frame.joins,
    opens: frame.opens,
    closesUnit: frame.closesUnit,
  });
  const offsetBits = bits.lane + bits.word;
  const fields = m.pipe("request", {
    entry: frame.entry,
    lastByte: frame.bytes.sub(1),
    lastPayloadByte: frame.payloadEnd.sub(1),
    payloadWord: If(frame.joins, frame.payloadStart.slice(1), 0),
    shift: If(
      frame.joins,
      frame.payloadStart
        .extend(bits.frameBytes)
        .truncate(offsetBits)
        .sub(frame.unitOffset.truncate(offsetBits)),
      0,
    ),
    hasPayload: frame.hasPayload,
  });

  // Sweeps ride on the next frame's request. They get one of their own only while the writer has nothing to do,
  // because at line rate it has no cycle to spare.
  const waitingSweeps = m.register("waiting_sweeps", bits.units, 0);
  const sweeps = m.wire("all_sweeps", waitingSweeps.add(inputs.sweeps));
  const sweepsAlone = m.register("sweeps_alone", 1, 0);
  const pushes = m.wire("pushes", hasFrame.or(sweepsAlone));
  m.update(waitingSweeps, If(pushes, 0, sweeps));

  const request = {
    ...fields,
    isSingleBeat: fields.lastByte.slice(bits.lane).eq(0).or(hasFrame.not()),
    sweeps,
    slot,
    closesUnit,
    hasFrame,
    joins,
    opens,
    reason: frame.aloneReason,
    sideband: frame.sideband,
  };
  const shape = { depth: REQUEST_DEPTH, style: "block", margin: stageOf(frame.valid) + 8 } as const;
  const requests = flowFifo(m, "requests", shape, { valid: pushes, payload: request });
  const writerIsIdle = requests.head.ready.andNot(requests.busy);
  m.update(sweepsAlone, All(waitingSweeps.any(), writerIsIdle, pushes.not()));
  dispatcherProbe.offer(m, { requests, pushes, waitingSweeps });

  const extent = m.pipe("extent", {
    lastByte: frame.unitBytes.sub(1),
    isMerged: frame.joins,
    framing: frame.framing,
    hasTimestamp: frame.hasTimestamp,
  });
  return {
    request: requests.head,
    extent: {
      valid: Any(joins, opens),
      payload: {
        ...extent,
        lastByte: If(extent.isMerged, extent.lastByte, fields.lastByte.extend(bits.unitBytes)),
      },
    },
    almostFull: requests.almostFull,
  };
}
