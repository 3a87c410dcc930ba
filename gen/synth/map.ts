import { Netlist } from "./netlist.js";
import { runNetlistJob, type JobSettings } from "./yosys-job.js";

export const FAMILIES = ["xc7", "xcup", "ecp5"] as const;
export type Family = (typeof FAMILIES)[number];

export interface Design {
  readonly top: string;
  readonly files: readonly { readonly name: string; readonly text: string }[];
}

const xilinx = (family: Family, top: string): string =>
  `synth_xilinx -family ${family} -flatten -abc9 -noiopad -noclkbuf -top ${top}`;

const RECIPES: Record<Family, (top: string) => string[]> = {
  xc7: (top) => [xilinx("xc7", top)],
  xcup: (top) => [xilinx("xcup", top)],
  // The last stage changes no logic, and would bury the source's names under its own.
  // ABC is told what a wire really costs here; by default it saves area with paths that route too slowly.
  ecp5: (top) => [
    `synth_ecp5 -top ${top} -run :map_luts`,
    "abc9 -W 1000",
    "clean",
    `synth_ecp5 -top ${top} -run map_cells:check`,
    "check -noinit",
    "stat",
  ],
};

/** Synthesizes a design to a family's cells. */
export async function mapDesign(
  { top, files }: Design,
  family: Family,
  settings: JobSettings = {},
): Promise<Netlist> {
  const sources = Object.fromEntries(files.map(({ name, text }) => [`rtl/${name}`, text]));
  const job = {
    label: `Synthesizing ${top}`,
    commands: [`read_verilog ${Object.keys(sources).sort().join(" ")}`, ...RECIPES[family](top)],
    files: sources,
    top,
    selection: top,
    scriptName: "synth.ys",
    logName: "yosys.log",
  };
  return new Netlist((await runNetlistJob(job, settings)).module, sources);
}
