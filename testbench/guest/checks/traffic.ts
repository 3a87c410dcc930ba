// Traffic of each kind, with the card as Linux sets it up.
import type { IpVersion } from "../addresses.js";
import { measure, tcpCounters } from "../meter.js";
import type { Network } from "../network.js";
import { check, sendDatagrams, type Datagrams, type Transfer } from "../transfers.js";
import { canMerge, inbound, merging, SEGMENT_BYTES, step, type Check, type GuestStep } from "./steps.js";

const LOSS = 0.01;
const DATAGRAMS = 1000;

export const receive = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    yield merging(
      canMerge(network, ipVersion),
      await step(network, inbound(bytes, { ipVersion, connections })),
    );
  };

export const loss = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    await network.card.lose(LOSS);
    const taken = await step(network, inbound(bytes, { ipVersion, connections }), `${100 * LOSS}% loss`);
    await network.card.lose(0);
    check(taken.framesLost > 0, "No frame was lost.");
    yield merging(canMerge(network, ipVersion), taken);
  };

/** The receiver of what the card sends counts no wrong checksum. If the card can segment, it made most of the frames. */
export async function sentRight(
  network: Network,
  { to, bytes }: Transfer,
  taken: GuestStep,
  hasLongPackets = true,
): Promise<GuestStep> {
  const wrong = (await tcpCounters(network[to])).InCsumErrors;
  check(wrong === 0, `The receiver got ${wrong} segments with a wrong checksum.`);
  const { framesTransmitted: frames, packetsTransmitted: packets } = taken;
  if (hasLongPackets && network.options.transmitOffloads === "segmentation")
    check(
      frames - packets > bytes / SEGMENT_BYTES / 2,
      `The core cut too little: ${packets} packets became ${frames} frames.`,
    );
  return taken;
}

export const transmit = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    const transfer: Transfer = { from: "guest", to: "peer", ipVersion, connections, bytes };
    yield await sentRight(network, transfer, await step(network, transfer, "from the guest"));
  };

/** The guest's kernel, or the card, cuts the units up again from what the core said of them. */
export const forward = (ipVersion: IpVersion): Check =>
  async function* (network, bytes) {
    const transfer = inbound(bytes, { ipVersion, to: "thirdParty" });
    const taken = merging(canMerge(network, ipVersion), await step(network, transfer, "to the third party"));
    yield await sentRight(network, transfer, taken, canMerge(network, ipVersion));
  };

async function datagramStep(
  network: Network,
  datagrams: Omit<Datagrams, "count">,
  remark: string,
): Promise<GuestStep> {
  const usage = await measure(network, () => sendDatagrams(network, { ...datagrams, count: DATAGRAMS }));
  return { title: `IPv${datagrams.ipVersion}, ${DATAGRAMS} datagrams, ${remark}`, bytes: 0, ...usage };
}

export const udp: Check = async function* (network) {
  for (const ipVersion of [4, 6] as const) {
    for (const withGro of canMerge(network, ipVersion) ? [false, true] : [false]) {
      const remark = `${withGro ? "with" : "without"} UDP_GRO`;
      yield merging(
        canMerge(network, ipVersion),
        await datagramStep(network, { from: "peer", to: "guest", ipVersion, withGro }, remark),
      );
    }
  }
};

/** The peer drops a datagram whose checksum is wrong. */
export const udpTransmit: Check = async function* (network) {
  for (const ipVersion of [4, 6] as const)
    yield await datagramStep(
      network,
      { from: "guest", to: "peer", ipVersion, withGro: false },
      "from the guest",
    );
};
