import type { Hardware } from "../../../hdl/rsc/params.js";
import { UsageError } from "../../../tools/errors.js";

/** The feature bits that the device may offer, by the OASIS specification. */
// prettier-ignore
export const FEATURE_BITS = {
  CSUM: 0, GUEST_CSUM: 1, CTRL_GUEST_OFFLOADS: 2, MTU: 3, MAC: 5, GUEST_TSO4: 7, GUEST_TSO6: 8, HOST_TSO4: 11,
  HOST_TSO6: 12, MRG_RXBUF: 15, STATUS: 16, CTRL_VQ: 17, MQ: 22, INDIRECT_DESC: 28, EVENT_IDX: 29, VERSION_1: 32,
  ACCESS_PLATFORM: 33, ORDER_PLATFORM: 36, VQ_NOTF_COAL: 52, NOTF_COAL: 53, GUEST_USO4: 54, GUEST_USO6: 55, RSS: 60,
  SPEED_DUPLEX: 63,
} as const;
export type Feature = keyof typeof FEATURE_BITS;
export const ALL_FEATURES = Object.keys(FEATURE_BITS) as readonly Feature[];

export const OFFLOADS = ["GUEST_CSUM", "GUEST_TSO4", "GUEST_TSO6", "GUEST_USO4", "GUEST_USO6"] as const;
export type Offload = (typeof OFFLOADS)[number];

export const TRANSMIT_OFFLOADS = ["CSUM", "HOST_TSO4", "HOST_TSO6"] as const;

/** What goes when a feature goes. */
const DEPENDANTS: Partial<Record<Feature, readonly Feature[]>> = {
  CSUM: TRANSMIT_OFFLOADS,
  GUEST_CSUM: OFFLOADS,
  CTRL_VQ: ["CTRL_GUEST_OFFLOADS", "MQ", "RSS", "NOTF_COAL", "VQ_NOTF_COAL"],
};

export function offeredBy({ mac, mtu, udp, queuePairs = 1, transmitOffloads = "none" }: Hardware): Feature[] {
  const [hasQueues, segments] = [queuePairs > 1, transmitOffloads === "segmentation"];
  const byOption: Partial<Record<Feature, boolean>> = {
    ...{ MAC: mac !== undefined, MTU: mtu !== undefined, MQ: hasQueues, RSS: hasQueues },
    ...{ CSUM: transmitOffloads !== "none", HOST_TSO4: segments, HOST_TSO6: segments },
    ...{ GUEST_USO4: udp === true, GUEST_USO6: udp === true },
  };
  return ALL_FEATURES.filter((name) => byOption[name] ?? true);
}

export function negotiatedWith(hardware: Hardware, declines: readonly Feature[]): Feature[] {
  if (declines.includes("VERSION_1"))
    throw new UsageError("A driver cannot decline VERSION_1. Leave it out of declines.");
  const gone = declines.flatMap((name) => [name, ...(DEPENDANTS[name] ?? [])]);
  return offeredBy(hardware).filter((name) => !gone.includes(name));
}

export const featureMask = (features: readonly Feature[]): bigint =>
  features.reduce((mask, name) => mask | (1n << BigInt(FEATURE_BITS[name])), 0n);
