import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { SPREAD } from "../../../gen/faults.js";
import { Module, range, snakeCase } from "../../../hdl/lang/index.js";
import { roundCycles } from "../../../hdl/lib/counter-bank.js";
import type { RegisterDescription, WordRegister } from "../../../hdl/lib/register-description.js";
import { registerFile, type RegisterFileInputs } from "../../../hdl/lib/register-file.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { registerMap, resetWord } from "../../../hdl/rsc/registers.js";
import { blocksOf, NARROW_CORE } from "./cores.js";
import { recordAt } from "./ports.js";
import { eagerMaster, patientMaster, TURN } from "./register-masters.js";
import { cyclesWith, handshakes, whenValid, type Sample } from "./samples.js";

const [CONTROL, MAX_UNIT_BYTES, IDLE_TIMEOUT, MAX_AGE] = [0x20, 0x24, 0x28, 0x2c];
const VIRTIO_FAULT = 0xa0;
const SETTINGS = [CONTROL, MAX_UNIT_BYTES, IDLE_TIMEOUT, MAX_AGE];
const COUNTERS = {
  coalesceEvents: 0x40,
  coalescedPkts: 0x48,
  coalescedOctets: 0x50,
  aborts: 0x58,
  lengthDrops: 0x60,
  overflowDrops: 0x68,
};

const narrow = blocksOf(NARROW_CORE);

const master = (module = narrow.block("registers")) => patientMaster(module);

const settingsOf = (sample: Sample = {}) => recordAt(sample, "fields");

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
  wide.output("", registerFile(wide, registerMap(narrow.plan), inputs));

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

/** From the handshake to the response. A counter's word waits for its turn in the round as well. */
const [WRITE_CYCLES, READ_CYCLES, COUNTER_CYCLES] = [4, 3, 5];

const next = (cycle: number) => cycle + 1;
const wordAt = (address: Sample[string]) => Number(address) & ~3;
const handshakesOn = (samples: Sample[], channel: string) =>
  handshakes(samples, `axil_${channel}valid`, `axil_${channel}ready`);

/** That `port` is at `level` from each start to its end, and only then. */
function expectHeld(samples: Sample[], [port, level]: [string, number], starts: number[], ends: number[]) {
  const cycles = range(samples.length);
  expect(
    cycles.filter((cycle) => samples[cycle][port] !== 1 - level),
    port,
  ).toEqual(starts.flatMap((start, index) => cycles.slice(start, (ends[index] ?? Infinity) + 1)));
}

/** What `register` holds after a write. */
function stored({ fields }: WordRegister, old: number, { axil_wdata, axil_wstrb }: Sample) {
  const mask = range(4).reduce(
    (sum, lane) => sum | ((((Number(axil_wstrb) >> lane) & 1) * 0xff) << (8 * lane)),
    0,
  );
  const word = ((Number(axil_wdata) & mask) | (old & ~mask)) >>> 0;
  const kept = fields.map(({ lsb, width, max }) =>
    max ? Math.min(word, max) : word & ((2 ** width - 1) << lsb),
  );
  return kept.reduce((sum, bits) => sum | bits);
}

/** Returns the words that each cycle has to offer, by offset. */
function expectWrites(samples: Sample[], registers: RegisterDescription[]) {
  const [aw, w, b] = ["aw", "w", "b"].map((channel) => handshakesOn(samples, channel));
  const commits = aw.slice(0, w.length).map((cycle, index) => Math.max(cycle, w[index]) + WRITE_CYCLES);
  expectHeld(samples, ["axil_awready", 0], aw.map(next), b);
  expectHeld(samples, ["axil_wready", 0], w.map(next), b);
  expectHeld(samples, ["axil_bvalid", 1], commits, b);

  const plain = registers.flatMap((register) => (register.kind === "counter" ? [] : register));
  const settings = plain.filter(({ kind }) => kind === "setting");
  let words = Object.fromEntries(plain.map((register) => [register.offset, resetWord(register)]));
  return samples.map((sample, cycle): Record<number, number | undefined> => {
    const [index, old] = [commits.indexOf(cycle), words];
    const target = settings.find(
      ({ offset }) => index >= 0 && offset === wordAt(samples[aw[index]].axil_awaddr),
    );
    if (target) words = { ...old, [target.offset]: stored(target, old[target.offset], samples[w[index]]) };
    const fields = settings.flatMap(({ offset, fields }) =>
      fields.map(({ name, lsb, width }) => [
        `fields_${snakeCase(name)}`,
        (words[offset] >>> lsb) % 2 ** width,
      ]),
    );
    const changed = Number(settings.some(({ offset }) => words[offset] !== old[offset]));
    expect(sample, `cycle ${cycle}`).toMatchObject({ ...Object.fromEntries(fields), changed });
    return { ...words, [VIRTIO_FAULT]: Number(sample.statuses_virtio_fault ?? 0) };
  });
}

test.each(Object.entries(SPREAD))(
  "the %s core stores strobed bytes up to the limit, announces changes, and answers each access once",
  async (_, options) => {
    const params = resolveConfig(options);
    const registers = registerMap(params);
    const counters = registers.filter(({ kind }) => kind === "counter");
    // A read of a counter waits for its turn among them all.
    const cycles = Math.max(2000, 220 * counters.length);
    const samples = await eagerMaster(
      buildCore(params).children.get("registers") as Module,
      registers,
      cycles,
    );
    const wordsIn = expectWrites(samples, registers);

    const [ar, r] = ["ar", "r"].map((channel) => handshakesOn(samples, channel));
    const valid = cyclesWith(samples, "axil_rvalid");
    const answers = ar.flatMap((start) => valid.find((cycle) => cycle > start) ?? []);
    expectHeld(samples, ["axil_arready", 0], ar.map(next), r);
    expectHeld(samples, ["axil_rvalid", 1], answers, r);
    r.forEach((taken, index) => {
      const [start, answer] = [ar[index], answers[index]];
      const [offset, word] = [wordAt(samples[start].axil_araddr), samples[answer].axil_rdata];
      expect(samples[taken].axil_rdata).toBe(word);
      const counter = counters.find((each) => offset === each.offset || offset === each.offset + 4);
      if (!counter)
        return expect([answer - start, word]).toEqual([READ_CYCLES, wordsIn[answer - 1][offset] ?? 0]);
      // It has all that was counted before the read. No count here reaches a high word.
      const port = `increments_${snakeCase(counter.name)}`;
      let total = 0;
      const totals = samples.slice(0, answer).map((sample) => (total += Number(sample[port])));
      expect(offset === counter.offset ? totals.slice(start - 1) : [0]).toContain(word);
      expect(answer - start).toBeLessThanOrEqual(COUNTER_CYCLES + roundCycles(counters.length));
    });
    expect(Math.min(r.length, whenValid(samples, "changed").length)).toBeGreaterThan(80);
  },
);
