import type { Config } from "../config/index.js";
import { cHeader } from "./c-header.js";
import { datasheet } from "./datasheet.js";
import { designFiles } from "./design.js";
import { writePackage, type FolderChanges } from "./folder.js";
import { fusesocCore } from "./fusesoc.js";
import { manifest } from "./manifest.js";
import { systemRdl } from "./systemrdl.js";
import { testbenchFiles } from "./testbench/index.js";
import type { GeneratedFile } from "./text.js";
import { transportFiles } from "./transport.js";
import { vendorModule } from "./vendor-module.js";
import { clockConstraint, outOfContextScript } from "./vivado.js";

export type { GeneratedFile };

export interface GenerateOptions {
  /** Also write a class with which a gateware-ts design instantiates the core. */
  readonly vendorModule?: boolean;
}

export interface GenerateResult extends FolderChanges {
  /** Relative to the folder. */
  readonly files: readonly string[];
}

const pathsOf = (files: readonly GeneratedFile[]): string[] => files.map(({ path }) => path);

/** Every file of the IP package, in memory. The same configuration always gives the same files. */
export function generateFiles(config: Config, options: GenerateOptions = {}): GeneratedFile[] {
  const design = designFiles(config);
  const sources = pathsOf(design);
  const bench = testbenchFiles(config);
  const files = [
    ...design,
    // Tools do not agree on comments in a file list, so it has no banner.
    { path: `${config.name}.f`, text: `${sources.join("\n")}\n` },
    fusesocCore(config, sources, pathsOf(bench)),
    clockConstraint(config),
    outOfContextScript(config, sources),
    cHeader(config),
    systemRdl(config),
    ...transportFiles(config),
    datasheet(config),
    ...bench,
    ...(options.vendorModule ? [vendorModule(config)] : []),
  ];
  return [...files, manifest(config, files)];
}

/** Writes the IP package to `folder`, and removes the stale files of an earlier run there. */
export async function generate(
  config: Config,
  folder: string,
  options?: GenerateOptions,
): Promise<GenerateResult> {
  const files = generateFiles(config, options);
  return { files: pathsOf(files), ...(await writePackage(folder, files)) };
}
