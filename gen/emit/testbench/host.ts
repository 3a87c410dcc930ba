import type { Settings } from "../../../hdl/rsc/params.js";
import type { Scene } from "./scenes.js";
import type { Vectors } from "./vectors.js";

/** The part of the testbench that takes what a delivery gives. All its text is Verilog. */
export interface Host {
  readonly vectors: Vectors;
  /** What it checks, in words. */
  readonly checks: string;
  readonly declarations: string;
  /** True in a cycle in which the delivery makes progress. */
  readonly isActive: string;
  /** For how long after a reset it may make none. */
  readonly startUpCycles: number;
  /** What the delivery's own counters hold after the last scene. */
  readonly counters: Readonly<Record<string, number>>;
  /** Statements before the first scene. */
  readonly start: readonly string[];
  /** What to write to the core's registers before a scene, and what else to do. */
  readonly prepare: (scene: Scene, before?: Scene) => { settings: Settings; lines: readonly string[] };
  /** Waits for the frames of the scene with this index, and checks them. */
  readonly expect: (index: number) => string;
  /** Statements after the last scene. */
  readonly end: readonly string[];
}
