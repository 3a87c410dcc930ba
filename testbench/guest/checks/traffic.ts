// Traffic of each kind, with the card as Linux sets it up.
import type { IpVersion } from "../addresses.js";
import { measure, tcpCounters } from "../meter.js";
import { check, sendDatagrams } from "../transfers.js";
import { canMerge, inbound, merging, step, type Check } from "./steps.js";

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

export const transmit = (ipVersion: IpVersion, connections: number): Check =>
  async function* (network, bytes) {
    yield await step(network, { from: "guest", to: "peer", ipVersion, connections, bytes }, "from the guest");
  };

/** The guest's kernel cuts the units up again, and finishes each checksum from what the core left in the field. */
export const forward = (ipVersion: IpVersion): Check =>
  async function* (network, bytes) {
    const taken = await step(network, inbound(bytes, { ipVersion, to: "thirdParty" }), "to the third party");
    const wrong = (await tcpCounters(network.thirdParty)).InCsumErrors;
    check(wrong === 0, `The third party got ${wrong} segments with a wrong checksum.`);
    yield merging(canMerge(network, ipVersion), taken);
  };

export const udp: Check = async function* (network) {
  for (const ipVersion of [4, 6] as const) {
    for (const withGro of canMerge(network, ipVersion) ? [false, true] : [false]) {
      const usage = await measure(network, () => sendDatagrams(network, ipVersion, DATAGRAMS, withGro));
      const title = `IPv${ipVersion}, ${DATAGRAMS} datagrams, ${withGro ? "with" : "without"} UDP_GRO`;
      yield merging(canMerge(network, ipVersion), { title, bytes: 0, ...usage });
    }
  }
};
