import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { Module, range } from "../../../hdl/lang/index.js";
import { registerFile, type RegisterFileInputs } from "../../../hdl/lib/register-file.js";
import { registerMap } from "../../../hdl/rsc/registers.js";
import { blocksOf, Script, whenValid, type Sample } from "./driver.js";

const [CONTROL, MAX_UNIT_BYTES, IDLE_TIMEOUT, MAX_AGE] = [0x20, 0x24, 0x28, 0x2c];
const SETTINGS = [CONTROL, MAX_UNIT_BYTES, IDLE_TIMEOUT, MAX_AGE];
const COUNTERS = {
  coalesceEvents: 0x40,
  coalescedPkts: 0x48,
  coalescedOctets: 0x50,
  aborts: 0x58,
  lengthDrops: 0x60,
  overflowDrops: 0x68,
};
/** Longer than any access takes. */
const TURN = 36;

const standard = blocksOf({ flows: 16, bufferKib: 128 });

/** An AXI4-Lite master that takes each response only at the end of its turn, so the response has to wait. */
function master(module = standard.block("registers")) {
  const script = new Script();
  const ends: number[] = [];
  let [cycle, writes] = [0, 0];
  return {
    script,
    now: () => cycle,
    pause: (cycles: number) => (cycle += cycles),
    read(...offsets: number[]) {
      for (const araddr of offsets) {
        script.at(cycle, { axil: { araddr, arvalid: 1 } });
        script.at((cycle += TURN) - 1, { axil: { rready: 1 } });
        ends.push(cycle - 1);
      }
    },
    /** Takes turns: the address first, the data first, and both at once. */
    write(awaddr: number, wdata: number, wstrb = 0xf) {
      const order = writes++ % 3;
      script.at(cycle + (order === 1 ? 2 : 0), { axil: { awaddr, awvalid: 1 } });
      script.at(cycle + (order === 0 ? 2 : 0), { axil: { wdata, wstrb, wvalid: 1 } });
      script.at((cycle += TURN) - 1, { axil: { bready: 1 } });
      ends.push(cycle - 1);
    },
    async run() {
      const samples = await script.run(module);
      const responses = ends.map((at) => samples[at]);
      expect(whenValid(responses, "axil_bvalid")).toHaveLength(writes);
      expect(samples.at(-1)).toMatchObject({ axil_bvalid: 0, axil_rvalid: 0 });
      const words = whenValid(responses, "axil_rvalid").map(({ axil_rdata }) => Number(axil_rdata));
      return { words, samples };
    },
  };
}

const settingsOf = (sample?: Sample) =>
  Object.fromEntries(
    Object.entries(sample ?? {}).flatMap(([port, value]) =>
      port.startsWith("fields_") ? [[port.slice("fields_".length), value]] : [],
    ),
  );

test("the version register is the package's version", async () => {
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const { read, run } = master();
  read(0x04);
  const [word] = (await run()).words;
  expect(`${word >>> 16}.${(word >>> 8) & 0xff}.${word & 0xff}`).toBe(version.replace(/[-+].*/, ""));
});

test("after reset the registers read as documented, and every other word as 0", async () => {
  const { read, run } = master();
  const offsets = range(64).flatMap((word) => (word === 1 ? [] : [4 * word]));
  read(...offsets);
  const { words, samples } = await run();
  const documented: Record<number, number> = {
    0x00: 0x52534347,
    0x08: 0x0b080010,
    0x0c: 0x26000080,
    0x10: 65557,
    0x14: 156250,
    [MAX_UNIT_BYTES]: 65535,
    [IDLE_TIMEOUT]: 20,
    [MAX_AGE]: 100,
  };
  expect(words).toEqual(offsets.map((offset) => documented[offset] ?? 0));
  expect(settingsOf(samples[0])).toEqual({
    ...{ enable_ipv4: 0, enable_ipv6: 0, gro: 0, count_dup_acks: 0, close_on_psh: 0 },
    ...{ max_unit_bytes: 65535, idle_timeout_us: 20, max_age_us: 100 },
  });
});

test.each([
  [{ enableIpv4: true }, "enable_ipv4", 0x01],
  [{ enableIpv6: true }, "enable_ipv6", 0x02],
  [{ rules: "gro" }, "gro", 0x04],
  [{ dupAcks: "count" }, "count_dup_acks", 0x08],
  [{ closeOnPsh: true }, "close_on_psh", 0x10],
] as const)("one cycle of reset brings back the generated settings: %j", async (option, field, control) => {
  const { block } = blocksOf({}, { ...option, maxUnitBytes: 9000, idleTimeoutUs: 0, maxAgeUs: 10000 });
  const { script, now, read, write, run } = master(block("registers"));
  SETTINGS.forEach((offset) => write(offset, 0x1f ^ control));
  read(CONTROL);
  script.at(now() - 1, { rst: 1 });
  read(...SETTINGS);
  const { words, samples } = await run();
  expect(words).toEqual([0x1f ^ control, control, 9000, 0, 10000]);
  expect(settingsOf(samples.at(-1))).toMatchObject({ [field]: 1, max_unit_bytes: 9000, max_age_us: 10000 });
});

test("a write changes only the bytes whose strobes are set", async () => {
  const { read, write, run } = master();
  for (const strobes of range(16)) {
    write(MAX_UNIT_BYTES, 0x1234);
    write(MAX_UNIT_BYTES, 0xabcd, strobes);
    read(MAX_UNIT_BYTES);
  }
  write(MAX_UNIT_BYTES, 0xffffff07, 0b0001);
  write(MAX_UNIT_BYTES, 0xff0100ff, 0b0110);
  read(MAX_UNIT_BYTES);
  expect((await run()).words).toEqual([...range(4).flatMap(() => [0x1234, 0x12cd, 0xab34, 0xabcd]), 0x10007]);
});

test("a value above the limit stores the limit, and other registers ignore writes", async () => {
  const { read, write, run } = master();
  const offsets = [...SETTINGS, 0x00, COUNTERS.aborts, 0xa0];
  const values = [0xffffffff, 0x20000, 10001, 0x80000001, 1, 1, 1];
  offsets.forEach((offset, index) => write(offset, values[index]));
  read(...offsets);
  expect((await run()).words).toEqual([0x1f, 65557, 10000, 10000, 0x52534347, 0, 0]);
});

test("a change is announced in the cycle in which it shows, and the same value is no change", async () => {
  const { write, run } = master();
  for (const offset of [...SETTINGS, ...SETTINGS]) write(offset, 3);
  write(MAX_AGE, 9, 0);
  const { samples } = await run();
  const text = samples.map((sample) => JSON.stringify(settingsOf(sample)));
  const differs = text.map((now, at) => Number(at > 0 && now !== text[at - 1]));
  expect(samples.map(({ changed }) => changed)).toEqual(differs);
  expect(whenValid(samples, "changed")).toHaveLength(4);
});

test("each counter adds up its own increments, to the cycle before it is read", async () => {
  const { script, now, read, pause, run } = master();
  const counters = Object.entries(COUNTERS);
  // The pauses make each read meet every phase of the counters' round.
  const expected = range(19).flatMap((round) =>
    counters.map(([name, offset], index) => {
      const step = name.startsWith("coalesced") ? 131071 - index : 3;
      range(TURN).forEach((cycle) => script.at(now() + cycle, { increments: { [name]: step } }));
      read(CONTROL, offset);
      pause(1);
      return (round + 1) * TURN * step;
    }),
  );
  expect((await run()).words.filter((_, at) => at % 2)).toEqual(expected);
});

test("one cycle of reset clears the counters and their latched words, whenever it comes", async () => {
  const { script, now, read, pause, run } = master(wideFile());
  for (const wait of range(18)) {
    script.from(now(), { increments: { aborts: 2 ** 27 - 1 } });
    read(CONTROL, CONTROL, COUNTERS.aborts, COUNTERS.aborts + 4);
    pause(wait + 1);
    script.at(now() - 1, { rst: 1 }).from(now() - 1, { increments: { aborts: 0 } });
    read(COUNTERS.aborts + 4, COUNTERS.aborts, COUNTERS.aborts + 4);
  }
  const { words } = await run();
  expect(words.filter((_, at) => at % 7 === 3)).not.toContain(0);
  expect(words.filter((_, at) => at % 7 > 3)).toEqual(range(3 * 18).map(() => 0));
});

/** The core's increments are too narrow to reach a carry soon, so this file gets wider ones. */
function wideFile() {
  const wide = new Module("wide");
  const axil = wide.input("axil", {
    ...{ awaddr: 8, awvalid: 1, wdata: 32, wstrb: 4, wvalid: 1, bready: 1 },
    ...{ araddr: 8, arvalid: 1, rready: 1 },
  });
  const increments = wide.input(
    "increments",
    Object.fromEntries(Object.keys(COUNTERS).map((name) => [name, 27])),
  );
  const inputs: RegisterFileInputs = { axil, increments };
  wide.output("", registerFile(wide, registerMap(standard.plan), inputs));

  return wide;
}

test("a counter does not tear when it carries between the reads of its two words", async () => {
  const STEP = 0x500_0001n;
  const { script, read, run } = master(wideFile());
  script.from(0, { increments: { coalescedOctets: STEP, aborts: 1 } });
  // Another counter's read comes between the two words.
  range(20).forEach(() => read(COUNTERS.coalescedOctets, COUNTERS.aborts, COUNTERS.coalescedOctets + 4));
  const { words } = await run();
  const counts = range(20).map((at) => (BigInt(words[3 * at + 2]) << 32n) | BigInt(words[3 * at]));
  expect(counts[0] % STEP).toBe(0n);
  expect(counts).toEqual(range(20).map((at) => counts[0] + BigInt(3 * TURN * at) * STEP));
});

test("each counter's high word shows at its own offset and at no other", async () => {
  const { script, read, run } = master(wideFile());
  const counters = Object.entries(COUNTERS);
  // Counter n ends at 2^n in its high word, and 0 in its low word.
  counters.forEach(([name], index) =>
    range(2 ** (index + 6)).forEach((cycle) => script.at(cycle, { increments: { [name]: 2 ** 26 } })),
  );
  read(...range(60).map(() => CONTROL));
  read(...counters.flatMap(([, offset]) => [offset, offset + 4]), IDLE_TIMEOUT);
  const highWords = counters.flatMap((_, index) => [0, 2 ** index]);
  expect((await run()).words.slice(60)).toEqual([...highWords, 20]);
});
