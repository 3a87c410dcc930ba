// What the rules leave open, or allow a margin for, so that the regression cannot hold deciding to it.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { CHECKSUM_STATUS, REASONS } from "../../../hdl/rsc/reasons.js";
import { blocksOf, cyclesWith, Script } from "./driver.js";

describe("the evictor", () => {
  const evictor = blocksOf({}).block("evictor");

  test("lowers its bar by a sixteenth and one in every second cycle of a shortage, and only a larger unit raises it", async () => {
    const unit = (size: number, staysOpen = 1) => ({ decision: { staysOpen, after: { bytes: 256 * size } } });
    const script = new Script()
      .at(0, unit(40))
      .at(2, unit(30))
      .at(4, unit(99, 0))
      .from(10, { room: { isShort: 1 } });
    const bars = [40];
    while (bars.at(-1) > 0) bars.push(bars.at(-1) - (bars.at(-1) >> 4) - 1);
    const sizes = (await script.run(evictor, 70)).map((sample) => sample.wish_least_size);
    expect(sizes.slice(1, 11)).toEqual(range(10).map(() => 40));
    expect(sizes.slice(11)).toEqual(range(sizes.length - 11).map((cycle) => bars[cycle >> 1] ?? 0));
  });

  test("asks for no second eviction until the room can show the first", async () => {
    const script = new Script()
      .from(0, { room: { isShort: 1 } })
      .at(5, { willEvict: 1 })
      .from(20, { room: { isShort: 0 } });
    expect(cyclesWith(await script.run(evictor), "wish_for_buffer")).toEqual([
      1, 2, 3, 4, 5, 15, 16, 17, 18, 19, 20,
    ]);
  });

  test.each([
    ["20 joins in a row", range(20).map(() => ({ entry: 1 })), 15],
    ["3 joins in a row", range(3).map(() => ({ entry: 1 })), 2],
    ["joins that take turns", range(6).map((turn) => ({ entry: turn % 2 })), 0],
    [
      "joins around a frame without an entry",
      [{ entry: 1 }, { entry: 1, hasEntry: 0, joined: 0 }, { entry: 1 }],
      0,
    ],
    ["joins around an exception", [{ entry: 1 }, { entry: 2, isEligible: 0, joined: 0 }, { entry: 1 }], 1],
  ])("after %s, lets as many newcomers in as it has credit for", async (_, frames, credit) => {
    const script = new Script();
    frames.forEach((frame, at) =>
      script.at(2 * at, { decision: { hasEntry: 1, isEligible: 1, joined: 1, ...frame } }),
    );
    const arrivals = range(20).map((count) => 100 + 3 * count);
    for (const cycle of arrivals) script.at(cycle, { foundFull: 1 });
    const samples = await script.run(evictor);
    expect(arrivals.filter((cycle) => samples[cycle].wish_for_table !== 0)).toEqual(
      arrivals.slice(0, credit),
    );
  });
});

test.each([
  ["idle", { idleTimeoutUs: 1, maxAgeUs: 0 }],
  ["age", { idleTimeoutUs: 0, maxAgeUs: 1 }],
])(
  "the %s timer runs out in the tick after its time, in whichever cycle of a tick it began",
  async (_, settings) => {
    const [microsecond, tick, period] = [256, 16, 321];
    const timers = blocksOf({ flows: 1, clockMhz: microsecond }, settings).block("timers");
    const starts = range(tick).map((phase) => phase * period);
    const script = new Script().at(starts.at(-1) + period, {});
    for (const cycle of starts) script.at(cycle, { decision: { opened: 1 } });
    const samples = await script.run(timers);
    const waits = starts.map(
      (start) => samples.slice(start + tick).findIndex((sample) => sample.eviction_valid !== 0) + tick,
    );
    // The stamp takes three cycles to be read and compared.
    expect(waits.toSorted((a, b) => a - b)).toEqual(range(tick).map((late) => microsecond + 4 + late));
  },
);

test("a checksum is called good or bad only if the frame has it, and the MAC has not flagged the frame", async () => {
  const outcome = blocksOf({ tunnels: true, udp: true }).block("outcome");
  const cases = range(256).map((bits) => range(8).map((bit) => (bits >> bit) & 1));
  const script = new Script();
  cases.forEach(
    ([hasIpChecksum, hasInnerIpChecksum, user, isGood, showsPorts, badLength, isUdp, lacksUdpChecksum], at) =>
      script.item(8 * at, {
        checksums: { ipIsGood: isGood, tcpIsGood: isGood },
        parsed: {
          is: { valid: 1, hasIpChecksum, hasInnerIpChecksum, showsPorts },
          outline: { user, framing: { isUdp } },
          traits: { lacksUdpChecksum, faults: { badLength } },
        },
      }),
  );
  const samples = await script.run(outcome);
  const status = (isChecked: unknown, isGood: number) =>
    isChecked ? CHECKSUM_STATUS[isGood ? "good" : "bad"] : 0;
  expect(
    cyclesWith(samples, "verdict_valid").map((cycle) => [
      samples[cycle + 1].verdict_sideband_ip_checksum,
      samples[cycle + 1].verdict_sideband_tcp_checksum,
    ]),
  ).toEqual(
    cases.map(([outer, inner, isFlagged, isGood, showsPorts, badLength, isUdp, isZero]) => [
      status((outer || inner) && !isFlagged, isGood),
      status(showsPorts && !isFlagged && !badLength && !(isUdp && isZero), isGood),
    ]),
  );
});

test("units count as aborted when they all close for the buffer's sake, and not for another cause", async () => {
  const abortsFor = async (reason: keyof typeof REASONS) => {
    const script = new Script().item(0, { frame: { opens: 1 } }).item(5, { frame: { opens: 1 } });
    script.item(10, { closedAll: { valid: 1, reason: REASONS[reason].code } });
    return (await script.run(blocksOf({}).block("census"))).reduce(
      (sum, { aborts }) => sum + Number(aborts),
      0,
    );
  };
  expect([await abortsFor("bufferShort"), await abortsFor("flush")]).toEqual([2, 0]);
});
