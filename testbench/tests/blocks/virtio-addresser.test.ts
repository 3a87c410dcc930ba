import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { RECEIPTS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { LITERAL_PERIOD } from "../../../hdl/rsc/virtio/receive/write/aligner.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse, Script } from "./driver.js";
import { junkFor, type Stimulus } from "./ports.js";
import { cyclesHolding, cyclesWith, handshakes, sampleOf, type Sample } from "./samples.js";
import { ELEMENT_BYTES } from "./virtio-rings.js";

const addresser = blocksOf(VIRTIO_CORE).block("receive.addresser");
const BUFFERS = 8;
const USED_ADDRESS = 0x9876_5432_ffff_fc04n;

/** The three sources offer random writes, while descriptors bring new addresses. */
function traffic(seed: number, cycles = 600) {
  const random = new Random(seed);
  return converse(addresser, cycles, (cycle) => {
    const [isOpen, isEmpty] = [cycle >= BUFFERS && cycle < cycles - 30, random.chance(0.2)];
    const offers = (chance: number) => isOpen && random.chance(cycle % 200 < 120 ? chance : 0.05);
    const id = cycle < BUFFERS ? cycle : random.int(0, BUFFERS - 1);
    return {
      ...junkFor(addresser, random, /payload/),
      fetched: { valid: cycle < BUFFERS || random.chance(0.1), payload: { id } },
      piece: {
        valid: offers(0.7),
        payload: {
          id: (id + 1) % BUFFERS,
          isEmpty,
          isFromFrame: isEmpty || random.chance(0.6),
          bytes: random.int(1, 9000),
        },
      },
      element: { valid: offers(0.6) },
      small: { valid: offers(0.15), payload: { bytes: random.int(1, 8) } },
      usedAddress: USED_ADDRESS,
      advances: random.chance(0.7),
    };
  });
}

const takenFrom = (sample: Sample) =>
  ["small", "element", "piece"].filter((source) => sample[`${source}_valid`] && sample[`takes_${source}`]);

function writeOf(sample: Sample, addresses: Map<unknown, bigint>): Stimulus {
  const [source] = takenFrom(sample);
  const field = (name: string) => BigInt(sample[`${source}_payload_${name}`] ?? 0);
  const literal = { literal: field("data"), isFromFrame: 0, isEmpty: 0 };
  if (source === "small")
    return {
      ...literal,
      address: field("address"),
      lastByte: field("bytes") - 1n,
      receipt: RECEIPTS.smallWrite,
    };
  if (source === "element") {
    const receipt = field("is_last") ? RECEIPTS.lastElement : RECEIPTS.element;
    return { ...literal, address: USED_ADDRESS + field("offset"), lastByte: ELEMENT_BYTES - 1, receipt };
  }
  const origin = { source: field("source"), isFromFrame: field("is_from_frame"), isEmpty: field("is_empty") };
  if (origin.isEmpty) return origin;
  return {
    ...origin,
    ...(origin.isFromFrame ? {} : { literal: field("literal") }),
    address: (addresses.get(sample.piece_payload_id) ?? 0n) + field("offset"),
    lastByte: field("bytes") - 1n,
    receipt: RECEIPTS.none,
  };
}

test("the addresser gives each write that it takes its address, its length and its receipt", async () => {
  const samples = await traffic(1);
  const addresses = new Map<unknown, bigint>();
  const expected = samples.flatMap((sample) => {
    if (sample.fetched_valid)
      addresses.set(sample.fetched_payload_id, BigInt(sample.fetched_payload_address ?? 0));
    return takenFrom(sample).map(() =>
      sampleOf(addresser, { write: { payload: writeOf(sample, addresses) } }),
    );
  });
  const writes = handshakes(samples, "write_valid", "advances").map((cycle) => samples[cycle]);
  expect(writes).toMatchObject(expected);
  expect(new Set(writes.map((write) => write.write_payload_receipt))).toEqual(
    new Set(Object.values(RECEIPTS)),
  );
  // An element or a small write begins with the first byte of its literal.
  for (const write of writes.filter((write) => write.write_payload_receipt !== RECEIPTS.none))
    expect(Number(write.write_payload_source) % LITERAL_PERIOD).toBe(0);
});

test("a small write goes first, and an element passes a waiting piece only after a piece of a frame", async () => {
  let followsFrame = false;
  const contests = new Set<string>();
  for (const sample of await traffic(2)) {
    const order: string[] = followsFrame ? ["small", "element", "piece"] : ["small", "piece", "element"];
    const waiting = order.filter((source) => sample[`${source}_valid`]);
    const winner = sample.advances ? waiting[0] : undefined;
    expect(takenFrom(sample)).toEqual(winner ? [winner] : []);
    // Pieces and elements are counted by these strobes alone.
    expect([sample.takes_piece, sample.takes_element]).toEqual([
      +(winner === "piece"),
      +(winner === "element"),
    ]);
    if (winner === "piece" || winner === "element")
      followsFrame = winner === "piece" && sample.piece_payload_is_from_frame === 1;
    if (winner && waiting.length > 1) contests.add(winner);
  }
  expect(contests.size).toBe(3);
});

test("the addresser is busy for just as long as it holds a write that is not empty", async () => {
  const samples = await traffic(3);
  const enters = range(samples.length).filter((cycle) =>
    takenFrom(samples[cycle]).some((source) => !samples[cycle][`${source}_payload_is_empty`]),
  );
  const leaves = handshakes(samples, "write_valid", "advances").filter(
    (cycle) => !samples[cycle].write_payload_is_empty,
  );
  expect(enters.length).toBeGreaterThan(100);
  expect(cyclesWith(samples, "is_busy")).toEqual(cyclesHolding(enters, leaves));
});

test("after a reset a piece goes before an element, and a write takes four cycles", async () => {
  const script = new Script().from(0, { advances: 1 }).at(0, { piece: { valid: 1 }, element: { valid: 1 } });
  const samples = await script.run(addresser);
  expect([cyclesWith(samples, "takes_piece"), cyclesWith(samples, "write_valid")]).toEqual([[0], [4]]);
});
