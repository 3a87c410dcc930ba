// For the tests of the blocks that turn verdicts into writes to the driver's memory.
import { range, type Module } from "../../../hdl/lang/index.js";
import {
  bytesOf,
  ETHERNET,
  IPV4_HEADER_BYTES,
  IPV6_HEADER_BYTES,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION_BYTES,
  UDP_HEADER_BYTES,
  VLAN_TAG,
} from "../../../hdl/rsc/layouts.js";
import type { Random } from "../../traffic/random.js";
import { blocksOf, type Sample, type Stimulus } from "./driver.js";

export function receiveBlock(name: string, dataWidth = 128) {
  const { plan, block } = blocksOf({
    dataWidth,
    flows: 8,
    bufferKib: 256,
    delivery: "virtio",
    queueSize: 256,
    udp: true,
  });
  return { plan, block: block("receive").children.get(name) as Module };
}

export const stageOfPort = (block: Module, port: string) =>
  Number(block.signals.get(port)?.value.stages?.first);

export const during = (first: number, last: number) => range(last - first + 1).map((step) => first + step);

/** A random value for each input whose name matches. */
export const noise = (block: Module, random: Random, names: RegExp): Stimulus =>
  Object.fromEntries(
    [...block.signals.values()]
      .filter(({ kind, name }) => kind === "input" && names.test(name))
      .map(({ name, width }) => [name, random.bits(width)]),
  );

/** The cycles in which a word changes hands. */
export const handshakes = (samples: Sample[], valid: string, ready: string) =>
  samples.flatMap((sample, cycle) => (sample[valid] !== 0 && sample[ready] !== 0 ? cycle : []));

/** The cycles in which something is inside, if each thing is from the cycle after it `enters` until it `leaves`. */
export const cyclesHolding = (enters: number[], leaves: number[]) =>
  [...new Set(enters.flatMap((cycle, index) => during(cycle + 1, leaves[index])))].sort((a, b) => a - b);

/** The bytes of a word, lowest first. */
export const bytesIn = (word: Sample[string], count: number) =>
  range(count).map((lane) => (word === undefined ? NaN : Number((BigInt(word) >> BigInt(8 * lane)) & 0xffn)));

/** Where a frame's headers and its payload begin. */
export function headersAt(
  { tags, isIpv6, isUdp }: Record<"tags" | "isIpv6" | "isUdp", number>,
  hasTimestamp: number,
) {
  const ip = bytesOf(ETHERNET) + tags * bytesOf(VLAN_TAG);
  const transport = ip + (isIpv6 ? IPV6_HEADER_BYTES : IPV4_HEADER_BYTES);
  const payload =
    transport + (isUdp ? UDP_HEADER_BYTES : TCP_HEADER_BYTES + hasTimestamp * TIMESTAMP_OPTION_BYTES);
  return { ip, transport, payload };
}
