import { expect, test } from "vitest";
import { packageFile } from "../../../tools/index.js";
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import {
  crowded,
  loneFrames,
  measureWorkload,
  nastyMixes,
  randomSpells,
  streams,
  takingTurns,
} from "../../bench/index.js";
import { connection, data, FLUSH, frame, restart, times, TIMERS_OFF } from "../../bench/workload.js";
import { readCapture } from "../../capture/reader.js";
import { PROTOCOL, type Sender } from "../../packets/index.js";
import type { Step } from "../../sim/index.js";
import { CORES } from "../support/cores.js";
import { describeCores } from "../support/describe-cores.js";

const SEEDS = process.env.BENCH_SEEDS?.split(",").map(Number) ?? [2, 3];

describeCores(["10g", "25g", "100g"] as const)("the %s core", (preset) => {
  const core = CORES[preset];
  const workloads = [...streams(core), ...nastyMixes(core), ...SEEDS.map((seed) => randomSpells(core, seed))];

  test("has a buffer large enough to promise line rate", () => {
    expect(geometryOf(core).neverStalls).toBe(true);
  });

  test.each(workloads.map((each) => [each.name, each] as const))(
    "takes a beat every cycle: %s",
    async (_, workload) => {
      const result = await measureWorkload(core, workload);
      expect(result).toMatchObject({ stallCycles: 0, framesDropped: 0, beatsPerCycle: 1 });
    },
  );

  // A core that slips a cycle now and then stalls only once its buffer is full, but its delay grows from the start.
  test.each<[string, (sender: Sender, bytes: number) => Step[]]>([
    ["lone frames", (sender, bytes) => [data(sender, bytes, { protocol: PROTOCOL.udp })]],
    ["units of one", (sender, bytes) => [restart(sender, bytes)]],
    ["units of three", (sender, bytes) => [restart(sender, bytes), data(sender, bytes), data(sender, bytes)]],
    ["flushed units", (sender, bytes) => [data(sender, bytes), FLUSH]],
  ])("builds no backlog of %s, at any length from 60 to 192 bytes", async (name, group) => {
    const sender = connection(0);
    const steps = () => times(133 * 40, (index) => group(sender, 60 + Math.floor(index / 40)));
    const { latency } = await measureWorkload(core, { name, steps });
    const groupBeats = 3 * Math.ceil(192 / geometryOf(core).beatBytes);
    expect(latency.max).toBeLessThan(64 + groupBeats + 2 * core.flows);
  });

  test("builds no backlog when units close while a long frame is stored", async () => {
    const sender = connection(0);
    const worst = async (frames) => {
      const steps = () => times(frames, () => [data(sender, 4000), FLUSH]);
      return (await measureWorkload(core, { name: "flushed", steps })).latency.max;
    };
    expect(await worst(200)).toBeLessThanOrEqual((await worst(10)) + core.flows);
  });

  test("merges at least six full frames of each connection in round robin, with no stall", async () => {
    const { ratio, stallCycles } = await measureWorkload(core, takingTurns(core));
    expect(ratio).toBeGreaterThanOrEqual(6);
    expect(stallCycles).toBe(0);
  });

  test("passes a lone frame on within 32 cycles", async () => {
    const { ratio, latency } = await measureWorkload(core, loneFrames(core));
    expect(ratio).toBe(1);
    expect(latency.max).toBeLessThanOrEqual(32);
  });

  test.each([
    [60, 100],
    [154, 20],
    [1514, 20],
    // A whole number of these takes exactly one round of the scan that picks units to evict.
    [2048, 12],
  ])(
    "saves a tenth of the frames of five connections an entry: %i bytes, %i rounds",
    async (bytes, rounds) => {
      const { framesIn, framesOut } = await measureWorkload(core, crowded(core, bytes, rounds));
      expect(framesOut).toBeLessThanOrEqual(0.9 * framesIn);
    },
  );
});

// The counts are what Linux 6.18's software GRO made of the same frames, written back to back into a TAP device.
test.each([
  ["bulk-v4.pcap", 37],
  ["two-way-v6.pcap", 319],
])(
  "the 100g core makes no more frames of %s than Linux does",
  { tags: "slow" },
  async (name, linuxFrames) => {
    const steps = [];
    for await (const { bytes } of readCapture(packageFile(`testbench/examples/${name}`)))
      steps.push(frame(bytes));
    const { framesOut } = await measureWorkload(CORES["100g"], {
      name,
      settings: TIMERS_OFF,
      steps: () => steps,
    });
    expect(framesOut).toBeLessThanOrEqual(linuxFrames);
  },
);
