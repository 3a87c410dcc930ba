// @module-tag slow
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/index.js";
import { benchSome } from "../../bench/bench.js";
import { conditionsOf, measureHost } from "../../bench/host-bench.js";
import { hostTargets } from "../../bench/host-targets.js";

test.each(["nic-10g", "nic-100g"] as const)("%s meets its targets", async (preset) => {
  const config = resolveConfig({ preset });
  const rows = await measureHost(conditionsOf(config, {}), () => true);
  expect(hostTargets(config, rows).filter(({ met }) => !met)).toEqual([]);
});

test("on a wire that is too fast, the loss and the highest rate without it agree", async () => {
  const config = resolveConfig({ preset: "nic-10g" });
  const { lengths } = await benchSome({ ...config, linkGbps: 20 }, ["513 B, alone"]);
  const [{ lostShare, losslessShare, losslessGbps, limit }] = lengths;
  expect(losslessGbps).toBeGreaterThan(10);
  expect(losslessGbps).toBeLessThan((config.dataWidth * config.clockMhz * (513 + 24)) / 513 / 1000);
  expect(lostShare).toBeCloseTo(1 - losslessShare, 1);
  expect(limit).toBe("write beats");
});
