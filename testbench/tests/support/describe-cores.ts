import { describe } from "vitest";
import type { Engine } from "./outputs.js";

/** Each core costs a Verilator build, so `npm test` keeps to these. */
const QUICK: readonly Engine[] = ["model", "overlayModel", "10g", "overlays"];

export const tagsOf = (engine: Engine) => ({ tags: QUICK.includes(engine) ? [] : ["slow"] });

/** Like `describe.each`, with the tag that each core's build calls for. */
export const describeCores =
  <Name extends Engine>(engines: readonly Name[]) =>
  (title: string, body: (engine: Name) => void) => {
    for (const engine of engines) describe(title.replace("%s", engine), tagsOf(engine), () => body(engine));
  };
