import type { Method } from "./proof.js";
import { formatTable } from "../tools/index.js";
import type { ProofResult } from "./run.js";

function describeMethod(method: Method): string {
  if (method.kind === "bounded") return `bounded, ${method.depth} cycles`;
  return method.kind === "pdr" ? "unbounded, PDR" : `unbounded, ${method.depth}-induction`;
}

function describeCovers({ covers }: ProofResult): string {
  const cycles = Object.values(covers ?? {});
  return covers ? `${cycles.filter((cycle) => cycle !== null).length}/${cycles.length}` : "-";
}

function describeTrouble({ name, message, plantedFault, waveform }: ProofResult): string[] {
  if (message === undefined) return [];
  const details = [plantedFault && `Planted: ${plantedFault}`, waveform].filter((line) => line !== undefined);
  return ["", `${name}: ${message}`, ...details.map((line) => `  ${line}`)];
}

export function describeProofs(proofs: readonly ProofResult[]): string {
  const rows = proofs.map((proof) => [
    proof.name,
    proof.status === "proved" ? proof.status : proof.status.toUpperCase(),
    describeMethod(proof.method),
    proof.parameters,
    describeCovers(proof),
    proof.seconds.toFixed(1),
  ]);
  const table = formatTable([["Proof", "Result", "Kind", "Parameters", "Covers", "Seconds"], ...rows], 4);
  return [table, ...proofs.flatMap(describeTrouble)].join("\n");
}
