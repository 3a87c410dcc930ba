import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { Connection } from "../../traffic/connection.js";
import { fillUnit, FLUSH, isStream, PATIENT, racingUnits, range, wait, type Scenario } from "./scenario.js";

/**
 * Just after reset few pages are in circulation, so a freed page is soon lent again. The sink stops with the reader
 * at each word of a page, while other frames take the pages that it has left.
 */
export const coldStall: Scenario = {
  name: "cold-stall",
  needs: isStream,
  settings: PATIENT,
  *steps(random, hardware) {
    const { beatBytes, pageBytes } = geometryOf(hardware);
    const connection = new Connection(random, hardware);
    // The list of free pages grows by one a cycle, until the first unit leaves.
    const frames = Math.ceil(((400 + (4 * 1400) / beatBytes) * pageBytes) / 1400);
    for (const beats of range(1, (2 * pageBytes) / beatBytes)) {
      yield* [{ kind: "reset" }, { kind: "stallSink", cycles: (1600 * (frames + 4)) / beatBytes + 100 }];
      yield connection.carry(random.bytes(beats * beatBytes));
      for (const frame of range(1, frames))
        yield* frame % 3 === 0 ? [connection.send(1400), FLUSH] : [connection.send(1400)];
      yield wait((3200 * frames) / beatBytes);
    }
  },
};

/** A frame that may skip the buffer comes in each cycle around the one in which a stalled unit moves on. */
export const overtaking: Scenario = {
  name: "overtaking",
  needs: isStream,
  settings: PATIENT,
  *steps(random, hardware) {
    const { beatBytes } = geometryOf(hardware);
    const connection = new Connection(random, hardware);
    const stallCycles = 150 + 2 * racingUnits(hardware);
    // The shorter units just fit the output queue; with the longer, the reader waits in the middle.
    for (const beats of [8, 20, 24, 28, 48]) {
      for (const delay of range(stallCycles - 50, stallCycles + beats)) {
        yield* fillUnit(connection, connection.headerBytes + beats * beatBytes);
        yield* [{ kind: "stallSink", cycles: stallCycles }, FLUSH, wait(delay)];
        yield* [connection.carry(random.bytes(random.int(1, 6 * beatBytes))), wait(120)];
      }
    }
  },
};

/** The sink moves on with each number of beats in the output queue, and no later frame comes to push them out. */
export const lastBeats: Scenario = {
  name: "last-beats",
  needs: isStream,
  settings: PATIENT,
  *steps(random, hardware) {
    const { beatBytes } = geometryOf(hardware);
    const connection = new Connection(random, hardware);
    for (const beats of range(1, Math.min(40, Math.floor(hardware.maxFrame / beatBytes)))) {
      yield { kind: "stallSink", cycles: 200 };
      yield* [connection.carry(random.bytes(beats * beatBytes)), wait(1_000_000)];
    }
  },
};
