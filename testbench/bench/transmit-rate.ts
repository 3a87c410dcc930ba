// How fast a virtio core sends.
import type { Config } from "../../hdl/rsc/config.js";
import { simulate, type HostProfile, type Step } from "../sim/index.js";
import { beatsOf, wireCyclesOf } from "./wire-rate.js";
import { FULL_FRAME, JUMBO_FRAME, SHORTEST_FRAME, times } from "./workload.js";

const MOST_TRANSMITTED = 600;
const TRANSMITTED_BEATS = 50_000;

export interface TransmitRate {
  readonly name: string;
  readonly frameBytes: number;
  readonly descriptors: number;
  readonly cyclesPerFrame: number;
  readonly wireShare: number;
}

export interface TransmitRow {
  readonly name: string;
  measure(): Promise<TransmitRate>;
}

/** The driver keeps the transmit queue full, and the MAC is always ready. */
export function transmitRows(config: Config, host: HostProfile): TransmitRow[] {
  const lengths = [SHORTEST_FRAME, FULL_FRAME, JUMBO_FRAME].filter((bytes) => bytes <= config.maxFrame);
  return lengths.flatMap((frameBytes) =>
    [1, 2].map((descriptors) => {
      const name = `transmit ${frameBytes} B, ${descriptors} descriptor${descriptors > 1 ? "s" : ""}`;
      const step: Step = { kind: "transmit", bytes: new Uint8Array(frameBytes) };
      const frames = Math.min(MOST_TRANSMITTED, Math.ceil(TRANSMITTED_BEATS / beatsOf(config, frameBytes)));
      async function measure(): Promise<TransmitRate> {
        const run = await simulate(config, times(frames, () => step), { host: { ...host, transmitPieces: descriptors } });
        const cyclesPerFrame = (run.host?.transmitCycles ?? 0) / (frames - 1);
        const wireShare = Math.min(1, wireCyclesOf(config, frameBytes) / cyclesPerFrame);
        return { name, frameBytes, descriptors, cyclesPerFrame, wireShare };
      }
      return { name, measure };
    }),
  );
}
