import type { Config } from "../../hdl/rsc/config.js";
import { PRESETS, type CardOptions, type Hardware } from "../../hdl/rsc/params.js";
import { cardOf } from "../../hdl/rsc/virtio/card.js";
import {
  CAPABILITY_LIST_BYTES,
  CONFIG_SPACE_BYTES,
  LOWEST_CAPABILITY,
} from "../../hdl/virtio/pci-capabilities.js";
import { UsageError } from "../../tools/errors.js";
import { flagOf, type Options } from "./schema.js";

const ETHERNET_HEADER_BYTES = 14;

/** The options that only the stream delivery takes. */
export const STREAM_OPTIONS = [
  "bufferKib",
  "tunnels",
  "vxlanPort",
  "genevePort",
  "shell",
  "hostMtu",
  "interfaces",
  "destWidth",
] as const;

/** The options that only the virtio delivery takes. */
const CARD_OPTIONS: readonly (keyof CardOptions)[] = [
  "transport",
  "queuePairs",
  "queueSize",
  "transmitOffloads",
  "mac",
  "mtu",
  "addressWidth",
  "maxBurst",
  "axiCache",
  "axiProt",
  "resetPort",
  "capabilityOffset",
];

/** The delivery that these options ask for, themselves or by their preset. */
export function deliveryAskedBy({ preset = "10g", delivery }: Options): Hardware["delivery"] {
  const { delivery: ofPreset }: Hardware = PRESETS[preset];
  if (ofPreset === "virtio" && delivery === "stream") {
    throw new UsageError(
      `preset ${preset} is a virtio card, so it does not go with delivery stream. Use preset ${preset.replace("nic-", "")}.`,
    );
  }
  return delivery ?? ofPreset;
}

/** Throws if an option was given that belongs to the other delivery. */
export function checkFitsDelivery(given: Options): void {
  if (given.delivery !== "virtio") {
    const stray = CARD_OPTIONS.filter((name) => given[name] !== undefined && given[name] !== false).map(
      flagOf,
    );
    if (stray.length > 0)
      throw new UsageError(`${stray[0]} needs delivery virtio. Set that, or leave ${stray[0]} out.`);
  } else if (given.bufferKib !== undefined) {
    throw new UsageError(
      "buffer-kib does not go with delivery virtio, whose units lie in host memory. Leave it out; queue-size sets the room.",
    );
  } else if (given.shell !== undefined) {
    throw new UsageError(
      "shell does not go with delivery virtio, which is a whole NIC. Leave one of them out.",
    );
  }
}

function checkCapabilitiesFit({ capabilityOffset, transport }: Hardware): void {
  if (capabilityOffset === undefined) return;
  if (transport !== "pci")
    throw new UsageError("capability-offset needs transport pci. Set that, or leave it out.");
  const highest = CONFIG_SPACE_BYTES - CAPABILITY_LIST_BYTES;
  if (capabilityOffset % 4 === 0 && capabilityOffset >= LOWEST_CAPABILITY && capabilityOffset <= highest)
    return;
  const hex = (offset: number): string => `0x${offset.toString(16).toUpperCase()}`;
  throw new UsageError(
    `The five capabilities take ${CAPABILITY_LIST_BYTES} bytes, and do not fit from capability-offset ${hex(capabilityOffset)} on. ` +
      `Choose a multiple of 4 from ${hex(LOWEST_CAPABILITY)} to ${hex(highest)}.`,
  );
}

/** `chosen` with the defaults of its delivery. The stream delivery has no options, and is not named. */
export function withDelivery<Chosen extends Hardware>(chosen: Chosen): Chosen {
  const { delivery, mac, mtu, maxFrame } = chosen;
  const rest = { ...chosen };
  for (const name of ["delivery", ...CARD_OPTIONS]) Reflect.deleteProperty(rest, name);
  if (delivery !== "virtio") return rest;
  checkCapabilitiesFit(chosen);
  const largestMtu = maxFrame - ETHERNET_HEADER_BYTES;
  if (mtu !== undefined && mtu > largestMtu) {
    throw new UsageError(
      `mtu ${mtu} does not fit max-frame ${maxFrame}, which allows ${largestMtu}. Lower mtu or raise max-frame.`,
    );
  }
  return { ...rest, delivery, ...cardOf({ ...chosen, mac: mac === "none" ? undefined : mac }) };
}

/** Settings that make units which a virtio driver cannot undo. */
export function cardWarnings({ delivery, resetSettings }: Config): string[] {
  if (delivery !== "virtio") return [];
  const warnings: string[] = [];
  if (resetSettings.rules === "ndis") {
    warnings.push(
      "With rules ndis a unit may hold segments of unequal size and later ACKs. Linux takes it for hardware GRO, " +
        "and if it forwards the unit, cuts it into other segments than came in. Use rules gro.",
    );
  }
  if (resetSettings.dupAcks === "count") {
    warnings.push(
      "With dup-acks count the driver sees one duplicate ACK in place of several, because the virtio header has " +
        "no count, and fast retransmit suffers. Use dup-acks individual.",
    );
  }
  return warnings;
}

/** What matters only once the card is on a board. With several pairs, a queue without buffers drops its frames. */
export function boardWarnings({ delivery, ingress, queuePairs }: Config): string[] {
  if (delivery !== "virtio" || ingress !== "stall" || queuePairs !== 1) return [];
  return [
    "With ingress stall the card holds the MAC for as long as the interface is down, because the driver then " +
      "posts no buffers. Use ingress drop unless the source can wait.",
  ];
}
