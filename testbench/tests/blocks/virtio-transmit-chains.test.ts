import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Bench, onBench, Script } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { cyclesWith } from "./samples.js";
import { DESCRIPTOR_BYTES, elementOffset, entryOffset, wrapped } from "./virtio-rings.js";

const chains = blocksOf(VIRTIO_CORE).block("device.outgoing.chains");
const IN_FLIGHT = 32;
/** A longer buffer only has to read as at least this long. */
const LONG = 0x8000;

/** A descriptor as two words of memory (section 2.7.5), and as the walker should get it. */
function descriptorIn(size: number, random: Random) {
  const address = random.bits(64);
  const length = random.pick([random.int(0, LONG - 1), 2 ** random.int(15, 31)]);
  const flags = random.int(0, 0xffff);
  const next = random.pick([random.int(0, size - 1), size << random.int(0, 7)]);
  return {
    words: [address, BigInt(length) | (BigInt(flags) << 32n) | (BigInt(next) << 48n)],
    payload: {
      address,
      length: Math.min(length, LONG),
      hasNext: flags & 1,
      isWritable: (flags >> 1) & 1,
      isIndirect: (flags >> 2) & 1,
      nextIsOutside: next >= size,
      ...(next < size && { next }),
    },
  };
}

type Turn = { size: number; start: number; isControl: number; walksFrom: number };
type Answer = { inputs: Stimulus; arrives?: () => void };

/** Plays driver, memory and walker for one queue's turn, which ends with chains fetched and not walked. */
async function playTurn(bench: Bench, random: Random, { size, start, isControl, walksFrom }: Turn) {
  const CYCLES = 400;
  const heads = range(CYCLES).map(() => random.int(0, size - 1));
  const latest = heads.map(() => descriptorIn(size, random));
  // How many chains are past each step.
  // prettier-ignore
  const past = { posted: 0, readEntry: 0, named: 0, readHead: 0, described: 0, walked: 0, read: 0, writeElement: 0, used: 0 };
  const slotOf = (chain: number) => (start + chain) % size;
  const memory: Answer[] = [];
  const fetch = (name: string, [first, last]: bigint[], arrives: () => void) =>
    memory.push(
      { inputs: { answers: { [name]: 1 }, ring: { word: first, isLast: 0 } } },
      { inputs: { answers: { [name]: 1 }, ring: { word: last, isLast: 1 } }, arrives },
    );
  let wasDue = { readEntry: false, readHead: false, writeElement: false, descriptor: false };
  let [settlesAt, mostInFlight] = [0, 0];
  bench.hold({ sizeMask: size - 1, isControl });

  const began = bench.now;
  for (let cycle = 0; ; cycle++) {
    const isYielding = cycle >= CYCLES || random.chance(0.1);
    const valid = { ...wasDue, ...(isYielding && { readEntry: false, readHead: false }) };
    const isWalkable = valid.descriptor && cycle >= settlesAt;
    const isDrained =
      past.readEntry === past.named && past.readHead === past.described && past.used === past.walked;
    if (cycle > CYCLES && isDrained && cycle >= settlesAt) return { used: past.used, mostInFlight };

    const requests = {
      readEntry: { offset: entryOffset(slotOf(past.readEntry)) },
      readHead: { offset: DESCRIPTOR_BYTES * heads[past.readHead] },
      // An element is the head and the bytes written: a command's answer.
      writeElement: {
        offset: elementOffset(slotOf(past.writeElement)),
        data: heads[past.writeElement] + isControl * 2 ** 32,
      },
    };
    const names = Object.keys(requests) as (keyof typeof requests)[];
    const granted = random.shuffled(names).find((name) => valid[name] && random.chance(0.7));
    const answer = random.chance(0.8) ? memory.shift() : undefined;
    const moves = isWalkable && cycle >= walksFrom && cycle < CYCLES && random.chance(0.6);
    const chainIsWalked = moves && random.chance(0.8);
    const chainIsRead = past.read < past.walked && random.chance(0.4);
    const isUsed = past.used < past.writeElement && random.chance(0.3);
    await bench.see(
      {
        requests: Object.fromEntries(
          names.map((name) => [name, { valid: valid[name], ...(valid[name] && requests[name]) }]),
        ),
        descriptor: { valid: valid.descriptor, ...(isWalkable && { payload: latest[past.walked].payload }) },
        usedIndex: wrapped(start + past.used),
        isDrained,
        isExhausted: past.used === past.posted,
        headIsOutside: 0,
      },
      {
        ...answer?.inputs,
        ...(granted && { grants: { [granted]: 1 } }),
        answers_write_element: isUsed,
        availableIndex: wrapped(start + past.posted),
        isYielding,
        chainIsWalked,
        chainIsRead,
      },
    );

    // A request stands from the cycle after it falls due, but for the cycle after each grant.
    const inFlight = past.readEntry - past.writeElement;
    mostInFlight = Math.max(mostInFlight, inFlight);
    wasDue = {
      readEntry: past.readEntry < past.posted && inFlight < IN_FLIGHT,
      readHead: past.readHead < past.named,
      writeElement: past.writeElement < past.read,
      descriptor: past.walked < past.described,
      ...(granted && { [granted]: false }),
    };
    answer?.arrives?.();
    if (granted === "readEntry") {
      const inputs = { answers: { readEntry: 1 }, ring: { index: heads[past.readEntry++] } };
      memory.push({ inputs, arrives: () => past.named++ });
    }
    if (granted === "readHead") fetch("readHead", latest[past.readHead++].words, () => past.described++);
    if (granted === "writeElement") past.writeElement++;
    // The descriptor follows a change after two cycles.
    if (moves) settlesAt = chainIsWalked ? cycle + 2 : Infinity;
    if (moves && !chainIsWalked) {
      latest[past.walked] = descriptorIn(size, random);
      fetch("readLink", latest[past.walked].words, () => (settlesAt = bench.now + 1 - began));
    }
    past.walked += Number(chainIsWalked);
    past.read += Number(chainIsRead);
    past.used += Number(isUsed);
    if (random.chance(0.2)) past.posted = Math.min(past.posted + random.int(1, size), past.used + size);
  }
}

test("fetches up to 32 chains ahead, hands on their descriptors in order, and returns each once it is read", () =>
  onBench(chains, async (bench) => {
    const random = new Random(1);
    bench.junk = () => ({
      ring: { word: random.bits(64), index: random.bits(16), isLast: random.chance(0.5) },
      resume: { payload: random.bits(16) },
    });
    const turns: Turn[] = [
      { size: 256, start: 0, isControl: 0, walksFrom: 200 },
      { size: 4, start: 0xfffd, isControl: 1, walksFrom: 0 },
      { size: 256, start: 0x12f8, isControl: 0, walksFrom: 0 },
      { size: 1, start: 77, isControl: 1, walksFrom: 0 },
    ];
    for (const turn of turns) {
      if (turn.start) await bench.step({ isYielding: 1, resume: { valid: 1, payload: turn.start } });
      const { used, mostInFlight } = await playTurn(bench, random, turn);
      expect(used).toBeGreaterThan(10);
      expect(mostInFlight).toBe(Math.min(turn.size, IN_FLIGHT));
    }
  }));

test("reports each ring entry that names no descriptor", async () => {
  const script = new Script().from(0, { sizeMask: 7 });
  [7, 8, 0, 0x100, 0x8000].forEach((index, at) =>
    script.at(at, { answers: { readEntry: 1 }, ring: { index } }),
  );
  expect(cyclesWith(await script.run(chains), "head_is_outside")).toEqual([2, 4, 5]);
});
