import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse, Script } from "./driver.js";
import { headersAt } from "./header-offsets.js";
import { junkFor, type Stimulus } from "./ports.js";
import { cyclesWith, handshakes, sampleOf, whenValid } from "./samples.js";

const { plan, block } = blocksOf(VIRTIO_CORE);
const sequencer = block("receive.sequencer");

/** A job, the entries that its sweeps name, and the steps that it asks for. */
function randomJob(random: Random) {
  const [bit, anyEntry] = [() => random.int(0, 1), () => random.int(0, plan.flows - 1)];
  const hasFrame = random.chance(0.8);
  const swept = range(random.chance(0.1) ? plan.flows : random.int(hasFrame ? 0 : 1, 2)).map(anyEntry);
  const framing = { tags: random.int(0, 2), isIpv6: bit(), isUdp: bit() };
  const hasTimestamp = framing.isUdp ? 0 : bit();
  const payloadStart = headersAt(framing, hasTimestamp).payload;
  const [payloadBytes, trailerBytes] = [random.int(0, 9000), random.pick([0, 0, 1, 300])];
  const [entry, joins, unitBytes] = [anyEntry(), bit(), random.int(60, 65535)];
  const bytes = payloadStart + payloadBytes + trailerBytes;
  const kept = {
    entry,
    joins,
    bytes,
    framing,
    hasTimestamp,
    opens: bit(),
    isBad: bit(),
    isEarly: bit(),
    isVerified: bit(),
  };
  const closesUnit = hasFrame && random.chance(0.5);

  const store = {
    ...{ ...kept, closes: 0, payloadStart, payloadBytes, hasTrailer: trailerBytes > 0 },
    ...{ frameEnd: NET_HEADER_BYTES + bytes, unitEnd: NET_HEADER_BYTES + unitBytes },
  };
  const close = closesUnit ? [{ closes: 1, entry }] : [];
  const steps: Stimulus[] = [
    ...swept.map((entry) => ({ closes: 1, entry })),
    ...(!hasFrame ? [] : joins ? [store, ...close] : [...close, store]),
  ];
  return {
    job: {
      ...kept,
      hasFrame,
      closesUnit,
      unitBytes,
      sweeps: swept.length,
      payloadEnd: payloadStart + payloadBytes,
    },
    swept,
    steps: steps.map((step, index) => ({ ...step, endsJob: index === steps.length - 1 })),
  };
}

/** In each cycle, `chance` is that of an empty queue getting its next word, and that of a step being taken. */
async function run(count: number, chance: number, cycles: number) {
  const random = new Random(count);
  const jobs = range(count).map(() => randomJob(random));
  const queue = (name: string, words: Stimulus[string][]) => ({ name, words, valid: false });
  const queues = [
    queue(
      "job",
      jobs.map(({ job }) => job),
    ),
    queue(
      "swept",
      jobs.flatMap(({ swept }) => swept),
    ),
  ];
  const samples = await converse(sequencer, cycles, (_, before) => {
    const heads = queues.map((queue) => {
      const wasTaken = before[`takes_${queue.name}`] === 1;
      if (wasTaken) {
        expect(queue.valid).toBe(true);
        queue.words.shift();
      }
      queue.valid = (queue.valid && !wasTaken) || (queue.words.length > 0 && random.chance(chance));
      return [queue.name, queue.valid ? { valid: 1, payload: queue.words[0] } : {}];
    });
    return {
      ...junkFor(sequencer, random, /payload/),
      ...Object.fromEntries(heads),
      takesStep: random.chance(chance),
    };
  });
  expect(queues.flatMap(({ words }) => words)).toEqual([]);
  return { samples, steps: jobs.flatMap(({ steps }) => steps) };
}

describe("the sequencer", () => {
  test("closes the swept units first, and the frame's unit after a frame that joins but before any other", async () => {
    const { samples, steps } = await run(80, 0.3, 1400);
    expect(handshakes(samples, "step_valid", "takes_step").map((cycle) => samples[cycle])).toMatchObject(
      steps.map((payload) => sampleOf(sequencer, { step: { payload } })),
    );
  });

  test("begins the first job after a reset with its first step", async () => {
    const job = { valid: 1, payload: { hasFrame: 1, closesUnit: 1 } };
    const samples = await new Script().from(0, { job, takesStep: 1 }).run(sequencer, 4);
    expect(whenValid(samples, "step_valid")).toMatchObject([
      { step_payload_closes: 1, step_payload_ends_job: 0 },
      { step_payload_closes: 0, step_payload_ends_job: 1 },
    ]);
  });

  test("makes a step every other cycle if nothing holds it up", async () => {
    const { samples, steps } = await run(20, 1, 200);
    expect(cyclesWith(samples, "step_valid")).toEqual(steps.map((_, index) => 2 * (index + 1)));
  });
});
