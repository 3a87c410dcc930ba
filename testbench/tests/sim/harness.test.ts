import { readFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { CheckFailure, UsageError, withTempFolder } from "../../../tools/index.js";
import {
  buildSimulator,
  Mismatch,
  simulate,
  type OutputFrame,
  type RunOptions,
  type Step,
  type Steps,
} from "../../sim/index.js";
import { CORES } from "../support/cores.js";

const verilog = [
  { name: "faulty-core.v", text: readFileSync(new URL("faulty-core.v", import.meta.url), "utf8") },
];
const resetSettings = { ...CORES["10g"].resetSettings, enableIpv4: true, enableIpv6: true };
const params = { ...CORES["10g"], name: "faulty__core$1", userWidth: 97, idWidth: 8, resetSettings };

/** The stand-in has no registers, and those are checked last. */
const ALL_ELSE_PASSED = "register identity reads 0";
const FAULTS = [
  ALL_ELSE_PASSED,
  "the core hangs: the input is stalled",
  "the core hangs: the input is stalled",
  "m_axis_tvalid fell before m_axis_tready",
  "m_axis_tvalid is high with no frame inside",
  "a lane of m_axis_tdata outside m_axis_tkeep is not zero",
  "an output beat changed before m_axis_tready",
  "m_axis_tkeep is partial without m_axis_tlast",
  "m_axis_tkeep is empty or not packed low",
  "a frame is longer than m_meta_frame_bytes",
  "a frame's length is not m_meta_frame_bytes",
  "changed inside a frame",
  "m_meta_ts_delta is",
  "idle was high while a frame was on its way in",
  "idle is high while a frame is inside",
  "the core hangs: the core is not idle after the last flush",
  "the core hangs: a register access gets no answer",
  "s_axil_bvalid is high with no write to answer",
  "s_axil_rvalid is high with no read to answer",
  "s_axil_bresp is not OKAY",
  "s_axil_rresp is not OKAY",
  "s_axil_rdata changed before s_axil_rready",
  "m_axis_tuser is",
  "s_axil_bvalid fell before s_axil_bready",
  "s_axil_rvalid fell before s_axil_rready",
  "The simulator stopped",
];

const frame = (fault = 0): Step => ({
  kind: "frame",
  bytes: new Uint8Array(29).fill(7),
  user: 1n << 96n,
  id: BigInt(fault),
});
const run = (steps: Steps, options?: RunOptions, core = params) =>
  simulate(core, steps, { verilog, quickBuild: true, ...options }).then(
    () => expect.unreachable(),
    (error: Error) => error,
  );

describe("the checks on every cycle", () => {
  const rewrite: Step = { kind: "configure", settings: { enableIpv4: true } };

  test.each(FAULTS.map((message, fault) => [fault, message] as const))(
    "fault %i: %s",
    async (fault, message) => {
      const error = await run(Array.from({ length: 8 }, () => [frame(fault), rewrite]).flat(), {
        stallChance: 0.5,
        gapChance: 0.2,
      });
      expect(error).toBeInstanceOf(CheckFailure);
      expect(error.message).toContain(message);
    },
  );

  test("a core that must not stall does", async () => {
    const error = await run([frame(), frame()], {}, { ...params, ingress: "drop" } as never);
    expect(error.message).toContain("s_axis_tready is low although ingress is drop");
  });

  test("the seed alone chooses the power-up state", async () => {
    const [first, again, other] = await Promise.all([1, 1, 2].map((seed) => run([frame(12)], { seed })));
    expect(again.message).toBe(first.message);
    expect(other.message).not.toBe(first.message);
  });
});

describe("a run", () => {
  test("skips idle time, but counts it", async () => {
    const outputs: OutputFrame[] = [];
    const steps: Step[] = [
      { ...frame(), notBefore: 2 ** 50 } as Step,
      { kind: "wait", cycles: 2 ** 40 },
      frame(),
    ];
    expect((await run(steps, { onOutput: (output) => outputs.push(output) })).message).toContain(
      ALL_ELSE_PASSED,
    );
    expect(outputs.map(({ timing }) => timing)).toEqual(
      [2 ** 50, 2 ** 50 + 4 + 2 ** 40].map((start) => ({
        acceptedCycles: [start + 3],
        firstBeatCycle: start + 4,
        lastBeatCycle: start + 7,
      })),
    );
  });

  test("does not take a stalled sink for a hang", async () => {
    const error = await run([{ kind: "stallSink", cycles: 50_000 }, frame(), frame()]);
    expect(error.message).toContain(ALL_ELSE_PASSED);
    expect((error as Mismatch).cycle).toBeGreaterThan(50_000);
  });

  test("pulls steps no faster than it takes them, and stops pulling after a failure", async () => {
    const count = { pulled: 0, left: 0, mostAhead: 0, closed: false };
    function* endless() {
      try {
        for (;;) yield frame(++count.pulled > 100_000 ? 5 : 0);
      } finally {
        count.closed = true;
      }
    }
    const onOutput = () => (count.mostAhead = Math.max(count.mostAhead, count.pulled - ++count.left));
    expect((await run(endless(), { onOutput })).message).toContain(FAULTS[5]);
    expect(count).toMatchObject({ left: 100_000, closed: true });
    expect(count.mostAhead).toBeLessThan(25_000);
  });

  test("runs a live source's steps while that waits, and fails without waiting for it", async () => {
    let resume = () => {};
    async function* live() {
      yield frame();
      await new Promise<void>((wake) => (resume = wake));
      yield frame(5);
      yield { kind: "wait", cycles: 100 } as const;
      await new Promise(() => {});
    }
    expect((await run(live(), { onCaughtUp: () => resume() })).message).toContain(FAULTS[5]);
  });

  test("passes on the errors of its steps and hooks unchanged", async () => {
    const mine = new Error("mine");
    const fail = () => {
      throw mine;
    };
    async function* damaged() {
      yield frame();
      fail();
    }
    expect(await run(damaged())).toBe(mine);
    expect(await run([frame()], { onOutput: fail })).toBe(mine);
  });

  test.each<[Step, RunOptions, string]>([
    [frame(256), {}, "tid 256, which does not fit 8 bits"],
    [{ kind: "wait", cycles: NaN }, {}, "NaN cycles"],
    [{ kind: "configure", settings: { maxAgeUs: -1 } }, {}, "maxAgeUs cannot be -1"],
    [frame(), { stallChance: 1 }, "stallChance is 1"],
  ])("refuses what it cannot do (%#)", async (step, options, message) => {
    const error = await run([step], options);
    expect(error).toBeInstanceOf(UsageError);
    expect(error.message).toContain(message);
  });

  test("keeps the last two stretches of a long waveform, each complete in itself", { tags: "slow" }, () =>
    withTempFolder(async (folder) => {
      const tracePath = join(folder, "run.vcd");
      await run([frame(), frame(5)], { tracePath, traceCycles: 30 });
      const [before, last] = [`${tracePath}.before`, tracePath].map((path) => readFileSync(path, "utf8"));
      const timesOf = (waveform: string) => waveform.match(/(?<=^#)\d+/gm).map(Number);
      expect(timesOf(before)).toHaveLength(60);
      expect(timesOf(last)[0]).toBe(timesOf(before)[59] + 5);
      expect(last).toContain("$enddefinitions");
    }),
  );

  test("leaves a waveform that reaches the failure", { tags: "slow" }, () =>
    withTempFolder(async (folder) => {
      const tracePath = join(folder, "new folder", "run.vcd");
      const error = (await run([frame(), frame(5)], { tracePath })) as Mismatch;
      const waveform = readFileSync(tracePath, "utf8");
      expect(waveform).toMatch(/\$var wire +97 \S+ m_axis_tuser/);
      expect(waveform).toContain(`\n#${1005 + 10 * error.cycle}\n`);
    }),
  );
});

test("a build is shared by content, also between calls that race", { tags: "slow" }, async () => {
  const build = (text: string) =>
    buildSimulator({ ...params }, { verilog: [{ ...verilog[0], text }], quickBuild: true });
  const changed = `${verilog[0].text}// changed\n`;
  const [original, first, second] = await Promise.all([verilog[0].text, changed, changed].map(build));
  expect(second).toBe(first);
  expect(original).not.toBe(first);
  const builtAt = (await stat(first)).mtimeMs;
  expect((await stat(await build(changed))).mtimeMs).toBe(builtAt);
  await expect(build("module")).rejects.toThrow(/verilator\w* failed: %Error/);
});
