import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readCapture, resolveConfig, simulateCapture, sweep } from "../../../gen/index.js";
import { packageFile } from "../../../tools/index.js";
import { ALL_GOALS, excusesFor, goalsLeftOut } from "../../cosim/coverage.js";
import { planTests } from "../../cosim/plan.js";
import { firstFailure } from "../../cosim/regression.js";
import { encodeCase, readCase } from "../../cosim/saved-case.js";
import { goalsOf, trialOf } from "../../cosim/tests.js";
import { runModel, simulate, type HostProfile, type Step } from "../../sim/index.js";
import { CORES } from "../support/cores.js";
import { scratchFolder } from "../support/programs.js";
import { NARROW, narrowVerilog, WIDE, WIDE_OPTIONS } from "./cores.js";

// prettier-ignore
const DRIVER_TESTS = [
  "mistakes", "device-resets", "buffer-edges", "transmit", "offload-changes", "ring-runs-empty", "interrupt-races",
  "chains", "real-drivers", "moderation",
];

test.each([NARROW, WIDE])("the plan has a test that answers for each goal of $preset", (core) => {
  const owed = planTests({}, core).flatMap((planned) => goalsOf(planned, core));
  const spared = [...Object.keys(excusesFor(core)), ...goalsLeftOut(core)];
  expect(owed.toSorted()).toEqual(ALL_GOALS.filter((goal) => !spared.includes(goal)).toSorted());
});

test("10g on mmio passes, with block RAMs that spoil a word that is read as it is written", async () => {
  const only = [
    ...DRIVER_TESTS,
    "every-rule",
    "buffers-short",
    "index-wrap",
    "resets",
    "udp-rules",
    "random",
  ];
  expect(await firstFailure(NARROW, narrowVerilog(), { only, seeds: 3, frames: 2000 })).toBeUndefined();
});

test("nic-100g passes", { tags: "slow" }, async () => {
  const only = [
    ...DRIVER_TESTS,
    "steering",
    "starved-queue",
    "transmit-offloads",
    "transmit-turns",
    "random",
  ];
  expect(await firstFailure(WIDE, undefined, { only, seeds: 2, frames: 2000 })).toBeUndefined();
});

test.each(["bulk-v4", "two-way-v6"])(
  "both deliveries hand up the same frames of %s",
  { tags: "slow" },
  async (name) => {
    const framesOut = async (options: object) => {
      const out = scratchFolder();
      const config = resolveConfig({ ...options, rules: "gro", idleTimeoutUs: 0, maxAgeUs: 0 });
      await simulateCapture(config, packageFile(`testbench/examples/${name}.pcap`), { out, advice: false });
      const frames: string[] = [];
      for await (const { bytes } of readCapture(join(out, "out.pcap")))
        frames.push(Buffer.from(bytes).toString("hex"));
      // Queues pass each other.
      return frames.sort();
    };
    expect(await framesOut(WIDE_OPTIONS)).toEqual(await framesOut({ preset: "100g" }));
  },
);

test("a sweep takes queue sizes in place of buffer sizes", { tags: "slow" }, async () => {
  const out = scratchFolder();
  const { summary } = await sweep(WIDE_OPTIONS, packageFile("testbench/examples/bulk-v4.pcap"), {
    queueSize: [1024],
    out,
  });
  expect(summary.choice).toMatchObject({ flows: 64, queueSize: 1024, framesIn: 838 });
  expect(await readFile(join(out, "sweep.csv"), "utf8")).toMatch(
    /^flows,queueSize,framesIn,.*\n64,1024,838,/,
  );
});

test("a saved case keeps the host and every step of the driver", async () => {
  const { conditions, steps } = trialOf({ kind: "random", seed: 7, frames: 20_000 }, WIDE);
  const saved = { config: WIDE, conditions, steps: [...steps].filter(({ kind }) => kind !== "frame") };
  const kinds = saved.steps.map(({ kind }) => kind);
  expect(kinds).toEqual(
    expect.arrayContaining([
      "restartDriver",
      "offloads",
      "pairs",
      "rss",
      "moderate",
      "starve",
      "command",
      "transmit",
      "link",
    ]),
  );
  const path = join(scratchFolder(), "case.json");
  await writeFile(path, encodeCase(saved, "a failure"));
  expect(await readCase(path, resolveConfig)).toEqual(saved);
});

test.each<[HostProfile, string]>([
  [{ queueSize: 48 }, "queueSize cannot be 48. Give a power of two."],
  [{ queueSize: 2048 }, "from 1 to 1024"],
  [{ mostPosted: 8 }, "number of buffers cannot be 8"],
  [{ bufferBytes: [11, 20] }, "shortest buffer cannot be 11"],
  [{ declines: ["VERSION_1"] }, "cannot decline"],
  [{ driver: "plan9" }, "Choose among linux, "],
  [{ queuePairs: 2 }, "queuePairs cannot be 2"],
  [{ busStallChance: 1 }, "busStallChance is 1"],
])("a host that cannot be is refused (%#)", async (host, message) => {
  await expect(simulate(NARROW, [], { host })).rejects.toThrow(message);
});

test("a driver's step is refused where there is no driver", async () => {
  const steps: Step[] = [{ kind: "link", isUp: false }];
  await expect(simulate(CORES["10g"], steps)).rejects.toThrow("A link step needs delivery virtio.");
  await expect(runModel(NARROW, steps)).rejects.toThrow("The model alone has no driver");
});
