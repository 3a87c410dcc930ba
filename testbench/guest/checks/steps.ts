// What the checks are made of.
import type { IpVersion } from "../addresses.js";
import { measure, type Usage } from "../meter.js";
import type { Network } from "../network.js";
import { check, sendHashed, type Transfer } from "../transfers.js";

/** One measured step of a check. */
export interface GuestStep extends Usage {
  readonly title: string;
  /** Of TCP payload. */
  readonly bytes: number;
}

export type Check = (network: Network, bytes: number) => AsyncGenerator<GuestStep>;

/** Changing a setting shows nothing more on a longer transfer. */
export const SHORT_BYTES = 4_000_000;

export const SEGMENT_BYTES = 1500;

export const inbound = (bytes: number, rest: Partial<Transfer> = {}): Transfer => ({
  ...{ from: "peer", to: "guest", ipVersion: 4, connections: 1, bytes },
  ...rest,
});

export function titleOf({ ipVersion, connections }: Transfer, remark?: string): string {
  const parts = [`IPv${ipVersion}`, connections > 1 && `${connections} connections`, remark];
  return parts.filter(Boolean).join(", ");
}

export async function step(
  network: Network,
  transfer: Transfer,
  remark?: string,
  send = sendHashed,
): Promise<GuestStep> {
  const usage = await measure(network, () => send(network, transfer));
  return { title: titleOf(transfer, remark), bytes: transfer.bytes, ...usage };
}

export function merging(isWanted: boolean, taken: GuestStep): GuestStep {
  const [frames, packets] = [taken.frames - taken.framesDropped, taken.packets];
  const complaint = isWanted ? "The core merged nothing" : "The core merged when it should not";
  check(packets < frames === isWanted, `${complaint}: ${frames} frames became ${packets} packets.`);
  return taken;
}

export const canMerge = ({ params }: Network, ipVersion: IpVersion): boolean =>
  ipVersion === 4 || params.ipv6;

export async function isNegotiated({ guest }: Network, featureBit: number): Promise<boolean> {
  const [bits] = await guest.run("cat /sys/class/net/eth0/device/features");
  return bits[featureBit] === "1";
}

export async function setOffloads({ guest }: Network, core: boolean, software = true): Promise<void> {
  await guest.run(`ethtool -K eth0 rx-gro-hw ${core ? "on" : "off"} gro ${software ? "on" : "off"}`);
}
