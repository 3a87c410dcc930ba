import { expect, test } from "vitest";
import { snakeCase } from "../../../hdl/lang/index.js";
import { ACCESS_NAMES, ACCESSES, accessesOn, type AccessName } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { onBench, Script } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { cyclesWith, during, type Sample } from "./samples.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const requester = block("device.requester");

const asking = (names: readonly string[]) => ({
  requests: Object.fromEntries(names.map((name) => [name, { valid: 1 }])),
});
const run = (script: Script) => script.from(0, { isLive: 1 }).run(requester);
const granted = (samples: Sample[]) =>
  samples.flatMap((sample) => ACCESS_NAMES.filter((name) => sample[`grants_${snakeCase(name)}`] !== 0));

const notesOf = (name: AccessName) => ACCESSES[name][0].replace("mark", "buffer");
/** Every two accesses, the more urgent one first. */
const PAIRS = ACCESS_NAMES.flatMap((first, rank) =>
  ACCESS_NAMES.slice(rank + 1).map((second) => [first, second]),
);

/** Lets each group ask for two cycles, one for the choice and one for the grant, and lists the grants. */
async function grantsFor(
  groups: AccessName[][],
  inputsFor: (group: AccessName[]) => Stimulus,
  script = new Script(),
) {
  groups.forEach((group, round) => {
    for (const cycle of [4, 5]) script.at(5 * round + cycle, { ...asking(group), ...inputsFor(group) });
  });
  return granted((await run(script.from(0, { arready: 1 }))).slice(4));
}
const takingWrites = () => new Script().from(0, { takesWrite: 1 });

test("grants the more urgent of two accesses", async () => {
  expect(await grantsFor(PAIRS, () => ({}), takingWrites())).toEqual(PAIRS.map(([first]) => first));
});

test("passes over an access whose channel can note no more", async () => {
  const groups = [...PAIRS, ...ACCESS_NAMES.map((name) => [name])];
  const grants = await grantsFor(groups, ([first]) => ({ isFull: { [notesOf(first)]: 1 } }), takingWrites());
  expect(grants).toEqual(
    groups.flatMap((group) => group.filter((name) => notesOf(name) !== notesOf(group[0]))),
  );
});

test("passes over the writes while one waits to be taken, so that it holds up no read", async () => {
  const script = new Script().at(0, asking(["showSent"])).at(1, asking(["showSent"]));
  expect(await grantsFor(PAIRS, () => ({}), script)).toEqual(
    PAIRS.flatMap((pair) => pair.find((name) => notesOf(name) !== "write") ?? []),
  );
});

test("grants nothing while the device is not live", async () => {
  const alone = ACCESS_NAMES.map((name) => [name]);
  expect(await grantsFor(alone, () => ({ isLive: 0 }))).toEqual([]);
});

test.each([
  ["ring", { isFull: { ring: 1 } }, "endChain"],
  ["buffer", { isFull: { buffer: 1 } }, "readHead"],
  ["write", { isFull: { write: 1 } }, "readHead"],
  ["write", {}, "readHead"],
] as const)("%s accesses that have to wait delay no other, with %j", async (channel, inputs, other) => {
  const script = new Script().from(0, { arready: 1, ...inputs });
  script.from(0, asking(ACCESS_NAMES.filter((name) => notesOf(name) === channel)));
  for (const cycle of [4, 5, 11, 12]) script.at(cycle, asking([other]));
  expect(cyclesWith(await run(script), `grants_${snakeCase(other)}`)).toEqual([5, 12]);
});

test("forgets a request that is withdrawn before its grant, and takes no other in its place", async () => {
  const script = takingWrites();
  ACCESS_NAMES.forEach((name, round) =>
    script
      .at(4 * round, asking([name]))
      .at(4 * round + 1, asking(ACCESS_NAMES.filter((other) => other !== name))),
  );
  const samples = await run(script);
  expect([granted(samples), cyclesWith(samples, "is_busy")]).toEqual([[], []]);
});

test.each(ACCESS_NAMES)("is busy with %s until it has gone out and is noted", async (name) => {
  const script = new Script()
    .at(0, asking([name]))
    .at(1, asking([name]))
    .from(10, { arready: 1, takesWrite: 1 });
  const last = ACCESSES[name][0] === "mark" ? 3 : 10;
  expect(cyclesWith(await run(script), "is_busy")).toEqual(during(2, last));
});

test.each([
  ["a read every second cycle", "readHead", { arready: 1 }, [1, 3, 5, 7, 9, 11]],
  ["two reads while the bus takes none", "readBuffer", {}, [1, 3]],
  ["a write every fourth cycle", "writeElement", { takesWrite: 1 }, [1, 5, 9]],
] as const)("takes %s", async (_, name, bus, cycles) => {
  const script = new Script().from(0, { ...bus, ...asking([name]) });
  expect(cyclesWith((await run(script)).slice(0, 12), `grants_${snakeCase(name)}`)).toEqual(cycles);
});

test.each([
  ["endChain", "readBuffer"],
  ["writeElement", "readSendIndex"],
] as const)("goes on granting %s while the bus does not take a %s", async (other, read) => {
  const script = takingWrites()
    .at(0, asking([read]))
    .at(1, asking([read]))
    .from(2, asking([other]));
  expect(granted(await run(script)).slice(0, 4)).toEqual([read, other, other, other]);
});

/** What never varies in a request has no port. A ring's index is the two bytes at offset 2. */
const FIXED: Partial<Record<AccessName, { offset?: number; lastByte: number }>> = {
  writeElement: { lastByte: 7 },
  writeAnswer: { offset: 0, lastByte: 0 },
  readLink: { lastByte: 15 },
  readHead: { lastByte: 15 },
};

function fieldsFor(name: AccessName, random: Random): Record<string, number> {
  const fields = ["offset", "lastByte", "data"].flatMap((field) => {
    const port = requester.signals.get(`requests_${snakeCase(name)}_${snakeCase(field)}`);
    return port ? [[field, Number(random.bits(port.width))]] : [];
  });
  // A burst has at most 256 beats.
  return { ...Object.fromEntries(fields), ...(name === "readBuffer" && { lastByte: random.int(0, 4080) }) };
}

test.each([
  ["transmit", 0],
  ["control", 1],
])(
  "in the %s queue's turn, each granted access goes out once, at its base plus its offset",
  (outgoing, isControl) =>
    onBench(requester, async (bench) => {
      const random = new Random(1 + isControl);
      // Many an offset carries from the low half of these into the high one.
      const base = () => (random.bits(31) << 32n) | BigInt(2 ** 32 - random.int(1, 1500));
      const ring = () => ({ descriptors: base(), available: base(), used: base() });
      const rings: Record<string, Record<string, bigint>> = {
        receive: ring(),
        transmit: ring(),
        control: ring(),
      };
      const [reads, writes, notes]: object[][] = [[], [], []];
      const waiting = new Map<AccessName, Record<string, number>>();
      const served = new Set<AccessName>();
      bench.hold({ bases: rings, isControl });

      for (let cycle = 0; cycle < 700; cycle++) {
        const newcomer = random.pick(ACCESS_NAMES);
        if (waiting.has(newcomer)) waiting.delete(newcomer);
        else if (cycle < 600 && random.chance(0.3)) waiting.set(newcomer, fieldsFor(newcomer, random));
        const requests = Object.fromEntries(
          ACCESS_NAMES.map((name) => [
            name,
            { valid: waiting.has(name), ...(waiting.get(name) ?? fieldsFor(name, random)) },
          ]),
        );
        const [isLive, arready, takesWrite] = [0.9, 0.5, 0.5].map((chance) => random.chance(chance));
        const buffer = base();
        const sample = await bench.step({ requests, bases: { buffer }, isLive, arready, takesWrite });

        bench.saw({ isBusy: reads.length + writes.length + notes.length > 0 });
        if (sample.ar_valid !== 0) bench.saw({ ar: { ...(arready ? reads.shift() : reads[0]), valid: 1 } });
        if (sample.write_valid !== 0)
          bench.saw({ write: { ...(takesWrite ? writes.shift() : writes[0]), valid: 1 } });
        const noted = ["ring", "buffer", "mark", "write"].filter(
          (channel) => sample[`issued_${channel}`] !== 0,
        );
        if (noted.length > 0) bench.saw({ issued: { ...notes.shift() } });
        for (const name of granted([sample])) {
          expect(isLive && waiting.has(name)).toBe(true);
          const fields: Record<string, number> = { ...FIXED[name], ...waiting.get(name) };
          const { offset = 2, lastByte = 1, data } = fields;
          const [channel, part] = ACCESSES[name];
          const start =
            typeof part === "object" ? rings[part[0] === "receive" ? "receive" : outgoing][part[1]] : buffer;
          const address = start + BigInt(offset);
          const firstByte = Number(address % 128n);
          const len = Math.floor(((firstByte % plan.beatBytes) + lastByte) / plan.beatBytes);
          const note = {
            ring: 0,
            buffer: 0,
            mark: 0,
            write: 0,
            [channel]: 1,
            code: accessesOn(channel).indexOf(name),
          };
          if (channel === "write") writes.push({ payload: { address, bytes: lastByte + 1, data } });
          if (channel === "mark") notes.push({ ...note, code: data });
          else notes.push({ ...note, firstByte, lastByte: (firstByte + lastByte) % 128 });
          if (channel === "ring" || channel === "buffer")
            reads.push({ id: channel === "buffer", addr: address, len });
          waiting.delete(name);
          served.add(name);
        }
      }
      expect([served.size, reads, writes, notes]).toEqual([ACCESS_NAMES.length, [], [], []]);
    }),
);
