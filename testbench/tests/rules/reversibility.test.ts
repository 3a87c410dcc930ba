import { describe, expect, test } from "vitest";
import {
  checksumOf,
  dissect,
  IPV4_FLAGS,
  PROTOCOL,
  TCP_FLAGS,
  wordSum,
  type Dissection,
} from "../../packets/index.js";
import type { OutputFrame } from "../../sim/index.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { Random } from "../../traffic/random.js";
import { CORES } from "../support/cores.js";
import { outputsOf, type Engine } from "../support/outputs.js";
import { tagsOf } from "../support/describe-cores.js";

/** The datagram alone, with its checksums as a sender computes them. */
function sealed(frame: Buffer, { ip, tcp, isIpv4 }: Dissection): string {
  const put = (at: number, sum: () => number) => {
    frame.writeUInt16BE(0, at);
    frame.writeUInt16BE(checksumOf(sum()), at);
  };
  if (isIpv4) put(ip + 10, () => wordSum(frame, ip, tcp));
  put(tcp + 16, () => PROTOCOL.tcp + frame.length - tcp + wordSum(frame, ip + (isIpv4 ? 12 : 8)));
  return frame.toString("hex");
}

/** What a sender's segmentation offload makes of a unit, knowing only `seg_size` and how the IDs run. */
function segmented({ bytes, segSize }: OutputFrame, idStep: 0 | 1): string[] {
  const unit = dissect(bytes) as Dissection;
  const { ip, tcp, payloadStart, payloadBytes } = unit;
  return Array.from({ length: Math.ceil(payloadBytes / segSize) }, (_, index) => {
    const start = payloadStart + index * segSize;
    const frame = Buffer.concat([bytes.subarray(0, payloadStart), bytes.subarray(start, start + segSize)]);
    if (unit.isIpv4) {
      frame.writeUInt16BE(frame.length - ip, ip + 2);
      frame.writeUInt16BE((unit.ipId + index * idStep) & 0xffff, ip + 4);
    } else frame.writeUInt16BE(frame.length - tcp, ip + 4);
    frame.writeUInt32BE((unit.seq + index * segSize) >>> 0, tcp + 4);
    if (start + segSize < bytes.length) frame[tcp + 13] &= ~TCP_FLAGS.psh;
    if (index > 0) frame[tcp + 13] &= ~TCP_FLAGS.cwr;
    return withoutUrgentPointer(frame, unit);
  });
}

/** It means nothing without URG, and neither the rules nor Linux compare it. */
function withoutUrgentPointer(frame: Buffer, layout: Dissection): string {
  frame.writeUInt16BE(0, layout.tcp + 18);
  return sealed(frame, layout);
}

async function unitsOf(engine: Engine, rules: "ndis" | "gro", seed: number) {
  const steps = [...randomTraffic(new Random(seed), CORES["10g"], 6000, ["flush"])];
  const frames = steps.filter((step) => step.kind === "frame");
  const { outputs } = await outputsOf(engine, steps, { settings: { rules }, stallChance: 0.1 });
  return outputs
    .filter(({ segCount }) => segCount > 0)
    .map((unit) => {
      const originals = unit.inputs.map((number) => {
        const segment = dissect(frames[number - 1].bytes) as Dissection;
        return withoutUrgentPointer(Buffer.from(segment.bytes.subarray(0, segment.end)), segment);
      });
      const { ip, isIpv4 } = dissect(unit.bytes) as Dissection;
      const steps =
        isIpv4 && unit.bytes[ip + 6] & (IPV4_FLAGS.dontFragment << 5) ? ([1, 0] as const) : [1 as const];
      const idStep = steps.find((step) => segmented(unit, step).join() === originals.join());
      return { inputs: unit.inputs, idStep };
    });
}

describe("cutting a unit at seg_size", () => {
  for (const engine of ["model", "10g", "100g"] as const)
    test(`gives back the frames under the gro rules: ${engine}`, tagsOf(engine), async () => {
      const units = await unitsOf(engine, "gro", 7);
      expect(units.filter(({ idStep }) => idStep === undefined)).toEqual([]);
      expect(units.filter(({ idStep }) => idStep === 0).length).toBeGreaterThan(10);
      expect(units.filter(({ idStep }) => idStep === 1).length).toBeGreaterThan(100);
    });

  test("does not under the ndis rules", async () => {
    const units = await unitsOf("model", "ndis", 7);
    expect(units.filter(({ idStep }) => idStep === undefined).length).toBeGreaterThan(100);
  });
});
