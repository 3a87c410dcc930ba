import { z } from "zod";
import type { Hardware } from "../../hdl/rsc/params.js";
import { UsageError } from "../../tools/errors.js";

const MAC_PATTERN = /^[0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}$/;
const BUFFERS_PER_FLOW = 64;
const DEFAULT_QUEUE_SIZES = { least: 1024, most: 32768 };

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

export const macAddress = z
  .string("an address such as 02:00:00:00:00:01")
  .trim()
  .regex(MAC_PATTERN, "an address such as 02:00:00:00:00:01")
  .refine((mac) => /^.[02468ace]/i.test(mac), "a unicast address, whose first byte is even")
  .refine((mac) => /[1-9a-f]/i.test(mac), "an address that is not all zeros")
  .overwrite((mac) => mac.toLowerCase().replaceAll("-", ":"));

type DeliveryOptions = Pick<Hardware, "delivery" | "transport" | "queueSize" | "mac">;

/** Throws if an option was given that belongs to the other delivery. */
export function checkFitsDelivery(given: DeliveryOptions & { bufferKib?: number; shell?: string }): void {
  const { delivery, transport, queueSize, mac, bufferKib, shell } = given;
  if (delivery !== "virtio") {
    const stray = Object.entries({ transport, "queue-size": queueSize, mac }).find(([, value]) => value);
    if (stray) throw new UsageError(`${stray[0]} needs delivery virtio. Set that, or leave ${stray[0]} out.`);
  } else if (bufferKib !== undefined) {
    throw new UsageError(
      "buffer-kib does not go with delivery virtio, whose units lie in host memory. Leave it out; queue-size sets the room.",
    );
  } else if (shell !== undefined) {
    throw new UsageError(
      "shell does not go with delivery virtio, which is a whole NIC. Leave one of them out.",
    );
  }
}

/** The delivery's options with their defaults. The stream delivery has none, and is not named. */
export function deliveryOf(given: DeliveryOptions, flows: number): DeliveryOptions {
  const { least, most } = DEFAULT_QUEUE_SIZES;
  const roomy = Math.min(most, Math.max(least, 2 ** Math.ceil(Math.log2(BUFFERS_PER_FLOW * flows))));
  const { delivery, transport = "mmio", queueSize = roomy, mac } = given;
  return delivery === "virtio" ? { delivery, transport, queueSize, ...(mac && { mac }) } : {};
}
