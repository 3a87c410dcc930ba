import { setTimeout as sleep } from "node:timers/promises";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { UsageError } from "../../tools/index.js";
import { measure, tcpCounters, type Usage } from "./meter.js";
import type { IpVersion, Network } from "./network.js";
import { check, sendCounted, sendDatagrams, sendHashed, type Transfer } from "./transfers.js";

/** One measured step of a check. */
export interface GuestStep extends Usage {
  readonly title: string;
  /** Of TCP payload. */
  readonly bytes: number;
}

type Check = (network: Network, bytes: number) => AsyncGenerator<GuestStep>;

const LOSS = 0.01;
/** Switching and reloading show nothing more on a longer transfer. */
const SHORT_BYTES = 4_000_000;
const SAVINGS_BYTES = 20_000_000;
const MODERATION_US = 50;
const DATAGRAMS = 1000;
const SEGMENT_BYTES = 1500;
const POLL_MS = 20;

const inbound = (bytes: number, rest: Partial<Transfer> = {}): Transfer => ({
  ...{ from: "peer", to: "guest", ipVersion: 4, connections: 1, bytes },
  ...rest,
});

function titleOf({ ipVersion, connections }: Transfer, remark?: string): string {
  const parts = [`IPv${ipVersion}`, connections > 1 && `${connections} connections`, remark];
  return parts.filter(Boolean).join(", ");
}

async function step(
  network: Network,
  transfer: Transfer,
  remark?: string,
  send = sendHashed,
): Promise<GuestStep> {
  const usage = await measure(network, () => send(network, transfer));
  return { title: titleOf(transfer, remark), bytes: transfer.bytes, ...usage };
}

function merging(isWanted: boolean, taken: GuestStep): GuestStep {
  const [frames, packets] = [taken.frames - taken.framesDropped, taken.packets];
  const complaint = isWanted ? "The core merged nothing" : "The core merged when it should not";
  check(packets < frames === isWanted, `${complaint}: ${frames} frames became ${packets} packets.`);
  return taken;
}

const canMerge = ({ params }: Network, ipVersion: IpVersion): boolean => ipVersion === 4 || params.ipv6;

async function setOffloads({ guest }: Network, core: boolean, software = true): Promise<void> {
  await guest.run(`ethtool -K eth0 rx-gro-hw ${core ? "on" : "off"} gro ${software ? "on" : "off"}`);
}

const receive = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    yield merging(
      canMerge(network, ipVersion),
      await step(network, inbound(bytes, { ipVersion, connections })),
    );
  };

const loss = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    await network.card.lose(LOSS);
    const taken = await step(network, inbound(bytes, { ipVersion, connections }), `${100 * LOSS}% loss`);
    await network.card.lose(0);
    check(taken.framesLost > 0, "No frame was lost.");
    yield merging(canMerge(network, ipVersion), taken);
  };

const transmit = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    yield await step(network, { from: "guest", to: "peer", ipVersion, connections, bytes }, "from the guest");
  };

/** The guest's kernel cuts the units up again, and finishes each checksum from what the core left in the field. */
const forward = (ipVersion: IpVersion): Check =>
  async function* (network, bytes) {
    const taken = await step(network, inbound(bytes, { ipVersion, to: "thirdParty" }), "to the third party");
    const wrong = (await tcpCounters(network.thirdParty)).InCsumErrors;
    check(wrong === 0, `The third party got ${wrong} segments with a wrong checksum.`);
    yield merging(canMerge(network, ipVersion), taken);
  };

async function sendWhileSwitching(network: Network, transfer: Transfer): Promise<void> {
  let isSending = true;
  const switching = async (): Promise<void> => {
    while (isSending) for (const isOn of [false, true]) await setOffloads(network, isOn);
  };
  await Promise.all([sendHashed(network, transfer).finally(() => (isSending = false)), switching()]);
}

const ethtool: Check = async function* (network, bytes) {
  const transfer = inbound(Math.min(bytes, SHORT_BYTES));
  yield await step(network, transfer, "rx-gro-hw switching all along", sendWhileSwitching);
  for (const isOn of [false, true]) {
    await setOffloads(network, isOn);
    yield merging(isOn, await step(network, transfer, `rx-gro-hw ${isOn ? "on" : "off"}`));
  }
};

/** The connection outlives the driver, which goes when a quarter has come. */
const reload: Check = async function* (network, bytes) {
  const transfer = inbound(Math.min(bytes, SHORT_BYTES));
  const due = (await network.card.status()).framesIn + transfer.bytes / 4 / SEGMENT_BYTES;
  const reloading = async (): Promise<void> => {
    while ((await network.card.status()).framesIn < due) await sleep(POLL_MS);
    await network.reloadDriver();
  };
  await Promise.all([sendHashed(network, transfer), reloading()]);
  yield merging(true, await step(network, transfer, "after reloading the driver"));
};

const udp: Check = async function* (network) {
  for (const ipVersion of [4, 6] as const) {
    for (const withGro of canMerge(network, ipVersion) ? [false, true] : [false]) {
      const usage = await measure(network, () => sendDatagrams(network, ipVersion, DATAGRAMS, withGro));
      const title = `IPv${ipVersion}, ${DATAGRAMS} datagrams, ${withGro ? "with" : "without"} UDP_GRO`;
      yield merging(canMerge(network, ipVersion), { title, bytes: 0, ...usage });
    }
  }
};

/**
 * The guest is far too fast for the simulated clock, so it gets to each packet before the next one comes, and software
 * GRO has little to merge. Delayed interrupts give it the batches that it has behind a real card.
 */
const savings: Check = async function* (network, bytes) {
  const ways = [
    ["no merging", false, false],
    ["software GRO alone", false, true],
    ["the core merging", true, true],
  ] as const;
  const transfer = inbound(Math.min(bytes, SAVINGS_BYTES));
  for (const delayUs of [MODERATION_US, 0]) {
    await network.card.delayInterrupts(delayUs);
    for (const [way, core, software] of ways) {
      await setOffloads(network, core, software);
      const title = `${way}, interrupts ${delayUs > 0 ? `after ${delayUs} µs` : "at once"}`;
      yield { ...merging(core, await step(network, transfer, title, sendCounted)), title };
    }
  }
};

/** Each leaves the network as it found it. */
export const CHECKS = {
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
  ethtool,
  reload,
  udp,
  savings,
} satisfies Record<string, Check>;

export type GuestCheck = keyof typeof CHECKS;

/** Those named, or else all that apply to this core. */
export function chooseChecks({ udp: hasUdp }: CoreParams, only?: readonly string[]): GuestCheck[] {
  const all = Object.keys(CHECKS) as GuestCheck[];
  if (only === undefined) return all.filter((name) => hasUdp || name !== "udp");
  const unknown = only.length === 0 ? "" : only.find((name) => !(all as string[]).includes(name));
  if (unknown !== undefined)
    throw new UsageError(`There is no check ${JSON.stringify(unknown)}. Choose from ${all.join(", ")}.`);
  if (only.includes("udp") && !hasUdp)
    throw new UsageError("The check udp needs a core that merges UDP. Add --udp.");
  return all.filter((name) => only.includes(name));
}
