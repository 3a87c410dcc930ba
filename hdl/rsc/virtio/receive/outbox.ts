import { Any, Probe, type Channel, type Flow, type Module, type Value } from "../../../lang/index.js";
import { flag } from "../../../lib/counters.js";
import { flowFifo, type Fifo } from "../../../lib/fifo.js";
import type { WriteRequest } from "../../../lib/write-request.js";
import { powerOfTwoAtLeast } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import type { ClosedSummary, Packet } from "./shape.js";

export type OutboxInputs = {
  /** Both come only in a cycle with `isFree`, and never in two cycles running. */
  readonly piece: Flow<WriteRequest>;
  readonly closed: Flow<{ readonly packet: Packet; readonly summary: ClosedSummary }>;
};

export type OutboxOutputs = {
  readonly isFree: Value;
  readonly writes: Channel<WriteRequest>;
  readonly packets: Channel<Packet>;
  readonly summaries: Channel<ClosedSummary>;
};

/** Lone frames queue here while the lists of units that closed together are read. */
export const packetDepth = ({ beatBytes }: Plan): number => (beatBytes < 32 ? 512 : 1024);

export const outboxProbe = new Probe<{
  readonly waiting: Flow<Packet>;
  readonly packets: Fifo<Packet>;
  readonly summaries: Fifo<ClosedSummary>;
}>("the outbox");

export function outbox(m: Module, plan: Plan, { piece, closed }: OutboxInputs): OutboxOutputs {
  m.describe(
    "Passes a packet on only when its last write has been taken, so that nothing overtakes its bytes.",
    {
      isFree: "The scatter engine may take a step.",
      writes: "A piece of a frame, for the DMA engine.",
      packets: "The oldest packet whose bytes are all on their way.",
      summaries: "One for each merged packet.",
    },
  );
  const [isFree, wasTaken] = [m.forward("is_free", 1), m.forward("was_taken", 1)];
  const hasWrite = flag(m, "has_write", { set: piece.valid, clear: wasTaken });
  const writes = m.offer("write", hasWrite, m.pipe("piece", piece.payload, hasWrite.not()));
  m.drive(wasTaken, writes.ready);

  const hasPacket = flag(m, "has_packet", { set: closed.valid, clear: hasWrite.not() });
  const { packet, summary } = m.pipe("closed", closed.payload, hasWrite.not());
  const passes = m.wire("passes", hasPacket.andNot(hasWrite));
  const packets = flowFifo(
    m,
    "packet_fifo",
    { depth: packetDepth(plan), style: "block", margin: 2 },
    { valid: passes, payload: packet },
  );
  // In round robin all units close together, and the frames behind them must not wait for that.
  const summaries = flowFifo(
    m,
    "summary_fifo",
    {
      depth: Math.max(32, powerOfTwoAtLeast(plan.flows)),
      style: plan.flows > 64 ? "block" : "distributed",
      margin: 2,
    },
    { valid: passes.and(packet.isMerged), payload: summary },
  );
  m.drive(isFree, Any(hasWrite, packets.almostFull, summaries.almostFull).not());
  outboxProbe.offer(m, { waiting: { valid: hasPacket, payload: packet }, packets, summaries });
  return { isFree, writes, packets: packets.head, summaries: summaries.head };
}
