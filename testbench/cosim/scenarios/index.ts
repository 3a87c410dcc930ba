import { randomTraffic } from "../../traffic/random-traffic.js";
import { checksums, everyRule, frameLengths, headerBits, malformed } from "./frames.js";
import { bufferShort, coldStall, collisions, sinkStops, tableFull } from "./room.js";
import type { Scenario } from "./scenario.js";
import {
  closeAllRaces,
  longestTimers,
  resets,
  resetValues,
  settingChanges,
  timerRaces,
  timerValues,
} from "./timing.js";
import { alignment, lengthLimits, longestRuns, trailers } from "./units.js";

export type { Scenario };

/** Those that find the most faults for their cycles come first. */
export const DIRECTED: readonly Scenario[] = [
  everyRule,
  settingChanges,
  checksums,
  collisions,
  tableFull,
  closeAllRaces,
  resets,
  resetValues,
  frameLengths,
  trailers,
  bufferShort,
  sinkStops,
  coldStall,
  timerRaces,
  timerValues,
  malformed,
  headerBits("ndis"),
  headerBits("gro"),
  lengthLimits,
  alignment,
  longestRuns,
  longestTimers,
];

/** Gaps and stalls for successive seeds: four in a row meet an idle core, a busy one and an overloaded one. */
const PACES = [
  { gapChance: 0, stallChance: 0 },
  { gapChance: 0.1, stallChance: 0.1 },
  { gapChance: 0, stallChance: 0.5 },
  { gapChance: 0.4, stallChance: 0.02 },
];

export function randomScenario(seed: number, frames: number): Scenario {
  return {
    name: "random",
    settings: {},
    ...PACES[seed % PACES.length],
    steps: (random, hardware) => randomTraffic(random, hardware, frames),
  };
}
