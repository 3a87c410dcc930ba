// A campaign of planted faults needs both the bench and the solver, which know nothing of each other.
import { failingProof } from "../formal/faults/failing-proof.js";
import { changesNothing } from "../formal/faults/no-change.js";
import { runCampaign, type Campaign, type CampaignOptions } from "../testbench/faults/campaign.js";
import { resolveConfig, type Config, type Options } from "./config/index.js";

/** Between them they have both deliveries, both tables, tunnels, UDP, RSS and segmentation. */
export const SPREAD = {
  stream: { preset: "10g" },
  large: { preset: "100g", flows: 512, bufferKib: 128, tunnels: true, udp: true },
  virtio: {
    preset: "25g",
    flows: 8,
    delivery: "virtio",
    transport: "pci",
    queuePairs: 2,
    queueSize: 256,
    transmitOffloads: "segmentation",
    udp: true,
  },
} as const satisfies Record<string, Options>;

/** Without a `config`, the faults are spread over several cores. */
export function runFaultCampaign(config?: Config, options: CampaignOptions = {}): Promise<Campaign> {
  const cores = config
    ? [{ config }]
    : Object.entries(SPREAD).map(([name, core]) => ({ name, config: resolveConfig(core) }));
  return runCampaign(cores, options, { changesNothing, failingProof });
}
