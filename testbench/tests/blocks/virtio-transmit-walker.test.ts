import { expect, test } from "vitest";
import { range, snakeCase } from "../../../hdl/lang/index.js";
import { MARKS } from "../../../hdl/rsc/virtio/bus/accesses.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Bench, onBench, Script } from "./driver.js";
import { cyclesWith, type Sample } from "./samples.js";
import { DESCRIPTOR_BYTES } from "./virtio-rings.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const walker = block("device.outgoing.walker");
const [HEADER, COMMAND, PAGE] = [12, 10, 4096];
const ACCESSES = ["readBuffer", "readLink", "writeAnswer", "endChain"];
const FAULTS = ["badIndex", "badChain", "badDirection", "shortBuffer"];

type Descriptor = Record<"length" | "address" | "next", number> & Record<string, number>;
const readable = (length: number, more = {}): Descriptor => ({ length, address: 0, next: 0, ...more });
const writable = (length: number) => readable(length, { isWritable: 1 });

/** What a sound chain should lead to. So that both answers occur, a command's is the parity of its chain's length. */
function eventsOf(chain: Descriptor[], isControl: boolean) {
  const events: string[] = [];
  let [bytes, isAnswered] = [isControl ? 0 : -HEADER, false];
  for (const [place, { address, length, isWritable, next }] of chain.entries()) {
    if (!isWritable) {
      let offset = Math.max(-bytes, 0);
      bytes += length;
      while (offset < length && bytes <= plan.maxFrame) {
        const end = Math.min(length, offset + PAGE - ((address + offset) % PAGE));
        events.push(`read ${offset} to ${end - 1}`);
        offset = end;
      }
    } else if (length > 0 && !isAnswered) {
      const isWhole = bytes >= COMMAND && bytes <= plan.maxFrame;
      events.push(`mark ${MARKS.command}`, `answer ${chain.length % 2}, whole ${+isWhole}`);
      isAnswered = true;
    }
    if (place < chain.length - 1) events.push(`link ${DESCRIPTOR_BYTES * next}`);
  }
  if (isControl) return [...events, `mark ${MARKS.waste}`, "walked"];
  if (bytes <= 0 || bytes > plan.maxFrame) return [...events, `mark ${MARKS.waste}`, "walked", "dropped"];
  return [...events, `mark ${MARKS.frame}`, "walked", `promise ${Math.ceil(bytes / plan.beatBytes) - 1}`];
}

function eventsIn(sample: Sample, granted?: string) {
  const { requests_read_buffer_offset: offset, requests_read_buffer_last_byte: lastByte } = sample;
  return [
    granted === "readBuffer" && `read ${offset} to ${Number(offset) + Number(lastByte)}`,
    granted === "readLink" && `link ${sample.requests_read_link_offset}`,
    granted === "writeAnswer" &&
      `answer ${sample.requests_write_answer_data}, whole ${sample.command_is_whole}`,
    granted === "endChain" && `mark ${sample.requests_end_chain_data}`,
    sample.chain_is_walked !== 0 && "walked",
    sample.promise_valid !== 0 && `promise ${sample.promise_payload}`,
    sample.drops !== 0 && "dropped",
    ...FAULTS.map((name) => sample[`faults_${snakeCase(name)}`] !== 0 && name),
  ].filter((event) => event !== false);
}

/** Plays the blocks around the walker, until it waits for the next chain or has long done nothing. */
async function walk(bench: Bench, random: Random, chain: Descriptor[], isControl: boolean, size = 8) {
  const events: string[] = [];
  const flags = ["hasNext", "isWritable", "isIndirect", "nextIsOutside"];
  const junk = () => ({
    ...Object.fromEntries(flags.map((name) => [name, random.chance(0.5)])),
    length: random.bits(16),
    address: random.bits(64),
  });
  const sound = (place: number) => {
    const hasNext = place < chain.length - 1;
    return { hasNext, nextIsOutside: !hasNext && random.chance(0.5), ...chain[place] };
  };
  bench.hold({ isControl, sizeMask: size - 1 });
  for (const [valid, mayStart] of [
    [0, 1],
    [1, 0],
    [1, 1],
  ]) {
    const idle = {
      descriptor: { valid, payload: junk() },
      grants: { [random.pick(["readBuffer", "readLink", "endChain"])]: random.chance(0.3) },
      answer: { valid: random.chance(0.5) },
    };
    await bench.see({ isWaiting: 1 }, { ...idle, mayStart });
    events.push(...eventsIn(bench.samples[bench.now - 1]));
  }

  let [place, linkWait, answerWait, isOver] = [0, 0, 0, false];
  let asking: string | undefined;
  for (let quiet = 0; quiet < 30; quiet++) {
    const granted = random.chance(0.5) ? asking : undefined;
    const sample = await bench.step({
      descriptor: { valid: 1, payload: linkWait > 0 || isOver ? junk() : sound(place) },
      mayStart: !isOver && random.chance(0.5),
      // A link's descriptor shows two cycles after it has arrived.
      linkHasArrived: linkWait === 2 || (linkWait === 0 && random.chance(0.2)),
      answer: { valid: answerWait === 0, payload: chain.length % 2 },
      grants: { endChain: asking === "readBuffer" && random.chance(0.5), ...(granted && { [granted]: 1 }) },
    });
    const valid = ACCESSES.filter((name) => sample[`requests_${snakeCase(name)}_valid`] !== 0);
    if (valid.length > 1 || (asking && valid[0] !== asking) || (answerWait > 0 && valid.length > 0))
      events.push(`unexpected requests: ${valid}`);
    events.push(...eventsIn(sample, granted));
    if (sample.is_waiting !== 0) return events;
    asking = granted ? undefined : valid[0];
    isOver ||= sample.chain_is_walked === 1;
    linkWait = granted === "readLink" ? random.int(2, 5) : Math.max(linkWait - 1, 0);
    answerWait = granted === "endChain" ? random.int(0, 4) : Math.max(answerWait - 1, 0);
    if (granted === "readLink") place++;
    if (granted && events.length < 100) quiet = 0;
  }
  return [...events, "stuck"];
}

const walkAll = (chains: Descriptor[][], isControl: boolean) =>
  onBench(walker, async (bench) => {
    const random = new Random(1);
    for (const chain of chains)
      expect(await walk(bench, random, chain, isControl)).toEqual(eventsOf(chain, isControl));
  });

test("reads a frame but not its header, in bursts that stay inside a page", () => {
  const random = new Random(2);
  const descriptor = () => ({
    length: random.pick([0, random.int(1, 14), random.int(1, 100), random.int(1, 5000)]),
    address: random.int(1, 3) * PAGE - random.pick([0, 1, random.int(0, 50), random.int(0, PAGE)]),
    next: random.int(0, 255),
  });
  const chains = range(30).map(() => [
    ...range(random.int(0, 3)).map(descriptor),
    { ...descriptor(), length: random.int(HEADER, 60) },
  ]);
  const atPageEnd = [-1, 0, 1].map((over) => [readable(40, { address: PAGE - 40 + over })]);
  return walkAll([...chains, ...atPageEnd], false);
});

test("drops a frame of no bytes or over max-frame, and reads no buffer that takes it over", () =>
  walkAll(
    [
      ...[0, 1, 16, 17, plan.maxFrame, plan.maxFrame + 1].map((bytes) => [readable(HEADER + bytes)]),
      [readable(5), readable(7), readable(0)],
      [readable(100), readable(plan.maxFrame), readable(20)],
      range(8).map(() => readable(0xffff)),
      [readable(60)],
    ],
    false,
  ));

test("submits a command at its first byte that can be written, and writes the answer there", () =>
  walkAll(
    [
      ...[0, 1, COMMAND - 1, COMMAND, plan.maxFrame + 1].map((bytes) => [readable(bytes), writable(1)]),
      [writable(2)],
      [readable(2), readable(8), writable(0x8000)],
      [readable(2), writable(0), readable(8), writable(0), writable(1), writable(1), writable(0)],
    ],
    true,
  ));

test.each([
  ["a link that leaves the table", false, [readable(60, { nextIsOutside: 1 }), readable(1)], "badIndex", 0],
  ["an indirect descriptor", false, [readable(60, { isIndirect: 1 })], "badChain", 0],
  ["an indirect place for the answer", true, [{ ...writable(1), isIndirect: 1 }], "badChain", 0],
  ["an empty indirect one", true, [{ ...writable(0), isIndirect: 1 }], "badChain", 0],
  ["a chain longer than the queue", false, range(9).map(() => readable(0)), "badChain", 7],
  ["a writable buffer in a frame", false, [readable(HEADER), writable(1)], "badDirection", 1],
  ["a readable buffer after the answer", true, [writable(1), readable(1)], "badDirection", 3],
  ["a frame short of its header", false, [readable(4), readable(HEADER - 5)], "shortBuffer", 1],
  ["a command with no room for its answer", true, [readable(COMMAND), writable(0)], "shortBuffer", 2],
])("reports %s once, and stops there", (_, isControl, chain, fault, eventsBefore) =>
  onBench(walker, async (bench) => {
    const before = eventsOf(chain, isControl).slice(0, eventsBefore);
    expect(await walk(bench, new Random(3), chain, isControl)).toEqual([...before, fault, "stuck"]);
  }),
);

test("asks for a burst every third cycle, and takes ten cycles for a frame of one burst", async () => {
  const grantedAt = (length: number, cycles: number[]) => {
    const script = new Script().from(0, { descriptor: { valid: 1, payload: { length } }, mayStart: 1 });
    for (const cycle of cycles) script.at(cycle, { grants: { readBuffer: 1 } });
    return script.from(0, { grants: { endChain: 1 } }).run(walker, 4);
  };
  expect(cyclesWith(await grantedAt(9000, [4, 7, 10]), "requests_read_buffer_valid")).toEqual([4, 7, 10]);
  expect(cyclesWith(await grantedAt(100, [4, 14]), "chain_is_walked")).toEqual([8, 18]);
});
