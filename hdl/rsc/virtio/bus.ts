// The AXI4 master: one read port and one DMA write engine, which all parts of the card share.
import { Constant, type Channel, type Module, type Value } from "../../lang/index.js";
import { axiReadPort, type ReadBurst, type ReadPortOutputs } from "../../lib/axi-read-port.js";
import { dmaWrite, type DmaWriteOutputs, type WriteClient } from "../../lib/dma-write.js";
import type { Plan } from "../plan.js";
import type { TopPorts } from "../top-ports.js";
import { cardOf } from "./card.js";

/** Of two clients that ask at once, the earlier wins. */
export interface BusClients {
  readonly bursts: readonly Channel<ReadBurst>[];
  readonly writers: readonly WriteClient[];
  readonly stops: Value;
}

const INCR = Constant(1n, 2);

export function connectBus(
  top: Module,
  plan: Plan,
  ports: TopPorts,
  { bursts, writers, stops }: BusClients,
): { read: ReadPortOutputs; write: DmaWriteOutputs } {
  const { addressWidth, maxBurst, axiCache, axiProt } = cardOf(plan);
  const read = top.child(
    "read_port",
    { bursts, stops, bus: ports.read("m_axi", "arready", "rid", "rdata", "rresp", "rlast", "rvalid") },
    axiReadPort,
  );
  const write = top.child(
    "dma_write",
    { clients: writers, stops, bus: ports.read("m_axi", "awready", "wready", "bvalid", "bresp") },
    (m, inputs) => dmaWrite(m, { beatBytes: plan.beatBytes, addressBits: addressWidth, maxBurst }, inputs),
  );
  const [size, cache, prot] = [Constant(plan.bits.lane, 3), Constant(axiCache, 4), Constant(axiProt, 3)];
  ports.drive("m_axi", {
    ...{ ...read.bus, arsize: size, arburst: INCR, arcache: cache, arprot: prot },
    ...{ ...write.bus, awsize: size, awburst: INCR, awcache: cache, awprot: prot },
    ...{ awid: Constant(0n, 1), bready: Constant(1n, 1) },
  });
  return { read, write };
}
