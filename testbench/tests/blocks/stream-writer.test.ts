import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { byteOf } from "./bits.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { randomRecord, stageOfPort } from "./ports.js";
import { cyclesWith, whenValid } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";
import { ALL_SORTS, beatPlacer, writerTurns } from "./stream-requests.js";

/** For so long after a beat that did not go direct, the output may not yet know that it has work. */
const UNSEEN_CYCLES = 7;

describe.each(STREAM_CORES)("the writer of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const writer = block("writer");
  const { beatBytes } = plan;
  const [dataStage, alignedStage] = ["direct_data", "aligned_data"].map((port) => stageOfPort(writer, port));

  /** A word is written from the first byte that it gets. What lies above is past the end so far. */
  const lanesFor = ([first]: { position: number }[]) =>
    first ? BigInt.asUintN(beatBytes, -1n << BigInt(first.position % beatBytes)) : 0n;

  test("takes a beat in each cycle with room, and puts its bytes in place or sends them straight out", async () => {
    const random = new Random(1);
    const turns = writerTurns(plan, random, ALL_SORTS, plan.backToBack ? 200 : 100);
    const cycles = range(turns.length + alignedStage);
    const data = cycles.map(() => random.bits(plan.dataWidth));
    const output = cycles.map(() => ({ isBusy: random.chance(0.15), hasRoom: random.chance(0.9) }));
    const script = new Script();
    for (const cycle of cycles) script.at(cycle, { data: data[cycle], output: output[cycle] });
    const strobes = ["request_ready", "fetch", "placed_valid", "placed_needs_page", "placed_is_stored_alone"];
    const board = new Scoreboard(writer, [...strobes, "direct_valid"]);

    const place = beatPlacer(plan);
    const stored: { cycle: number; lane: number; position: number }[] = [];
    let [isDirect, lastHeldUp] = [false, -Infinity];
    turns.forEach(({ hasRoom, isBetweenRuns, head, step }, cycle) => {
      const payload = head?.request ?? randomRecord(writer, random, "request_payload");
      script.at(cycle, { hasRoom, request: { valid: head !== undefined, payload } });
      board.oweAt(cycle, { requestReady: hasRoom && isBetweenRuns });
      if (!step) return board.owe(cycle, { aligned: { lanes: 0, previousLanes: 0 } });

      const { request } = step.run;
      const followsNothing =
        request.hasFrame && !request.joins && !request.opens && !request.closesUnit && request.sweeps === 0;
      if (step.index === 0)
        isDirect = followsNothing && !output[cycle].isBusy && cycle - lastHeldUp > UNSEEN_CYCLES;
      isDirect &&= output[cycle + 1].hasRoom;
      if (!isDirect) lastHeldUp = cycle;

      const { placed, inWord, inWordBefore } = place(step.run, step.index, isDirect);
      const aligned = { lanes: lanesFor(inWord), previousLanes: lanesFor(inWordBefore) };
      board.owe(cycle, { fetch: request.hasFrame, placed, nextEntry: request.entry, aligned });
      const { lastByte, reason, sideband } = request;
      const direct = {
        valid: 1,
        last: step.isLast,
        data: data[cycle + dataStage],
        lastByte,
        reason,
        sideband,
      };
      if (isDirect) board.owe(cycle, { direct });
      stored.push(...[...inWordBefore, ...inWord].map((byte) => ({ cycle, ...byte })));
    });

    const samples = await script.run(writer, 0);
    board.check(samples);
    const misplaced = stored.filter(
      ({ cycle, lane, position }) =>
        byteOf(samples[cycle + alignedStage].aligned_data, position % beatBytes) !==
        byteOf(data[cycle + dataStage], lane),
    );
    expect(misplaced).toEqual([]);
  });

  const withRoom = () => new Script().from(0, { hasRoom: 1, output: { hasRoom: 1 } });
  const frame = (fields = {}) => ({
    request: { valid: 1, payload: { hasFrame: 1, isSingleBeat: 1, ...fields } },
  });
  const wentDirect = async (script: Script) =>
    whenValid(await script.run(writer, 8), "placed_valid").map((beat) => beat.direct_valid);

  test("lets no lone frame overtake a stored beat that the output has not yet heard of", async () => {
    const script = withRoom();
    script.at(0, frame({ opens: 1 })).at(UNSEEN_CYCLES, frame());
    script.at(20, frame({ opens: 1 })).at(20 + UNSEEN_CYCLES + 1, frame());
    expect(await wentDirect(script)).toEqual([0, 0, 0, 1]);
  });

  test("sends only a frame direct that is in no unit and releases none", async () => {
    const hindrances = [{ joins: 1 }, { opens: 1 }, { closesUnit: 1 }, { sweeps: 1 }, { hasFrame: 0 }];
    const script = withRoom();
    [...hindrances, {}].forEach((fields, at) => script.at(2 * UNSEEN_CYCLES * at, frame(fields)));
    expect(await wentDirect(script)).toEqual([...hindrances.map(() => 0), 1]);
  });

  test("sends lone frames direct one after another, and nothing while it waits", async () => {
    const script = withRoom();
    for (const cycle of [0, 1, 2, 5]) script.at(cycle, frame());
    const samples = await script.run(writer, 8);
    expect(cyclesWith(samples, "direct_valid")).toEqual([0, 1, 2, 5].map((cycle) => cycle + dataStage));
  });

  test("stores the rest of a direct frame once the output has had no room", async () => {
    const script = withRoom().at(0, frame({ isSingleBeat: 0, lastByte: 5 * beatBytes - 1 }));
    const samples = await script.at(3, { output: { hasRoom: 0 } }).run(writer, 8);
    const beats = cyclesWith(samples, "placed_valid");
    expect(cyclesWith(samples, "direct_valid")).toEqual(beats.slice(0, 2));
    expect(cyclesWith(samples, "placed_is_stored_alone")).toEqual(beats.slice(2));
  });
});
