import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { Script } from "./driver.js";
import { randomRecord, stageOfPort, type Stimulus } from "./ports.js";
import { cyclesWith, sampleOf, whenValid, type Sample } from "./samples.js";
import { Scoreboard } from "./scoreboard.js";

/** From a push to the head of a FIFO in block RAM. */
const QUEUE_CYCLES = 3;
/** Its RAM and its two registers. */
const QUEUE_REQUESTS = 512 + 2;

describe.each(STREAM_CORES)("the dispatcher of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const dispatcher = block("dispatcher");
  const { beatBytes, pageBytes } = plan;
  const [frameStage, sweepStage] = ["frame_valid", "sweeps"].map((port) => stageOfPort(dispatcher, port));

  test("queues a request for each frame and each sweep in order, and says how long the frame's unit is", async () => {
    const VERDICTS = 600;
    const random = new Random(1);
    const script = new Script().from(VERDICTS, { requestReady: 1 });
    const board = new Scoreboard(dispatcher, ["extent_valid"]);
    const frames: { request: Stimulus; sweepsSoFar: number }[] = [];
    let sweepsSoFar = 0;
    for (let cycle = 0; cycle < VERDICTS; cycle += plan.lookupSpacing) {
      const [sweeps, slot] = [random.pick([0, 0, 1, 2]), random.int(0, plan.slots - 1)];
      const valid = random.chance(cycle % 100 < 50 ? 0.9 : 0.15);
      const kind = valid ? random.pick(["alone", "opens", "joins"]) : "none";
      const [joins, opens, closesUnit] = [kind === "joins", kind === "opens", valid && random.chance(0.3)];
      const bytes = random.pick([1, beatBytes, beatBytes + 1, random.int(1, plan.maxFrame)]);
      const [payloadStart, payloadEnd] = [2 * random.int(17, 127), random.int(1, plan.maxFrame)];
      const [unitOffset, unitBytes] = [random.int(1, 65535), random.int(1, 65535)];
      const [reason, hasTimestamp] = [random.int(0, 63), random.chance(0.5)];
      const [framing, sideband] = ["framing", "sideband"].map((of) =>
        randomRecord(dispatcher, random, `frame_${of}`),
      );
      const copied = {
        joins,
        opens,
        closesUnit,
        sideband,
        entry: random.int(0, plan.flows - 1),
        hasPayload: random.chance(0.5),
      };
      const lengths = { bytes, payloadStart, payloadEnd, unitOffset, unitBytes };
      script.item(cycle, {
        sweeps,
        slot,
        frame: { valid, ...copied, ...lengths, framing, hasTimestamp, aloneReason: reason },
      });
      sweepsSoFar += sweeps;
      if (!valid) continue;

      const request = {
        ...{ ...copied, slot, reason, isSingleBeat: bytes <= beatBytes },
        ...{ lastByte: bytes - 1, lastPayloadByte: payloadEnd - 1 },
        payloadWord: joins ? payloadStart / 2 : 0,
        shift: joins ? (payloadStart - unitOffset) & (pageBytes - 1) : 0,
      };
      frames.push({ request, sweepsSoFar });
      const extent = { lastByte: (joins ? unitBytes : bytes) - 1, isMerged: joins, framing, hasTimestamp };
      if (joins || opens) board.owe(cycle, { extent: { valid: 1, payload: extent } });
    }
    const isTaken = range(VERDICTS).map(() => random.chance(0.8));
    isTaken.forEach((requestReady, cycle) => script.at(cycle, { requestReady }));

    const samples = await script.run(dispatcher);
    board.check(samples);
    const requests = whenValid(
      samples.filter((_, cycle) => isTaken[cycle] ?? true),
      "request_valid",
    );
    const bare: Sample[] = [];
    let swept = 0;
    for (const request of requests) {
      swept += Number(request.request_payload_sweeps);
      const frame = request.request_payload_has_frame ? frames.shift() : undefined;
      if (frame) {
        expect(request).toMatchObject(sampleOf(dispatcher, { request: { payload: frame.request } }));
        expect(swept).toBe(frame.sweepsSoFar);
      } else bare.push(request);
    }
    expect([frames, swept]).toEqual([[], sweepsSoFar]);
    expect(bare).not.toEqual([]);
    const payload = { hasFrame: 0, joins: 0, opens: 0, closesUnit: 0, isSingleBeat: 1 };
    for (const request of bare) {
      expect(request).toMatchObject(sampleOf(dispatcher, { request: { payload } }));
      expect(request.request_payload_sweeps).toBeGreaterThan(0);
    }
  });

  const frame = { frame: { valid: 1, bytes: 60 } };
  /** The requests that the writer finds once it has nothing more to do. */
  async function requestsOf(script: Script, doneAt: number) {
    const samples = await script.from(doneAt, { requestReady: 1 }).run(dispatcher, 16);
    return cyclesWith(samples, "request_valid")
      .filter((cycle) => cycle >= doneAt)
      .map((cycle) => ({
        cycle,
        sweeps: samples[cycle].request_payload_sweeps,
        hasFrame: samples[cycle].request_payload_has_frame,
      }));
  }

  test("gives sweeps one request of their own, two cycles later, if the writer has nothing to do", async () => {
    expect(await requestsOf(new Script().item(0, { sweeps: 2 }), 0)).toEqual([
      { cycle: sweepStage + 2 + QUEUE_CYCLES, sweeps: 2, hasFrame: 0 },
    ]);
  });

  test("keeps sweeps for the next frame's request while the writer is at work", async () => {
    const script = new Script().item(0, { sweeps: 2 }).item(10, frame);
    expect(await requestsOf(script, sweepStage + 20)).toMatchObject([{ sweeps: 2, hasFrame: 1 }]);
  });

  test("keeps sweeps for the next frame's request while a request is still queued", async () => {
    const script = new Script().item(0, frame).item(1, { sweeps: 2 }).item(5, frame);
    expect(await requestsOf(script, 0)).toMatchObject([{ sweeps: 0 }, { sweeps: 2, hasFrame: 1 }]);
  });

  test("stops the input with just enough room left for the frames on their way", async () => {
    // The pipeline up to the verdict, and eight cycles for the news to reach the port.
    const onTheirWay = frameStage + 8;
    const samples = await new Script().from(0, frame).run(dispatcher, QUEUE_REQUESTS);
    // The first request is pushed in cycle 1, so a cycle's number is that of the requests so far.
    expect(cyclesWith(samples, "almost_full")[0] + onTheirWay).toBe(QUEUE_REQUESTS);
  });
});
