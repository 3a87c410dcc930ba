import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { version as bundledVersion } from "@yowasp/yosys";
import { cachedFolder, CheckFailure, contentKey, runYosys, withProgress } from "../../tools/index.js";
import { Netlist, type JsonModule } from "./netlist.js";

export const FAMILIES = ["xc7", "xcup", "ecp5"] as const;
export type Family = (typeof FAMILIES)[number];

export interface Design {
  readonly top: string;
  readonly files: readonly { readonly name: string; readonly text: string }[];
}

export interface MapSettings {
  readonly timeoutMs?: number;
  /** Is given each log and script by its file name, also when the run fails. */
  readonly keep?: (name: string, text: string) => Promise<void>;
}

/** A design mapped to a family's cells. */
export interface Mapping {
  readonly netlist: Netlist;
  readonly log: string;
  readonly yosysVersion: string;
}

const xilinx = (family: Family, top: string): string =>
  `synth_xilinx -family ${family} -flatten -abc9 -noiopad -noclkbuf -top ${top}`;

const RECIPES: Record<Family, (top: string) => string[]> = {
  xc7: (top) => [xilinx("xc7", top), "read_verilog -lib -specify +/xilinx/cells_sim.v", "sta"],
  // Yosys has the delays of the 7 series only.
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

/** The log and the netlist come as one text, because the bundled Yosys writes large files very slowly. */
async function yosysOutput(script: string, design: Design, settings: MapSettings): Promise<string> {
  return withProgress(`Synthesizing ${design.top}`, async (progress) => {
    const { error, timedOut, log } = await runYosys({
      script: `${script}\njson ${design.top}`,
      files: sourcesOf(design),
      timeoutMs: settings.timeoutMs,
      onOutput(text) {
        const pass = /^[\d.]+ Executing (\w+) pass/m.exec(text)?.[1];
        if (pass) progress.update(pass.toLowerCase());
      },
    });
    if (error === undefined) return log;
    await settings.keep?.("yosys.log", log);
    throw new CheckFailure(`Yosys failed: ${error}\n${timedOut ? "Raise --timeout-min." : "See yosys.log."}`);
  });
}

function sourcesOf({ files }: Design): Record<string, string> {
  return Object.fromEntries(files.map(({ name, text }) => [`rtl/${name}`, text]));
}

/** Synthesizes a design, or takes the result of the same job from the cache. */
export async function mapDesign(
  design: Design,
  family: Family,
  settings: MapSettings = {},
): Promise<Mapping> {
  const sources = sourcesOf(design);
  const script = [
    `read_verilog ${Object.keys(sources).sort().join(" ")}`,
    ...RECIPES[family](design.top),
  ].join("\n");
  const key = contentKey(bundledVersion, script, ...Object.values(sources));
  const folder = await cachedFolder("synth", key, async (empty) => {
    await writeFile(join(empty, "output.gz"), gzipSync(await yosysOutput(script, design, settings)));
  });

  const output = gunzipSync(await readFile(join(folder, "output.gz"))).toString();
  const [start, end] = [output.lastIndexOf("\n{\n"), output.lastIndexOf("\n}\n") + "\n}".length];
  const json = JSON.parse(output.slice(start, end)) as {
    creator: string;
    modules: Record<string, JsonModule>;
  };
  const log = output.slice(0, start) + output.slice(end);
  await settings.keep?.("synth.ys", `${script}\n`);
  await settings.keep?.("yosys.log", log);
  return {
    netlist: new Netlist(json.modules[design.top], sources),
    log,
    yosysVersion: `${json.creator.split(" ")[1]} (@yowasp/yosys ${bundledVersion})`,
  };
}
