import type { Module } from "../../lang/index.js";
import type { Plan } from "../plan.js";
import type { Classified } from "./classifier.js";
import { shortestTunnelSegment, type ParserOutputs } from "./header-parser.js";
import type { ChecksumShares } from "./header-sums.js";

/** What parsing knows of a frame. It travels from block to block, and each reads its part. */
export type ParsedFrame = Classified &
  Pick<ParserOutputs, "hasHeader" | "header" | "tunnel"> & { readonly shares: ChecksumShares };

/** The fewest cycles between the ends of two tunnelled segments. */
export const tunnelSpacing = (plan: Plan): number => Math.ceil(shortestTunnelSegment(plan) / plan.beatBytes);

/** The frame in `stage`. What only a frame with a header has waits in one register for as long as none can follow. */
export function frameAt(m: Module, plan: Plan, frame: ParsedFrame, stage: number): ParsedFrame {
  const { hasHeader, is, outline, tunnel, ...rare } = frame;
  return {
    is: m.atWithReset(is, stage),
    ...m.at({ hasHeader, outline }, stage),
    ...m.at(rare, stage, { valid: hasHeader, spacing: plan.lookupSpacing }),
    ...(tunnel && {
      tunnel: {
        valid: m.at(tunnel.valid, stage),
        wrapping: m.at(tunnel.wrapping, stage, { valid: tunnel.valid, spacing: tunnelSpacing(plan) }),
      },
    }),
  };
}
