// The DMA write engine: from requests of any address and length to the AXI4 write channels, a beat in each cycle.
import { Any, anyStage, bitsFor, Concat, Constant, type Module, type Value } from "../lang/index.js";
import { priorityArbiter } from "./arbiters.js";
import { axiWritePort, type AxiWriteInputs, type AxiWriteOutputs } from "./axi-write-port.js";
import { counter } from "./counters.js";
import { fifo } from "./fifo.js";
import { ALIGNER_STAGES, writeAligner } from "./write-aligner.js";
import { writePlanner, type ClientRequest } from "./write-planner.js";
import {
  LITERAL_BYTES,
  OFFSET_BITS,
  WRITE_LENGTH_BITS,
  type WriteClient,
  type WriteProgress,
  type WriteRequest,
} from "./write-request.js";
import { writeStepper, type WriteBusShape } from "./write-stepper.js";

export {
  copyWrite,
  literalWrite,
  type WriteClient,
  type WriteProgress,
  type WriteRequest,
} from "./write-request.js";

export type DmaWriteInputs = {
  /** Of two that ask at once, the earlier wins. */
  readonly clients: readonly WriteClient[];
  readonly bus: AxiWriteInputs;
  /** While it is high no burst begins: requests are taken and thrown away. It stays high until `isBusy` is low. */
  readonly stops: Value;
};

export type DmaWriteOutputs = Readonly<Record<"error" | "isBusy", Value>> & {
  readonly progress: readonly WriteProgress[];
  readonly bus: AxiWriteOutputs;
};

const QUEUED_REQUESTS = 16;

/** Writes take effect in the order in which their requests were taken. */
export function dmaWrite(m: Module, shape: WriteBusShape, inputs: DmaWriteInputs): DmaWriteOutputs {
  m.describe("Writes bytes of its clients' RAMs, and short literals, to any address.", {
    clients: "Their requests, and the beats that they read.",
    stops: "No burst may begin.",
    progress: "What each client is to read, and how far its requests have come.",
    bus: "The AXI4 write channels.",
    error: "A burst got SLVERR or DECERR.",
    isBusy: "Bytes of a request are not yet acknowledged or thrown away.",
  });
  const { clients, bus, stops } = inputs;
  const laneBits = Math.log2(shape.beatBytes);
  const positionBits = Math.max(
    laneBits + 1,
    ...clients.map(({ request }) => request.payload.position.width),
  );
  const widened = (request: WriteRequest, client: number): ClientRequest => ({
    client: Constant(client, bitsFor(clients.length - 1)),
    base: request.base.extend(shape.addressBits),
    offset: request.offset.extend(OFFSET_BITS),
    bytes: request.bytes.extend(WRITE_LENGTH_BITS),
    position: request.position.extend(positionBits),
    literal: request.literal.extend(8 * LITERAL_BYTES),
    literalSkip: request.literalSkip.extend(4),
  });
  const chosen = priorityArbiter(
    m,
    "chosen",
    clients.map(({ request }, client) => request.map((payload) => widened(payload, client))),
  );
  const requests = fifo(m, "requests", { depth: QUEUED_REQUESTS, style: "distributed" }, chosen).head;
  const { plans } = m.child("planner", { requests }, (child, ports) => writePlanner(child, laneBits, ports));
  const hasSpace = m.forward("has_space", 1);
  const { step, burst } = m.child("stepper", { plans, hasSpace }, (child, ports) =>
    writeStepper(child, shape, ports),
  );
  const sources = clients.map(({ data = Constant(0n, 8 * shape.beatBytes) }) => anyStage(data));
  const { beat } = m.child("aligner", { step, sources }, (child, ports) =>
    writeAligner(child, shape.beatBytes, ports),
  );

  const { address, length, client, endsRequest } = burst.payload;
  const { endsRequest: endsWrite, ...busBeat } = anyStage(beat.payload);
  const port = m.child(
    "port",
    {
      burst: { valid: burst.valid, payload: { address, length, tag: Concat(client, endsRequest) } },
      beat: { valid: anyStage(beat.valid), payload: busBeat },
      ...{ bus, stops },
    },
    (child, ports) => axiWritePort(child, ALIGNER_STAGES + 4, ports),
  );
  m.drive(hasSpace, port.hasSpace);

  // Empty requests do not count: a stopped card may go on dropping frames with them for ever.
  const taken = {
    valid: m.pipeWithReset("took", chosen.fires),
    bytes: m.pipe("taken_bytes", chosen.payload.bytes),
  };
  const onTheirWay = counter(m, "on_their_way", bitsFor(2 * QUEUED_REQUESTS), {
    up: taken.valid.and(taken.bytes.any()),
    down: anyStage(beat.valid).and(endsWrite),
  });
  const reading = anyStage(step);
  return {
    progress: clients.map(({ request }, number) => ({
      read: {
        valid: reading.valid.and(reading.client.eq(number)),
        payload: reading.sourceBeat.truncate(Math.max(0, request.payload.position.width - laneBits)),
      },
      hasRead: reading.endsRequest.and(reading.client.eq(number)),
      acknowledged: port.acknowledged.valid.and(port.acknowledged.payload.eq(2 * number + 1)),
    })),
    bus: port.bus,
    error: port.error,
    isBusy: Any(taken.valid.and(taken.bytes.any()), onTheirWay.any(), port.isBusy),
  };
}
