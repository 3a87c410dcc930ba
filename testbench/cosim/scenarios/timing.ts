import { geometryOf } from "../../../hdl/rsc/geometry.js";
import { LONGEST_TIMEOUT_US, type Settings } from "../../../hdl/rsc/params.js";
import type { Step } from "../../sim/types.js";
import { Connection, connections } from "../../traffic/connection.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { configure, FLUSH, PATIENT, racingUnits, range, settle, wait, type Scenario } from "./scenario.js";

/** More than the cycles from a frame's first beat to its decision. */
const PIPELINE_CYCLES = 40;

/** A frame, a flush or a new connection arrives in each cycle around the one in which a timer fires. */
export const timerRaces: Scenario = {
  name: "timer-races",
  reaches: ["T2", "idleTimeout", "maxAge"],
  settings: PATIENT,
  *steps(random, hardware) {
    const microsecond = Math.ceil(hardware.clockMhz);
    const lateness = Math.min(
      geometryOf(hardware).timerLatenessCycles,
      racingUnits(hardware) + 2 * PIPELINE_CYCLES,
    );
    const [connection, other] = connections(random, hardware, 2);
    const racers = [
      () => [connection.send(4), connection.send(4)],
      () => [connection.send(4, { seq: 0 }), connection.send(4)],
      () => [FLUSH, connection.send(4)],
      () => [other.send(4), connection.send(0)],
    ];
    for (const timers of [{ idleTimeoutUs: 1 }, { idleTimeoutUs: 0, maxAgeUs: 1 }]) {
      yield configure(timers);
      for (const delay of range(Math.max(0, microsecond - PIPELINE_CYCLES), microsecond + lateness + 8)) {
        for (const racer of racers)
          yield* [connection.send(4), wait(delay), ...racer(), FLUSH, wait(random.int(24, 40))];
      }
    }
  },
};

/** Both timers at once on a full table, where joins put off the one and not the other. */
export const timerValues: Scenario = {
  name: "timer-values",
  settings: PATIENT,
  *steps(random, hardware) {
    const table = connections(random, hardware, hardware.flows);
    const cycles = (microseconds: number): number => Math.ceil(microseconds * hardware.clockMhz);
    for (const [idleTimeoutUs, maxAgeUs] of [
      [1, 1],
      [2, 5],
      [5, 2],
      [10, 21],
      [21, 42],
      [85, 170],
    ]) {
      yield configure({ idleTimeoutUs, maxAgeUs });
      for (const connection of table) yield connection.send(4);
      if (random.chance(0.5)) yield { kind: "stallSink", cycles: cycles(maxAgeUs) };
      for (let elapsed = 0; elapsed < maxAgeUs + 3; elapsed += idleTimeoutUs / 2) {
        const [kept, updated = kept] = table;
        yield* [wait(cycles(idleTimeoutUs / 2)), kept.send(4)];
        yield updated.set({ window: updated.next.window ^ 1 }).send(0);
      }
      yield wait(cycles(idleTimeoutUs + 3));
    }
  },
};

/** The top bits of the timers. */
export const longestTimers: Scenario = {
  name: "longest-timers",
  settings: { ...PATIENT, idleTimeoutUs: 8200, maxAgeUs: LONGEST_TIMEOUT_US },
  *steps(random, hardware) {
    const [kept, left] = connections(random, hardware, 2);
    const half = wait(Math.ceil((LONGEST_TIMEOUT_US / 2 + 10) * hardware.clockMhz));
    yield kept.send(4);
    if (hardware.flows > 1) yield left.send(4);
    yield* [half, kept.send(4), half];
  },
};

/** A full table closes, and closes again while it refills: by flush, hidden ports or a changed setting. */
export const closeAllRaces: Scenario = {
  name: "close-all-races",
  settings: PATIENT,
  *steps(random, hardware) {
    const table = connections(random, hardware, racingUnits(hardware));
    let maxUnitBytes = 1000;
    const closers = [
      (): Step => FLUSH,
      (): Step => {
        const length = random.int(1, hardware.dataWidth / 2);
        return {
          ...random.pick(table).send(length),
          flushAtBeat: random.int(0, 1024 / hardware.dataWidth + 4),
        };
      },
      (): Step => random.pick(table).send(8, { ipVersion: 4, fragmentOffset: 1 }),
      (): Step => ({ kind: "configure", settings: { maxUnitBytes: ++maxUnitBytes }, inFlight: true }),
    ];
    for (const delay of range(0, PIPELINE_CYCLES)) {
      for (const closer of closers) {
        for (const connection of table) yield connection.send(random.int(1, 10));
        if (random.chance(0.2)) yield { kind: "stallSink", cycles: random.int(1, 400) };
        yield closer();
        for (let again = random.int(1, 6); again > 0; again--) {
          for (let frames = random.int(0, 4); frames > 0; frames--)
            yield random.pick(table).send(random.int(1, 10));
          yield* [wait(random.chance(0.5) ? delay : 0), random.pick(closers)()];
        }
        if (random.chance(0.7)) yield settle(hardware);
      }
    }
  },
};

/** Each setting is written under open units: with a new value, then with the same value, which closes nothing. */
export const settingChanges: Scenario = {
  name: "setting-changes",
  reaches: ["T5", "settingChanged", "disabled"],
  settings: PATIENT,
  *steps(random, hardware) {
    const changes: Partial<Settings>[] = [
      ...[false, true].flatMap((on) => [{ enableIpv4: on }, { enableIpv6: on }, { closeOnPsh: !on }]),
      ...(["gro", "ndis"] as const).map((rules) => ({ rules })),
      ...(["count", "individual"] as const).map((dupAcks) => ({ dupAcks })),
      ...[0, 0x1ffff, 0x10000, 0x8000].map((maxUnitBytes) => ({ maxUnitBytes })),
      ...[0x3fff, LONGEST_TIMEOUT_US, 0x1000, 0].flatMap((us) => [{ idleTimeoutUs: us }, { maxAgeUs: us }]),
    ];
    for (const inFlight of [false, true, true]) {
      for (const settings of changes) {
        const pair = [0, 1].map(() => new Connection(random, hardware));
        pair[0].set({ ipVersion: 4 });
        const burst = (): Step[] => [0, 0, 1, 1, 0].map((index) => pair[index].send(6));
        const write: Step = { kind: "configure", settings, inFlight };
        yield* [...burst(), wait(random.int(0, 10)), write, ...burst(), write, ...burst()];
        yield* randomTraffic(random, hardware, 12, []);
        yield* [FLUSH, settle(hardware)];
      }
    }
  },
};

/** One cycle of reset strikes a busy core. The same connections then go on, and would join what it left behind. */
export const resets: Scenario = {
  name: "resets",
  settings: {},
  stallChance: 0.2,
  *steps(random, hardware) {
    const few = connections(random, hardware, Math.min(hardware.flows, 4));
    const burst = (): Step[] => range(1, 10).map(() => random.pick(few).send(random.int(1, 150)));
    for (const delay of [...range(0, PIPELINE_CYCLES), ...range(0, PIPELINE_CYCLES)]) {
      yield* randomTraffic(random, hardware, random.int(1, 30));
      yield* [...burst(), random.chance(0.5) ? FLUSH : wait(0), wait(delay)];
      const frame = random.pick(few).data(200);
      yield { kind: "reset", cutFrame: random.chance(0.5) ? frame.slice(0, random.int(1, 200)) : undefined };
      yield* burst();
    }
  },
};

/** No driver writes a register: frames come in the first cycles after reset, and the reset values decide and are read. */
export const resetValues: Scenario = {
  name: "reset-values",
  settings: {},
  *steps(random, hardware) {
    const few = connections(random, hardware, Math.min(hardware.flows, 4));
    for (const delay of range(0, 20)) {
      yield* [{ kind: "reset", unconfigured: true }, wait(delay % 4)];
      for (let frame = 0; frame < 30; frame++) yield random.pick(few).send(random.int(1, 1 + 70 * delay));
    }
    yield* [...randomTraffic(random, hardware, 100, []), wait(Math.ceil(110 * hardware.clockMhz))];
  },
};
