import { describe, expect, test } from "vitest";
import { FEEDBACK_CYCLES, geometryOf } from "../../../hdl/rsc/geometry.js";
import { Sender } from "../../packets/index.js";
import { CORES } from "../support/cores.js";
import { ScriptedCore, verdict } from "./scripted-core.js";

const firstOf = (sourcePort: number) => new Sender({ sourcePort }).data(100);

describe("timers", () => {
  // 16 µs is 2,500 cycles. The unit's frames are accepted in cycles 1 and 1003, and each is decided a cycle later.
  const lateness = geometryOf(CORES["10g"]).timerLatenessCycles;
  const closeAt = (cycle: number, evicted: "idleTimeout" | "maxAge", settings: object) => {
    const [first, second] = new Sender().burst(2, 100);
    const core = new ScriptedCore(settings).decide(first, { opened: true }).wait(1000);
    core.decide(second, { joined: true });
    return verdict(() => core.wait(cycle - 1 - core.cycle).trace({ evicted }));
  };

  test.each([
    ["idleTimeout", { idleTimeoutUs: 16 }, 3503],
    ["maxAge", { maxAgeUs: 16 }, 2501],
  ] as const)("%s may close from its cycle on, for a short while", (timer, settings, due) => {
    expect(closeAt(due - 1, timer, settings)).toMatch(new RegExp(`^timer: .* not due before cycle ${due}`));
    expect(closeAt(due, timer, settings)).toBe("passes");
    expect(closeAt(due + lateness, timer, settings)).toBe("passes");
    expect(closeAt(due + lateness + 1, timer, settings)).toMatch(/^timer: .* still open/);
  });

  test("a timer that is off closes nothing", () => {
    expect(closeAt(2501, "idleTimeout", { maxAgeUs: 16 })).toMatch(/^timer: .* that timer is off/);
  });

  test("a timer that never fires is missed although nothing else happens", () => {
    const core = new ScriptedCore({ idleTimeoutUs: 1 }).decide(firstOf(1), { opened: true });
    expect(verdict(() => core.wait(1000))).toMatch(/^timer: .* still open/);
  });
});

describe("the flow table", () => {
  const holding = (units: number) => {
    const core = new ScriptedCore();
    for (let entry = 0; entry < units; entry++) core.decide(firstOf(entry), { opened: true, entry });
    return core;
  };
  const refuse = (core: ScriptedCore) => core.decide(firstOf(99), { refused: "tableFull" });
  const displace = (core: ScriptedCore) =>
    core.decide(firstOf(98), { collided: true, opened: true, entry: 0 });
  const closeFirst = (core: ScriptedCore) =>
    core.decide(new Sender({ sourcePort: 0 }).data(0, { seq: 0 }), {});

  test("refuses only when it is full", () => {
    expect(verdict(() => refuse(holding(16)))).toBe("passes");
    expect(verdict(() => refuse(holding(15)))).toMatch(/^room: .* only 15 of 16 entries/);
  });

  test("may count an entry as taken for a short while after its unit closed", () => {
    const freed = () => closeFirst(holding(16));
    expect(verdict(() => refuse(freed()))).toBe("passes");
    expect(verdict(() => refuse(freed().wait(FEEDBACK_CYCLES)))).toMatch(/^room: /);
  });

  test("does not hold a connection's own entry against it", () => {
    const play = () => closeFirst(holding(16)).decide(firstOf(0), { refused: "tableFull" });
    expect(verdict(play)).toMatch(/^room: .* only 15 of 16 entries/);
  });

  test("gives a unit's entry to another connection only when it is full", () => {
    expect(verdict(() => displace(holding(16)))).toBe("passes");
    expect(verdict(() => displace(holding(15)))).toMatch(/^room: .* only 15 of 16 entries/);
    expect(verdict(() => holding(16).trace({ evicted: "tableFull", evictedEntry: 0 }))).toMatch(/^room: /);
  });

  test("cannot refuse a segment that joins", () => {
    const next = new Sender({ sourcePort: 0 }).burst(2, 100)[1];
    expect(verdict(() => holding(16).decide(next, { refused: "tableFull" }))).toMatch(/^decision: /);
  });

  test("has no collision between different hashes", () => {
    const play = () => holding(1).decide(firstOf(99), { collided: true, opened: true });
    expect(verdict(play)).toMatch(/^room: .* not with another connection of its hash/);
  });
});

describe("the buffer", () => {
  const { openPageLimit, openPageCeiling, pageBytes } = geometryOf(CORES["10g"]);
  /** Units of one frame each, which take this many pages together. */
  const holding = (pages: number) => {
    const core = new ScriptedCore();
    for (let entry = 0, left = pages * pageBytes; left > 0; entry++) {
      const bytes = left < 9600 + 64 ? left : 9600;
      core.decide(new Sender({ sourcePort: entry }).data(bytes - 54), { opened: true, entry });
      left -= bytes;
    }
    return core;
  };

  test.each([
    [{ evicted: "bufferShort" }, openPageLimit],
    [{ closedAll: "bufferShort" }, openPageCeiling],
  ] as const)("%j needs more than %i open pages", (wires, limit) => {
    expect(verdict(() => holding(limit + 1).trace(wires))).toBe("passes");
    expect(verdict(() => holding(limit).trace(wires))).toMatch(/^room: .* open units hold only/);
  });

  test("refuses only when the slots run out", () => {
    const refuseAfter = (units: number) => {
      const core = new ScriptedCore();
      for (let count = 0; count < units; count++) core.decide(firstOf(1), { opened: true });
      return verdict(() => core.decide(firstOf(2), { refused: "bufferShort" }));
    };
    expect(refuseAfter(60)).toBe("passes");
    expect(refuseAfter(20)).toMatch(/^room: .* only 20 of 64 slots/);
  });
});

describe("drops", () => {
  const drop = (core: ScriptedCore, length: number) =>
    verdict(() => core.accept(new Uint8Array(length)).trace({ dropped: true }));

  test("a frame is dropped exactly when it is empty or over max-frame", () => {
    expect([0, 9729].map((length) => drop(new ScriptedCore(), length))).toEqual(["passes", "passes"]);
    expect(drop(new ScriptedCore(), 9728)).toMatch(/^drop: .* its length is legal/);
    expect(verdict(() => new ScriptedCore().decide(new Uint8Array(9729)))).toMatch(/^drop: .* it was kept/);
  });

  test("a core that cannot stall drops only behind a full buffer", () => {
    const behind = (kib: number) => {
      const core = new ScriptedCore({}, CORES.dropping);
      for (let count = 0; count < kib; count++) core.decide(new Uint8Array(1024));
      return drop(core, 100);
    };
    expect(behind(64)).toBe("passes");
    expect(behind(32)).toMatch(/^drop: .* for lack of room, but only/);
  });
});
