import type { CoreParams } from "../../../hdl/rsc/params.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import { UsageError } from "../../../tools/index.js";
import { PROCESSORS } from "../machine.js";
import { dpdk } from "./dpdk.js";
import { firmware } from "./firmware.js";
import { moderation } from "./moderation.js";
import { queues } from "./queues.js";
import { savings } from "./savings.js";
import { chains, ethtool, reload, reset } from "./settings.js";
import type { Check } from "./steps.js";
import { forward, loss, receive, transmit, udp, udpTransmit } from "./traffic.js";

export type { GuestStep } from "./steps.js";

/** In the order of running. Each leaves the network as it found it. */
export const CHECKS = {
  firmware,
  ipv4: receive(4, 1),
  ipv6: receive(6, 1),
  "ipv4-many": receive(4, 64),
  "ipv6-many": receive(6, 64),
  "ipv4-loss": loss(4, 1),
  "ipv6-loss": loss(6, 64),
  "ipv4-transmit": transmit(4, 1),
  "ipv6-transmit": transmit(6, 64),
  "ipv4-forward": forward(4),
  "ipv6-forward": forward(6),
  udp,
  "udp-transmit": udpTransmit,
  ethtool,
  queues,
  moderation,
  reload,
  chains,
  reset,
  savings,
  dpdk,
} satisfies Record<string, Check>;

export type GuestCheck = keyof typeof CHECKS;

/** These fetch more packages, and take long. */
const ONLY_BY_NAME: readonly GuestCheck[] = ["firmware", "dpdk"];

/** Each takes 68 KiB of the guest's memory. */
const MOST_CHAINS = 8192;

/** For each check that this core cannot run, the option that it lacks. */
function lacks(params: CoreParams): Partial<Record<GuestCheck, string | false>> {
  const { mac, queuePairs, queueSize, resetPort, transport } = cardOf(params);
  const pci = transport !== "pci" && "--transport pci";
  return {
    firmware: pci || (mac === undefined && "--mac port"),
    udp: !params.udp && "--udp",
    queues: queuePairs === 1 && "--queue-pairs 4",
    // Over mmio the guest cannot tell one queue's interrupts from another's, and counts some twice.
    moderation: pci,
    chains:
      queueSize * Math.min(queuePairs, PROCESSORS) > MOST_CHAINS &&
      `--queue-size ${MOST_CHAINS / PROCESSORS}`,
    reset: pci || (!resetPort && "--reset-port"),
    savings: pci,
    dpdk: pci,
  };
}

/** Those named, or else all that apply to this core. */
export function chooseChecks(params: CoreParams, only?: readonly string[]): GuestCheck[] {
  const all = Object.keys(CHECKS) as GuestCheck[];
  const missing = lacks(params);
  if (only === undefined) return all.filter((name) => !missing[name] && !ONLY_BY_NAME.includes(name));
  const unknown = only.length === 0 ? "" : only.find((name) => !(all as string[]).includes(name));
  if (unknown !== undefined)
    throw new UsageError(`There is no check ${JSON.stringify(unknown)}. Choose from ${all.join(", ")}.`);
  const chosen = all.filter((name) => only.includes(name));
  for (const name of chosen)
    if (missing[name]) throw new UsageError(`This core cannot run the check ${name}. Add ${missing[name]}.`);
  return chosen;
}
