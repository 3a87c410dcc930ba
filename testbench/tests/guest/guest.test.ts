// @module-tag slow
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { packageFile, withTempFolder } from "../../../tools/index.js";
import { CHECKS } from "../../guest/checks/index.js";
import { guest, type GuestSummary } from "../../guest/guest.js";
import { rscgen } from "../support/cli.js";

/** The smallest core that can run every usual check. */
const CORE = resolveConfig({
  preset: "nic-10g",
  transport: "pci",
  queuePairs: 2,
  transmitOffloads: "segmentation",
  resetPort: true,
  udp: true,
});
const FLAGS = "--preset nic-10g --queue-pairs 2 --transmit-offloads segmentation --reset-port --udp".split(
  " ",
);
const BOOTING = { timeout: 600_000, interval: 200 };

/** The card and the two machines, once `parent` has started them. */
function programsOf(parent = process.pid) {
  const programs = readFileSync(`/proc/${parent}/task/${parent}/children`, "utf8")
    .split(" ")
    .filter((pid) => pid && /^(simulator|qemu)/.test(readFileSync(`/proc/${pid}/comm`, "utf8")));
  expect(programs).toHaveLength(3);
  return programs.map(Number);
}

/** An orphan that has ended stays a zombie where nothing reaps it. */
const isRunning = (pid: number) =>
  existsSync(`/proc/${pid}`) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));

test("Debian's kernel passes every check with the core as its card", () =>
  withTempFolder(async (out) => {
    const result = await rscgen(["guest", ...FLAGS, "--megabytes", "0.5", "--out", out]);
    const logs = ["guest", "peer"].map((name) => readFile(join(out, `${name}.log`), "utf8").catch(() => ""));
    const story = [result.stderr, ...(await Promise.all(logs)).map((log) => log.slice(-1000))];
    expect(result.stdout, story.join("\n")).toMatch(/^Linux \S+ passed every check\.$/m);

    const { steps }: GuestSummary = JSON.parse(await readFile(join(out, "summary.json"), "utf8"));
    expect(new Set(steps.map(({ check }) => check))).toEqual(
      new Set(Object.keys(CHECKS).filter((name) => !/dpdk|firmware/.test(name))),
    );
    expect(steps.filter(({ check }) => check === "udp")).toHaveLength(4);
    for (const { bytes, frames, framesTransmitted, interrupts, instructions } of steps) {
      expect(frames + framesTransmitted).toBeGreaterThan(bytes / 1500);
      expect(Math.min(interrupts, instructions)).toBeGreaterThan(0);
    }
  }));

describe("no process is left", () => {
  test.each(["SIGINT", "SIGKILL"] as const)("after %s", (signal) =>
    withTempFolder(async (out) => {
      const args = ["--import", "tsx", packageFile("gen/cli.ts"), "guest", ...FLAGS, "--out", out];
      const command = spawn(process.execPath, args, { stdio: "ignore" });
      const closed = once(command, "close");
      const programs = await vi
        .waitFor(() => programsOf(command.pid), BOOTING)
        .finally(() => command.kill(signal));
      expect(await closed).toEqual([null, signal]);
      await vi.waitFor(() => expect(programs.filter(isRunning)).toEqual([]), { timeout: 30_000 });
    }),
  );

  test("after an abort", async () => {
    const stop = new AbortController();
    const outcome = guest(CORE, { signal: stop.signal }).catch((error) => error);
    const programs = await vi.waitFor(() => programsOf(), BOOTING).finally(() => stop.abort("enough"));
    expect(await outcome).toBe("enough");
    expect(programs.filter(isRunning)).toEqual([]);
  });

  test("after a machine has died", async () => {
    const outcome = guest(CORE).catch((error) => error);
    const programs = await vi.waitFor(() => programsOf(), BOOTING);
    process.kill(programs[2], "SIGKILL");
    expect((await outcome).message).toMatch(/^boot: The peer ended \(SIGKILL\)/);
    expect(programs.filter(isRunning)).toEqual([]);
  });
});
