// Which of the units that the ageing scanner names leave their contexts, and why.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { REASONS } from "../../../hdl/rsc/reasons.js";
import { Random } from "../../traffic/random.js";
import { CLOSE_ALL_CAUSES, EVICTION_REASONS } from "./close-reasons.js";
import { blocksOf, LARGE_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { FLOWS } from "./large-table.js";
import { stageOfPort } from "./ports.js";
import { cyclesWith } from "./samples.js";

const unitCloser = blocksOf(LARGE_CORE).block("unit_closer");
const DECIDE = stageOfPort(unitCloser, "opens");
/** From the naming of a unit. */
const [TO_EVICTION, TO_SWEPT] = [2, 4];

test("evicts a unit that is due, or large while the buffer is short, unless a frame or a close-all is near", async () => {
  const random = new Random(1);
  const entries = random.shuffled(range(FLOWS));
  const units = random
    .shuffled(range(FLOWS))
    .slice(0, 5)
    .map((context, index) => ({ context, entry: entries[index] }));
  const script = new Script();
  const START = DECIDE + units.length + 3;

  // By the cycle of their decisions. The first frames open the units.
  const cycles = range(1500).map((cycle) => {
    const allocated = units[cycle - DECIDE];
    const { context, entry } = allocated ?? random.pick(units);
    const does = allocated
      ? "opens"
      : cycle < START
        ? "nothing"
        : random.pick(["nothing", "joins", "opens", "closes"]);
    const [touches, opens] = [does !== "nothing", does === "opens"];
    const replaces = opens || does === "closes";
    const found = { valid: touches, entry: touches ? entry : random.pick(units).entry };
    const [staysOpen, event] = [opens || does === "joins", { context, touches, replaces }];
    if (cycle >= DECIDE) script.item(cycle - DECIDE, { found, opens, staysOpen, event });
    const levels = { isHeldOff: random.chance(0.05), forBuffer: random.chance(0.5) };
    script.at(cycle, levels);
    return { ...event, ...levels };
  });

  const evicted = range(cycles.length - TO_EVICTION).flatMap((cycle) => {
    const { context, entry } = random.pick(units);
    const why = random.pick(EVICTION_REASONS);
    const [valid, isOld, isIdle] = [
      cycle >= START && random.chance(0.8),
      why === "maxAge",
      why !== "bufferShort",
    ];
    script.at(cycle, { candidate: { valid, context, isOld, isIdle } });
    // The ageing scanner has heeded the frames that were decided more than two cycles before.
    const isSpared = cycles
      .slice(cycle - 2, cycle + TO_EVICTION + 1)
      .some((frame) => frame.context === context && (isOld ? frame.replaces : frame.touches));
    const isHeldOff = cycles.slice(cycle, cycle + TO_EVICTION + 1).some(({ isHeldOff }) => isHeldOff);
    const isWanted = valid && (isIdle || cycles[cycle + TO_EVICTION].forBuffer);
    return isWanted && !isSpared && !isHeldOff ? { cycle, context, entry, reason: REASONS[why].code } : [];
  });

  const samples = await script.run(unitCloser);
  const after = (delay: number) => evicted.map(({ cycle }) => cycle + delay);
  expect(cyclesWith(samples, "eviction_valid")).toEqual(after(TO_EVICTION));
  expect(cyclesWith(samples, "swept_valid")).toEqual(after(TO_SWEPT));
  expect(cyclesWith(samples, "swept_is_evicted")).toEqual(after(TO_SWEPT));
  for (const { cycle, context, entry, reason } of evicted) {
    expect(samples[cycle + TO_EVICTION].eviction_entry).toBe(entry);
    const swept = { swept_entry: context, evicted_entry: entry, swept_reason: reason };
    expect(samples[cycle + TO_SWEPT]).toMatchObject(swept);
  }
  expect(new Set(evicted.map(({ reason }) => reason)).size).toBe(3);
});

test("hands on each closed unit with the reason of its own close-all, held off or not, and evicts none", async () => {
  const random = new Random(2);
  /** The ageing scanner names no unit sooner after the count of its close-all. */
  const SOONEST = 4;
  const script = new Script();
  const waiting: { from: number; reason: number }[] = [];

  const handedOn = range(1500).flatMap((cycle) => {
    // Bursts of close-alls pile up, and the first closes most of a table.
    const valid = cycle === 0 || random.chance(cycle % 300 < 40 ? 0.8 : 0.1);
    const [cause, units] = [random.int(0, 3), cycle === 0 ? 300 : random.pick([0, 1, 1, 1, 2, 5])];
    if (valid)
      waiting.push(
        ...range(units).map(() => ({ from: cycle + SOONEST, reason: REASONS[CLOSE_ALL_CAUSES[cause]].code })),
      );
    const unit = waiting[0]?.from <= cycle && random.chance(0.9) ? waiting.shift() : undefined;
    const [context, isOld, isIdle, isHeldOff, forBuffer] = [
      random.int(1, FLOWS - 1),
      ...range(4).map(() => random.int(0, 1)),
    ];
    script.at(cycle, { closedAll: { valid, cause, units }, isHeldOff, forBuffer });
    script.at(cycle, { candidate: { valid: unit !== undefined, context, isClosed: 1, isOld, isIdle } });
    return unit ? [[cycle + TO_SWEPT, context, unit.reason]] : [];
  });

  const samples = await script.run(unitCloser);
  expect(
    cyclesWith(samples, "swept_valid").map((at) => [at, samples[at].swept_entry, samples[at].swept_reason]),
  ).toEqual(handedOn);
  expect(handedOn.length).toBeGreaterThan(500);
  expect([...cyclesWith(samples, "eviction_valid"), ...cyclesWith(samples, "swept_is_evicted")]).toEqual([]);
});
