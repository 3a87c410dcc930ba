import { Module } from "../../../hdl/lang/index.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { headerParser } from "../../../hdl/rsc/parse/header-parser.js";
import { parse } from "../../../hdl/rsc/parse/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";
import { feed } from "./frames.js";
import type { Stimulus } from "./ports.js";

/** The settings under which a core with tunnels takes them for tunnels. */
export const tunnelSettings = ({ tunnels }: Partial<Hardware>): Stimulus =>
  tunnels ? { settings: { vxlanPort: 4789, genevePort: 6081 } } : {};

/** All of parsing on a bench, to which a test adds outputs and more blocks. */
export function parsingBench(hardware: Partial<Hardware>) {
  const { plan, inputsOf } = blocksOf(hardware);
  const bench = new Module("parsing");
  const { settings, ...input } = inputsOf<Parameters<typeof headerParser>[2]>("parser", bench);
  const parsed = parse(bench, plan, input, settings);
  /** A script that sends the frames, and the cycle from which each one's stages count. */
  const sending = (frames: Uint8Array[]) => {
    const script = new Script().from(0, { parser: tunnelSettings(hardware) });
    return { script, ends: feed(script, plan, frames, new Random(plan.dataWidth), "parser") };
  };
  return { plan, inputsOf, bench, parsed, sending };
}
