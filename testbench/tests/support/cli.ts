import { packageFile, run, type RunSettings } from "../../../tools/index.js";

/** Runs the command line from source, as a user's shell would. */
export const rscgen = (args: readonly string[], settings?: RunSettings) =>
  run(
    process.execPath,
    ["--import", packageFile("node_modules/tsx/dist/loader.mjs"), packageFile("gen/cli.ts"), ...args],
    settings,
  );
