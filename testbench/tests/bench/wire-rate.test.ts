import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import {
  describeWireRate,
  measuredWireRate,
  measureWorkload,
  streams,
  wireRateOf,
} from "../../bench/index.js";

const at100g = resolveConfig({ preset: "100g" });

test("at 100g, 65 bytes take two beats: 125 million frames a second, of the wire's 140.4", () => {
  expect(wireRateOf(at100g)).toEqual({
    worstWireShare: 0.89,
    worstFrameBytes: 65,
    slowFrameBytes: [[65, 75]],
    wireRateClockMhz: 280.9,
  });
  expect(describeWireRate(wireRateOf(at100g), at100g)).toMatch(/65 to 75 bytes.* 0\.89 of them.* 280\.9 MHz/);
});

test.each(["10g", "25g"])("%s keeps up with its wire", (preset) => {
  expect(wireRateOf(resolveConfig({ preset }))).toMatchObject({ worstWireShare: 1, slowFrameBytes: [] });
});

test.each([
  { dataWidth: 512, clockMhz: 200, linkGbps: 100 },
  { dataWidth: 1024, clockMhz: 250, linkGbps: 200 },
  { dataWidth: 64, clockMhz: 156.25, linkGbps: 25 },
])("%o reaches 1 at the clock that is named, and no sooner", (sizes) => {
  const link = { ...sizes, maxFrame: 9728 };
  const { wireRateClockMhz: clockMhz } = wireRateOf(link);
  expect(wireRateOf({ ...link, clockMhz }).worstWireShare).toBe(1);
  expect(wireRateOf({ ...link, clockMhz: clockMhz - 0.1 }).worstWireShare).toBeLessThan(1);
  expect(describeWireRate(wireRateOf(link), link).length).toBeLessThan(250);
});

test("the share is that of the measured frame rate, and falls with stalls and lost frames", async () => {
  const config = resolveConfig({ linkGbps: 20 });
  const { worstFrameBytes } = wireRateOf(config);
  const worst = streams(config, [worstFrameBytes]).find(({ frameBytes }) => frameBytes === worstFrameBytes);
  const run = await measureWorkload(config, worst);
  const share = run.framesPerSecond / (20e9 / 8 / (worstFrameBytes + 24));
  const shareWith = (change) => measuredWireRate(config, [run, { ...run, ...change }]).worstWireShare;
  expect(shareWith({})).toBeCloseTo(share, 9);
  expect(shareWith({ beatsPerCycle: 0.5 })).toBeCloseTo(share / 2, 9);
  expect(shareWith({ framesIn: 100, framesDropped: 25 })).toBeCloseTo(0.75 * share, 9);
});
