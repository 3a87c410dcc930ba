import { rm } from "node:fs/promises";
import { join } from "node:path";
import type { Method, Proof } from "./proof.js";
import { proofsFor, withCam } from "./proofs/list.js";
import { COUNTEREXAMPLE_FILE, INDUCTION_FILE, prove, type Verdict } from "./prove.js";
import { optionsOf, type Config } from "../hdl/rsc/config.js";
import {
  clearSummary,
  findYosys,
  UsageError,
  withProgress,
  writeFileAtomic,
  writeSummary,
  type Yosys,
} from "../tools/index.js";

export interface FormalOptions {
  /** The names of the proofs to run; by default all. */
  readonly only?: readonly string[];
  /** For each proof, in seconds. */
  readonly timeLimit?: number;
  /** Gives each proof RTL with its planted fault, so that it should fail. */
  readonly plantFaults?: boolean;
  /** A Yosys program to use in place of the bundled one. */
  readonly yosys?: string;
  /** Gets summary.json and a folder for each proof. Without it nothing is written. */
  readonly out?: string;
}

export interface ProofResult extends Verdict, Pick<Proof, "name" | "claim" | "assumes"> {
  readonly method: Method;
  readonly parameters: string;
  readonly assertions: readonly string[];
  readonly seconds: number;
  readonly plantedFault?: string;
  /** The path of a counterexample, or of the run that defeats an induction. */
  readonly waveform?: string;
}

export interface FormalSummary {
  readonly proofs: readonly ProofResult[];
  /** Every proof has the status `proved`. */
  readonly passed: boolean;
}

export const DEFAULT_TIME_LIMIT = 600;

function chosenProofs(config: Config, only: readonly string[] | undefined): readonly Proof[] {
  const proofs = proofsFor(config);
  if (only === undefined) return proofs;
  const names = proofs.map(({ name }) => name);
  const unknown = only.length === 0 ? "" : only.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    const where = config.delivery === "virtio" ? " with delivery virtio" : "";
    throw new UsageError(
      `There is no proof ${JSON.stringify(unknown)}${where}.\nChoose among ${names.join(", ")}.`,
    );
  }
  return proofs.filter(({ name }) => only.includes(name));
}

async function runProof(
  proof: Proof,
  config: Config,
  options: FormalOptions,
  yosys: Yosys,
): Promise<ProofResult> {
  const { name, claim, assumes, fault } = proof;
  const { out, plantFaults, timeLimit = DEFAULT_TIME_LIMIT } = options;
  const started = Date.now();
  const proved = withCam(config);
  const setup = proof.setUp(proved);
  const parameters =
    proved.flows < config.flows
      ? setup.parameters.replace(/^this configuration(?!, with flows)/, `$&, with flows = ${proved.flows}`)
      : setup.parameters;
  if (plantFaults) fault.plant(setup.harness);
  const { files, ...verdict } = await prove(name, setup, {
    timeoutMs: 1000 * timeLimit,
    yosys,
    expectsFault: plantFaults,
  });
  const result: ProofResult = {
    ...{ name, claim, assumes, method: setup.method, parameters },
    ...verdict,
    seconds: Math.round((Date.now() - started) / 100) / 10,
    plantedFault: plantFaults ? fault.description : undefined,
  };
  if (out === undefined) return result;

  // An earlier run's files would pass for this one's.
  const waveforms = [COUNTEREXAMPLE_FILE, INDUCTION_FILE];
  for (const stale of ["rtl", ...waveforms])
    await rm(join(out, name, stale), { recursive: true, force: true });
  for (const [path, text] of Object.entries(files)) await writeFileAtomic(join(out, name, path), text);
  const waveform = waveforms.find((file) => file in files);
  return { ...result, waveform: waveform && join(out, name, waveform) };
}

/** Runs the proofs, one after the other. A proof that fails is a result, not an error. */
export async function runProofs(config: Config, options: FormalOptions = {}): Promise<FormalSummary> {
  const { out, timeLimit = DEFAULT_TIME_LIMIT } = options;
  const chosen = chosenProofs(config, options.only);
  if (!(timeLimit > 0)) throw new UsageError("The time limit must be a number of seconds above 0.");
  const yosys = await findYosys(options.yosys);
  await clearSummary(out);

  const proofs: ProofResult[] = [];
  for (const proof of chosen) {
    const label = `Proving ${proof.name}, ${proofs.length + 1} of ${chosen.length}`;
    proofs.push(await withProgress(label, () => runProof(proof, config, options, yosys)));
  }
  const summary = { proofs, passed: proofs.every(({ status }) => status === "proved") };
  await writeSummary(out, { tools: { yosys: yosys.version }, config: optionsOf(config), ...summary });
  return summary;
}
