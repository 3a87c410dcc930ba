import type { CardOptions, Hardware } from "../params.js";

type Optional = "mac" | "mtu" | "capabilityOffset";

/** The options of the virtio delivery with their defaults filled in. Only those without one may be absent. */
export interface Card extends Required<Omit<CardOptions, Optional>>, Pick<CardOptions, Optional> {
  readonly linkGbps: number;
}

const BUFFERS_PER_FLOW = 64;
const DEFAULT_QUEUE_SIZES = { least: 1024, most: 32768 };
const DEFAULT_LINK_GBPS = 10;
/** Normal memory, not bufferable: a write's response then comes from the memory itself. */
const DEFAULT_AXI_CACHE = 0b0010;
/** Non-secure data. */
const DEFAULT_AXI_PROT = 0b010;

function defaultQueueSize(flows: number, queuePairs: number): number {
  const { least, most } = DEFAULT_QUEUE_SIZES;
  return Math.min(most, Math.max(least, 2 ** Math.ceil(Math.log2((BUFFERS_PER_FLOW * flows) / queuePairs))));
}

export function cardOf(hardware: CardOptions & Pick<Hardware, "flows" | "linkGbps">): Card {
  const { flows, queuePairs = 1, mac, mtu, capabilityOffset } = hardware;
  return {
    transport: hardware.transport ?? "mmio",
    queuePairs,
    queueSize: hardware.queueSize ?? defaultQueueSize(flows, queuePairs),
    transmitOffloads: hardware.transmitOffloads ?? "none",
    ...(mac !== undefined && { mac }),
    ...(mtu !== undefined && { mtu }),
    ...(capabilityOffset !== undefined && { capabilityOffset }),
    addressWidth: hardware.addressWidth ?? 64,
    maxBurst: hardware.maxBurst ?? 256,
    axiCache: hardware.axiCache ?? DEFAULT_AXI_CACHE,
    axiProt: hardware.axiProt ?? DEFAULT_AXI_PROT,
    resetPort: hardware.resetPort ?? false,
    linkGbps: hardware.linkGbps ?? DEFAULT_LINK_GBPS,
  };
}

/** One for each queue, the control queue included, and one for configuration changes. */
export const msixVectorsOf = ({ queuePairs = 1 }: CardOptions): number => 2 * queuePairs + 2;

/** Of each class of queue. The driver may choose less. */
export const largestSizes = (hardware: Hardware): Record<"receive" | "transmit" | "control", number> => ({
  receive: cardOf(hardware).queueSize,
  transmit: 1024,
  control: 64,
});

/** The virtio header before each frame. No buffer is shorter. */
export const NET_HEADER_BYTES = 12;

const WINDOW = { least: 64, ofAllQueues: 3072, forEachLane: 6, most: 384 };

/** The descriptors that are fetched ahead for each receive queue: enough for the shortest frames of two round trips. */
export function receiveWindow(hardware: Hardware): number {
  const share = Math.floor(WINDOW.ofAllQueues / cardOf(hardware).queuePairs);
  return Math.min(WINDOW.most, share, Math.max(WINDOW.least, (WINDOW.forEachLane * hardware.dataWidth) / 8));
}
