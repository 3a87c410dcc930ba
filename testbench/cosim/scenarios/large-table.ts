// What only a table of more than 256 flows can get wrong: its ring of contexts, and thousands of timers due at once.
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Hardware } from "../../../hdl/rsc/params.js";
import type { Step } from "../../sim/types.js";
import { Connection } from "../../traffic/connection.js";
import { mergingLayouts } from "../../traffic/layouts.js";
import type { Random } from "../../traffic/random.js";
import { configure, FLUSH, PATIENT, range, wait, type Scenario } from "./scenario.js";

const needs = (hardware: Hardware): boolean => geometryOf(hardware).hasLargeTable;
const SHORTEST_FRAME_BYTES = 60;

/** More connections than entries, whose frames can come in every cycle. */
function crowdOf(random: Random, hardware: Hardware): Connection[] {
  const [plainest] = mergingLayouts(hardware);
  return range(1, 1.125 * hardware.flows).map(() => new Connection(random, hardware, plainest));
}

const round = (some: readonly Connection[]): Step[] => some.map((connection) => connection.send(1));

/** A full table closes, and new units take the contexts as fast as the closed ones leave them. */
export const turnover: Scenario = {
  name: "turnover",
  needs,
  settings: PATIENT,
  *steps(random, hardware) {
    const crowd = crowdOf(random, hardware);
    const flushed = (step: Step): Step => ({ ...step, flushAtBeat: 0 }) as Step;
    for (const flushChance of [0, 0.01, 1]) {
      yield* round(crowd);
      // The frame with the flush loses no cycle to it.
      yield* round(crowd).map((step, index) =>
        index === 0 || random.chance(flushChance) ? flushed(step) : step,
      );
      yield FLUSH;
    }
    // Pure ACKs empty all but a few contexts, and some are taken again.
    yield* round(crowd);
    for (const connection of crowd) {
      if (random.chance(0.98)) yield connection.send(0);
      if (random.chance(0.02)) yield random.pick(crowd).send(1);
    }
    yield* [FLUSH, ...round(crowd), { kind: "reset" }];
    yield* [configure(PATIENT), ...round(crowd.slice(0, 100)), ...round(crowd.slice(0, 100))];
  },
};

/** A unit falls due in every cycle, while frames open, join and close others. */
export const timerFloods: Scenario = {
  name: "timer-floods",
  needs,
  settings: PATIENT,
  *steps(random, hardware) {
    const crowd = crowdOf(random, hardware);
    const beats = Math.ceil(SHORTEST_FRAME_BYTES / geometryOf(hardware).beatBytes);
    const roundUs = Math.ceil((crowd.length * beats) / hardware.clockMhz);
    for (const timer of ["idleTimeoutUs", "maxAgeUs"]) {
      yield configure({ ...PATIENT, [timer]: roundUs });
      yield* round(crowd);
      // Each frame is for a unit that is just running out; or for one that takes a frame in most cycles.
      for (const index of crowd.keys()) {
        const near = crowd[(index + random.int(0, 40)) % crowd.length];
        yield random.chance(0.5) ? crowd[0].send(1) : near.send(random.pick([0, 1, 1]));
      }
      yield wait(Math.ceil((roundUs + 3) * hardware.clockMhz));
    }
    // New units fall due while those of a flush are still being handed on.
    yield* [
      configure(PATIENT),
      ...round(crowd),
      configure({ idleTimeoutUs: 1, maxAgeUs: 2 }),
      ...round(crowd),
    ];
    for (let frame = 0; frame < 5 * hardware.clockMhz; frame++) yield crowd[0].send(1);
  },
};
