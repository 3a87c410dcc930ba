import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { junkFor, randomRecord, type Stimulus } from "./ports.js";
import { cyclesWith, sampleOf, whenValid } from "./samples.js";

const release = (payload: Stimulus) => ({ release: { valid: 1, payload } });

describe.each(STREAM_CORES)("the scheduler of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const scheduler = block("scheduler");
  const { beatBytes, pageBytes } = plan;

  test("sends off the sweeps, the unit and the page list of each release in order, and is busy till then", async () => {
    const [SLOTS, CYCLES] = [8, 700];
    const random = new Random(1);
    const anyRecord = (prefix: string) => randomRecord(scheduler, random, prefix);
    const anyLastByte = () => random.pick([0, beatBytes - 1, beatBytes, random.int(0, plan.maxFrame - 1)]);
    const script = new Script();
    const isTaken = range(CYCLES).map((cycle) => random.chance(cycle % 200 < 70 ? 0.05 : 0.9));
    for (const cycle of range(CYCLES)) {
      const idle = { valid: 0, payload: { slot: random.int(0, SLOTS - 1) } };
      const nothing = {
        release: { valid: 0 },
        closedUnit: idle,
        sweptUnit: idle,
        extent: idle,
        origin: idle,
      };
      script.at(cycle, { ...junkFor(scheduler, random), ...nothing, readRequestReady: isTaken[cycle] });
    }
    const units = range(SLOTS).map((slot) => {
      const lastByte = anyLastByte();
      const extent = { ...anyRecord("extent_payload_extent"), last_byte: lastByte };
      const origin = anyRecord("origin_payload_origin");
      script.at(slot, {
        extent: { valid: 1, payload: { slot, extent } },
        origin: { valid: 1, payload: { slot, origin } },
      });
      return {
        ...extent,
        ...origin,
        slot,
        isUnit: 1,
        isDiscard: 0,
        firstWord: 0,
        isSingleBeat: lastByte < beatBytes,
      };
    });

    const due: { released: number; readRequest: Stimulus }[] = [];
    let [loneWords, lastSwept] = [0, 0];
    for (let cycle = SLOTS; cycle < CYCLES - 100; cycle += random.pick([1, 1, 1, 2, 3, 30])) {
      const closes = (port: string, at: number) => {
        const [slot, reason] = [random.int(0, SLOTS - 1), random.int(0, 63)];
        script.at(at, { [port]: { valid: 1, payload: { slot, reason } } });
        due.push({ released: cycle, readRequest: { ...units[slot], reason } });
      };
      const [sweeps, hasUnit] = [random.pick([0, 0, 0, 1, 2, 3]), random.chance(0.4)];
      const [hasList, isDiscard] = [random.chance(0.5) || (sweeps === 0 && !hasUnit), random.chance(0.3)];
      // A swept unit may be named long after its release.
      for (let left = sweeps; left > 0; left--)
        closes("sweptUnit", (lastSwept = Math.max(lastSwept + 1, cycle + random.int(-4, 12))));
      if (hasUnit) closes("closedUnit", cycle);
      const list = { head: random.int(0, plan.pages - 1), lastByte: anyLastByte() };
      const labels = { reason: random.int(0, 63), sideband: anyRecord("release_payload_sideband") };
      script.at(cycle, release({ sweeps, hasUnit, hasList, list, isDiscard, ...labels }));
      if (!hasList) continue;
      const firstWord = isDiscard ? 0 : loneWords % (pageBytes / beatBytes);
      const shape = { isUnit: 0, isMerged: 0, isDiscard, firstWord, isSingleBeat: list.lastByte < beatBytes };
      due.push({ released: cycle, readRequest: { ...list, ...labels, ...shape } });
      if (!isDiscard) loneWords += Math.floor(list.lastByte / beatBytes) + 1;
    }

    const samples = await script.from(CYCLES, { readRequestReady: 1 }).run(scheduler);
    samples.slice(0, -1).forEach((now, cycle) => {
      expect(samples[cycle + 1].is_busy, `cycle ${cycle}`).toBe(Number(due[0]?.released < cycle));
      if (now.read_request_valid === 0 || isTaken[cycle] === false) return;
      expect(now).toMatchObject(
        sampleOf(scheduler, { readRequest: { valid: 1, payload: due[0].readRequest } }),
      );
      due.shift();
    });
    expect(due).toEqual([]);
  });

  test.each(["sweptUnit", "closedUnit"])("loses no %s of a long row while the reader waits", async (port) => {
    // More than the queue of read requests holds.
    const UNITS = 24;
    const script = new Script().from(4 * UNITS, { readRequestReady: 1 });
    for (const reason of range(UNITS)) {
      const payload = { sweeps: Number(port === "sweptUnit"), hasUnit: port === "closedUnit" };
      script.at(reason, { [port]: { valid: 1, payload: { reason } }, ...release(payload) });
    }
    const samples = (await script.run(scheduler, 3 * UNITS)).slice(4 * UNITS);
    const readRequests = whenValid(samples, "read_request_valid");
    expect(readRequests.map((now) => now.read_request_payload_reason)).toEqual(range(UNITS));
  });

  /** The cycles from each read request to the next, for a reader that takes them at once. */
  async function gapsOf(script: Script) {
    const cycles = cyclesWith(
      await script.from(0, { readRequestReady: 1 }).run(scheduler),
      "read_request_valid",
    );
    return cycles.slice(1).map((cycle, before) => cycle - cycles[before]);
  }

  test("sends off all that one release holds with no gap", async () => {
    const script = new Script().at(0, {
      closedUnit: { valid: 1 },
      ...release({ sweeps: 3, hasUnit: 1, hasList: 1 }),
    });
    for (const cycle of range(3)) script.at(cycle, { sweptUnit: { valid: 1 } });
    expect(await gapsOf(script)).toEqual([1, 1, 1, 1]);
  });

  test("takes a release in every cycle where frames can come so fast, and else in every other", async () => {
    const script = new Script();
    for (const cycle of range(6)) script.at(cycle, release({ hasList: 1 }));
    expect(await gapsOf(script)).toEqual(range(5).map(() => (plan.backToBack ? 1 : 2)));
  });
});

test("the scheduler stops the writer with just enough room left for the releases on their way", async () => {
  const { plan, block } = blocksOf({ dataWidth: 512 });
  const scheduler = block("scheduler");
  const ON_THEIR_WAY = 8;
  /** Beyond the release queue's RAM: in its registers, in hand, and in the queue of read requests. */
  const FURTHER_ON = 16;
  const releases = plan.releaseDepth + FURTHER_ON;
  const script = new Script().from(releases, { readRequestReady: 1 });
  for (const cycle of range(releases)) script.at(cycle, release({ hasList: 1, reason: cycle % 61 }));
  const samples = await script.run(scheduler, releases + 8);
  const pushedByThen = cyclesWith(samples, "almost_full")[0] + 1;
  expect(pushedByThen + ON_THEIR_WAY).toBe(releases);
  const readRequests = whenValid(samples.slice(releases), "read_request_valid");
  expect(readRequests.map((now) => now.read_request_payload_reason)).toEqual(
    range(releases).map((at) => at % 61),
  );
});
