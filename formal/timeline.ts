import { stageOf, type Module } from "../hdl/lang/index.js";

/** A signal that is in each stage that has a name, as `block.port`. */
const LANDMARKS = {
  accepted: "ingress.beat_valid",
  admitted: "ingress.frame_valid",
  parsed: "parser.outline_valid",
  sampled: "evictor.settings_changed",
  hashed: "hasher.hash",
  classified: "classifier.classified_is_looks_up",
  lookup: "evictor.closes_all",
  entry: "flow_table.found_valid",
  verified: "verifier.checksums_tcp_is_good",
  decide: "joiner.opens",
  decided: "joiner.decision_opened",
} as const;

/** When things are known about a frame, in cycles after its last beat was accepted. */
export type Timeline = Readonly<Record<keyof typeof LANDMARKS, number>>;

/** Reads the stages from a core that has been built. */
export function timelineOf(core: Module): Timeline {
  const stages = Object.entries(LANDMARKS).map(([name, path]) => {
    const [block, port] = path.split(".");
    return [name, stageOf(core.children.get(block)?.signals.get(port)?.value ?? [])];
  });
  return Object.fromEntries(stages) as Timeline;
}
