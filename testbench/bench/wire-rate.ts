// "No stall" is a claim about beats. A frame's last beat may be nearly empty, so the wire can still be faster.
import type { Config } from "../../hdl/rsc/config.js";
import { SHORTEST_FRAME } from "./workload.js";

/** FCS, preamble and the gap between frames. No frame length here counts them. */
const WIRE_OVERHEAD_BYTES = 4 + 8 + 12;
const RANGES_SHOWN = 4;

export type Link = Pick<Config, "dataWidth" | "clockMhz" | "linkGbps" | "maxFrame">;

export interface WireRate {
  /** Over all frame lengths, the least share of the wire's frame rate that the core takes; at most 1. */
  readonly worstWireShare: number;
  /** The length for which the core has the least time to spare. */
  readonly worstFrameBytes: number;
  /** The lengths whose share is below 1, as ranges with both ends included. */
  readonly slowFrameBytes: readonly (readonly [first: number, last: number])[];
  /** The lowest clock at which every share is 1, rounded up to 0.1 MHz. */
  readonly wireRateClockMhz: number;
}

export const beatsOf = ({ dataWidth }: Pick<Link, "dataWidth">, frameBytes: number): number =>
  Math.ceil((8 * frameBytes) / dataWidth);

/** The cycles from one frame to the next on a full wire. */
export const wireCyclesOf = (link: Link, frameBytes: number): number =>
  (8 * (frameBytes + WIRE_OVERHEAD_BYTES) * link.clockMhz) / (1000 * link.linkGbps);

/** Sets the core against a wire full of frames of one length. By default a frame costs a cycle for each beat. */
export function wireRateOf(
  link: Link,
  cyclesOf: (frameBytes: number) => number = (frameBytes) => beatsOf(link, frameBytes),
): WireRate {
  const wireBits = (bytes: number): number => 8 * (bytes + WIRE_OVERHEAD_BYTES);
  // One division each, so that a share of exactly 1 comes out as 1.
  const shareOf = (bytes: number): number =>
    (link.clockMhz * wireBits(bytes)) / (1000 * link.linkGbps * cyclesOf(bytes));
  const slow: [number, number][] = [];
  let worst = SHORTEST_FRAME;
  for (let bytes = SHORTEST_FRAME; bytes <= link.maxFrame; bytes++) {
    const share = shareOf(bytes);
    if (share < shareOf(worst)) worst = bytes;
    if (share >= 1) continue;
    const last = slow.at(-1);
    if (last?.[1] === bytes - 1) last[1] = bytes;
    else slow.push([bytes, bytes]);
  }
  return {
    worstWireShare: Math.min(1, shareOf(worst)),
    worstFrameBytes: worst,
    slowFrameBytes: slow,
    wireRateClockMhz: Math.ceil((10_000 * link.linkGbps * cyclesOf(worst)) / wireBits(worst)) / 10,
  };
}

function describeLengths(ranges: WireRate["slowFrameBytes"]): string {
  const shown = ranges
    .slice(0, RANGES_SHOWN)
    .map(([first, last]) => (first === last ? `${first}` : `${first} to ${last}`));
  if (ranges.length > RANGES_SHOWN) shown.push(`some more up to ${ranges[ranges.length - 1][1]}`);
  return new Intl.ListFormat("en-GB").format(shown);
}

/** The wire rate in a sentence or two. */
export function describeWireRate(rate: WireRate, { linkGbps }: Link): string {
  if (rate.slowFrameBytes.length === 0)
    return `Keeps up with a full ${linkGbps} Gb/s wire at every frame length.`;
  // Rounding down keeps a near miss from reading as 1.
  const share = Math.floor(rate.worstWireShare * 1000 + 1e-9) / 1000;
  return (
    `Falls behind a full ${linkGbps} Gb/s wire of frames of ${describeLengths(rate.slowFrameBytes)} bytes (without ` +
    `the FCS): at worst it takes ${share} of them, at ${rate.worstFrameBytes} bytes. ` +
    `From ${rate.wireRateClockMhz} MHz on it takes all.`
  );
}
