import { withBusyDriver } from "../../traffic/driver-traffic.js";
import { randomHost } from "../../traffic/hosts.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { Random } from "../../traffic/random.js";
import { bufferEdges, buffersShort, chains, indexWrap, ringRunsEmpty } from "./buffers.js";
import { deviceResets, interruptRaces, mistakes, offloadChanges } from "./driver.js";
import { checksums, everyRule, frameLengths, headerBits, malformed } from "./frames.js";
import { timerFloods, turnover } from "./large-table.js";
import { oneHash } from "./one-hash.js";
import { overlayBits, overlayMalformed, tunnelRules, udpRules } from "./overlay-frames.js";
import { overlayChecksums, overlayKeys, overlayLimits, overlaySettings } from "./overlay-units.js";
import { moderation, realDrivers, starvedQueue, steering } from "./queues.js";
import { bufferShort, collisions, sinkStops, tableFull } from "./room.js";
import { isVirtio, type Scenario } from "./scenario.js";
import { coldStall, lastBeats, overtaking } from "./sink.js";
import {
  closeAllRaces,
  longestTimers,
  resets,
  resetValues,
  settingChanges,
  timerRaces,
  timerValues,
} from "./timing.js";
import { transmit, transmitOffloads, transmitTurns } from "./transmit.js";
import { alignment, lengthLimits, longestRuns, trailers } from "./units.js";

export type { Scenario };

/** Those that find the most faults for their cycles come first. */
export const DIRECTED: readonly Scenario[] = [
  everyRule,
  tunnelRules,
  udpRules,
  mistakes,
  deviceResets,
  bufferEdges,
  chains,
  steering,
  realDrivers,
  transmit,
  transmitOffloads,
  transmitTurns,
  starvedQueue,
  moderation,
  offloadChanges,
  buffersShort,
  ringRunsEmpty,
  interruptRaces,
  settingChanges,
  checksums,
  overlayChecksums,
  collisions,
  oneHash,
  overlayKeys,
  overlaySettings,
  tableFull,
  closeAllRaces,
  turnover,
  timerFloods,
  resets,
  resetValues,
  frameLengths,
  trailers,
  bufferShort,
  sinkStops,
  coldStall,
  overtaking,
  lastBeats,
  timerRaces,
  timerValues,
  malformed,
  headerBits("ndis"),
  headerBits("gro"),
  overlayMalformed,
  overlayBits,
  lengthLimits,
  overlayLimits,
  alignment,
  indexWrap,
  longestRuns,
  longestTimers,
];

/** Gaps and stalls for successive seeds: these meet an idle core, a busy one and an overloaded one. */
const PACES = [
  { gapChance: 0, stallChance: 0 },
  { gapChance: 0.1, stallChance: 0.1 },
  { gapChance: 0, stallChance: 0.5 },
  { gapChance: 0.4, stallChance: 0.02 },
  // The output queue fills and empties all the time.
  { gapChance: 0.3, stallChance: 0.3 },
];

/** Three seeds of every eight draw their own pace, so that a long regression meets every balance of source and sink. */
function paceOf(seed: number): (typeof PACES)[number] {
  const random = new Random(seed);
  return PACES.at(seed % 8) ?? { gapChance: random.int(0, 80) / 100, stallChance: random.int(1, 80) / 100 };
}

export function randomScenario(seed: number, frames: number): Scenario {
  return {
    name: "random",
    settings: {},
    ...paceOf(seed),
    host: randomHost,
    steps(random, hardware) {
      const traffic = randomTraffic(random, hardware, frames);
      return isVirtio(hardware) ? withBusyDriver(random, hardware, traffic) : traffic;
    },
  };
}
