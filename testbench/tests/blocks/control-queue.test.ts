import { expect, test } from "vitest";
import { Module } from "../../../hdl/lang/index.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { controlQueue } from "../../../hdl/rsc/virtio/control/index.js";
import { FEATURES } from "../../../hdl/rsc/virtio/net-device.js";
import { coreOf } from "../support/cores.js";
import { onBench } from "./driver.js";

function control() {
  const m = new Module("control");
  const widths = { queue: 1, id: 10, address: 64, length: 17, isWritable: 1, isLast: 1, bufferBytes: 17 };
  const { queue, bursts, writes, moderation } = controlQueue(
    m,
    planOf(coreOf({ ...PRESETS["10g"], delivery: "virtio" })),
    {
      descriptor: m.inputChannel("descriptor", widths),
      beats: m.inputChannel("beats", { data: 64, isLast: 1, isError: 1 }),
      ...m.input("in", {
        features: Object.fromEntries(Object.keys(FEATURES).map((name) => [name, 1])),
        ...{ steeringChanged: 1, isSettled: 1, isRunning: { receive: 1, transmit: 1 } },
        moderationNow: { valid: 1, payload: { frames: 32, microseconds: 32 } },
      }),
    },
  );
  for (const [name, channel] of Object.entries({ completion: queue.completion, bursts, writes, moderation }))
    m.outputChannel(name, channel);
  return m;
}

test("a command that is posted behind another is read right, however long that one's used element waits", () =>
  onBench(control(), async (bench) => {
    const [OK, SET_OFFLOADS] = [0, 5n];
    const descriptors = [0, 1].flatMap((id) => [
      { id, address: 0, length: 10 },
      { id, address: 64, length: 1, isWritable: 1, isLast: 1 },
    ]);
    const [beats, answers]: [bigint[], unknown[]] = [[], []];
    bench.hold({ in: { features: { ctrlGuestOffloads: 1 }, isSettled: 1 } });
    while (bench.now < 400) {
      const [descriptor, data] = [descriptors.shift(), beats.shift()];
      const now = await bench.step({
        descriptor: descriptor ? { valid: 1, payload: descriptor } : {},
        beats: data === undefined ? {} : { valid: 1, payload: { data, isLast: 1 } },
        ...{ bursts: { ready: 1 }, writes: { ready: 1 }, completion: { ready: bench.now > 200 } },
      });
      if (now.bursts_valid) beats.push(Number(now.bursts_payload_address) === 0 ? SET_OFFLOADS : 0n);
      if (now.writes_valid) answers.push(Number(now.writes_payload_literal));
    }
    expect(answers).toEqual([OK, OK]);
  }));
