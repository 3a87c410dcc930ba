import { expect, test } from "vitest";
import { Module } from "../../../hdl/lang/index.js";
import { dmaRead } from "../../../hdl/lib/dma-read.js";
import { onBench } from "./driver.js";

const SHAPE = { beatBytes: 8, maxBurst: 16, bursts: 128, capacity: 48 };

function reader() {
  const m = new Module("reader");
  const { burst, beat } = dmaRead(m, SHAPE, {
    request: m.inputChannel("request", { address: 32, bytes: 12, isLast: 1, tag: 1 }),
    answer: m.inputChannel("answer", { data: 64, isLast: 1, isError: 1 }),
    stored: m.input("stored", 8),
  });
  m.outputChannel("burst", burst);
  m.outputChannel("beat", beat);
  return m;
}

test("empty requests that wait behind a slow read count against the consumer's room", () =>
  onBench(reader(), async (bench) => {
    let [requests, stored, isAnswered] = [0, 0, false];
    while (bench.now < 900) {
      const answers = bench.now > 600 && !isAnswered;
      const now = await bench.step({
        request: { valid: 1, payload: { bytes: requests === 0 ? 8 : 0 } },
        answer: { valid: answers, payload: { isLast: 1 } },
        ...{ burst: { ready: 1 }, beat: { ready: 1 }, stored },
      });
      requests += Number(now.request_ready);
      stored += Number(now.beat_valid);
      isAnswered ||= answers && now.answer_ready === 1;
    }
    expect(stored).toBeGreaterThan(SHAPE.capacity - SHAPE.maxBurst);
    expect(stored).toBeLessThanOrEqual(SHAPE.capacity);
  }));
