import { packageFile, runChecked } from "../../tools/index.js";
import { printVerilog } from "../../hdl/lang/index.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { buildSimulator, type Step } from "../sim/index.js";
import { BASELINE_TOP, buildBaseline } from "./baseline.js";

/** The input of baseline.cpp. The FIFO has no flush and no settings. */
function encode(steps: Iterable<Step>): Buffer {
  const parts: Uint8Array[] = [];
  let idleCycles = 0;
  for (const step of steps) {
    if (step.kind === "wait") idleCycles += step.cycles;
    if (step.kind !== "frame") continue;
    parts.push(new Uint8Array(Uint32Array.of(idleCycles, step.bytes.length).buffer), step.bytes);
    idleCycles = 0;
  }
  return Buffer.concat(parts);
}

/** Simulates the baseline FIFO. Returns each frame's cycles from its last beat in to its first beat out. */
export async function baselineDelays(params: CoreParams, steps: Iterable<Step>): Promise<number[]> {
  const program = await buildSimulator(
    { ...params, name: BASELINE_TOP },
    { verilog: printVerilog(buildBaseline(params)), driver: packageFile("testbench/bench/baseline.cpp") },
  );
  const { stdout } = await runChecked(program, [], { input: encode(steps) });
  return stdout.split("\n").filter(Boolean).map(Number);
}
