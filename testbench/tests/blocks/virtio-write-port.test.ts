import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { RECEIPTS } from "../../../hdl/rsc/virtio/receive/shape.js";
import { BURSTS_IN_FLIGHT } from "../../../hdl/rsc/virtio/receive/write/port.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { converse, Script } from "./driver.js";
import { junkFor, stageOfPort, type Stimulus } from "./ports.js";
import { cyclesWith, during, handshakes, sampleOf } from "./samples.js";

const writePort = blocksOf(VIRTIO_CORE).block("receive.port");
/** From `hasSpace` to the burst and the beat of the step that it allows. */
const [BURST_DELAY, BEAT_DELAY] = ["burst_valid", "beat_valid"].map((port) => stageOfPort(writePort, port));
const RESPONSE = { slaveError: 2, decodeError: 3 };
const QUEUE_DEPTH = 32;
const READY = { bus: { awready: 1, wready: 1 } };

/** A burster that steps whenever it may, and a memory that is ready and answers with these chances. */
async function traffic(
  chances: Record<"address" | "data" | "response", number>,
  count: number,
  longest: number,
  cycles: number,
) {
  const random = new Random(count);
  const bursts = range(count).map(() => ({
    address: random.bits(64),
    length: random.int(0, longest - 1),
    receipt: random.int(0, 3),
  }));
  const steps = bursts.flatMap((burst) =>
    range(burst.length + 1).map((index) => ({
      burst: index === 0 ? burst : undefined,
      beat: { data: random.bits(128), strobes: random.bits(16), last: index === burst.length },
    })),
  );
  const [waiting, taken] = [[...steps], [] as typeof steps];
  let [addressed, finished, answered] = [0, 0, 0];
  const samples = await converse(writePort, cycles, (cycle, before) => {
    if (before.has_space && waiting.length > 0) [taken[cycle - 1]] = waiting.splice(0, 1);
    if (before.bus_awvalid && before.bus_awready) addressed++;
    if (before.bus_wvalid && before.bus_wready && before.bus_wlast) finished++;
    const bvalid = answered < Math.min(addressed, finished) && random.chance(chances.response);
    if (bvalid) answered++;
    const offer = (payload?: Stimulus): Stimulus => (payload ? { valid: 1, payload } : {});
    return {
      ...junkFor(writePort, random, /payload/),
      burst: offer(taken[cycle - BURST_DELAY]?.burst),
      beat: offer(taken[cycle - BEAT_DELAY]?.beat),
      bus: {
        awready: random.chance(chances.address),
        wready: random.chance(chances.data),
        bvalid,
        bresp: random.int(0, bvalid ? 1 : 3),
      },
    };
  });
  const [addresses, beats] = ["aw", "w"].map((channel) =>
    handshakes(samples, `bus_${channel}valid`, `bus_${channel}ready`),
  );
  return { bursts, steps, samples, addresses, beats };
}

/** Writes of one beat with these receipts, the first in `cycle`. */
function writing(receipts: number[], cycle = 0, script = new Script()) {
  receipts.forEach((receipt, index) =>
    script.item(cycle + index, {
      burst: { valid: 1, payload: { receipt } },
      beat: { valid: 1, payload: { last: 1 } },
    }),
  );
  return script;
}

describe("the write port", () => {
  test.each([
    ["addresses", { address: 0.3, data: 0.9, response: 0.8 }, 1],
    ["data", { address: 0.9, data: 0.5, response: 0.8 }, 3],
    ["responses", { address: 0.9, data: 0.9, response: 0.3 }, 3],
  ])("loses no burst, beat or receipt if memory is slow with %s", async (_, chances, longest) => {
    const { bursts, steps, samples, addresses, beats } = await traffic(chances, 100, longest, 550);
    expect(addresses.map((cycle) => samples[cycle])).toMatchObject(
      bursts.map(({ address, length }) => sampleOf(writePort, { bus: { awaddr: address, awlen: length } })),
    );
    expect(beats.map((cycle) => samples[cycle])).toMatchObject(
      steps.map(({ beat }) =>
        sampleOf(writePort, { bus: { wdata: beat.data, wstrb: beat.strobes, wlast: beat.last } }),
      ),
    );
    // AXI lets no offer be withdrawn.
    for (const channel of ["bus_aw", "bus_w"])
      for (const cycle of cyclesWith(samples, `${channel}valid`))
        if (!samples[cycle][`${channel}ready`]) expect(samples[cycle + 1][`${channel}valid`]).toBe(1);

    const responses = cyclesWith(samples, "bus_bvalid");
    const acknowledging = (...receipts: number[]) =>
      responses.filter((_, index) => receipts.includes(bursts[index].receipt)).map((cycle) => cycle + 2);
    const [elements, chains] = [
      acknowledging(RECEIPTS.element, RECEIPTS.lastElement),
      acknowledging(RECEIPTS.lastElement),
    ];
    expect(responses).toHaveLength(bursts.length);
    expect(cyclesWith(samples, "acknowledged_small_write")).toEqual(acknowledging(RECEIPTS.smallWrite));
    expect(cyclesWith(samples, "acknowledged_chain")).toEqual(chains);
    expect(cyclesWith(samples, "acknowledged_error")).toEqual([]);
    // The driver sees whole chains only.
    expect(samples.map((sample) => sample.used_index)).toEqual(
      samples.map((_, now) => elements.indexOf(chains.filter((cycle) => cycle < now).at(-1) ?? -1) + 1),
    );
  });

  test("sends an address and a beat in every cycle to a memory that keeps up", async () => {
    const { samples, addresses, beats } = await traffic({ address: 1, data: 1, response: 1 }, 60, 1, 100);
    // Each queue takes two cycles, and an address waits in a register of its own.
    expect(addresses).toEqual(range(60).map((index) => BURST_DELAY + 3 + index));
    expect(beats).toEqual(range(60).map((index) => BEAT_DELAY + 2 + index));
    expect(cyclesWith(samples, "has_space")).toHaveLength(samples.length);
  });

  test("offers no more bursts than it can keep receipts for", async () => {
    const { addresses } = await traffic({ address: 1, data: 1, response: 0 }, 300, 1, 320);
    // The queue of receipts keeps two places for offers that are under way.
    expect(addresses).toHaveLength(BURSTS_IN_FLIGHT - 2);
  });

  test.each(["burst", "beat"])("stops the burster while the %ss under way still fit", async (kind) => {
    const samples = await new Script().from(0, { [kind]: { valid: 1 } }).run(writePort, QUEUE_DEPTH);
    const room = QUEUE_DEPTH - cyclesWith(samples, "has_space").length;
    expect(room).toBeGreaterThanOrEqual(BEAT_DELAY);
    expect(room).toBeLessThanOrEqual(BEAT_DELAY + 2);
  });

  test("offers an address and its data without waiting for either to be taken", async () => {
    const samples = await writing([RECEIPTS.none]).run(writePort);
    expect(samples.at(-1)).toMatchObject({ bus_awvalid: 1, bus_wvalid: 1 });
  });

  test("on a stop, finishes the burst that it has offered and throws the others away", async () => {
    const script = writing([RECEIPTS.smallWrite, RECEIPTS.lastElement, RECEIPTS.lastElement])
      .from(15, { stopsWrites: 1 })
      .from(25, { bus: { awready: 1 } })
      .from(30, { bus: { wready: 1 } })
      .at(40, { bus: { bvalid: 1 } })
      .from(50, { stopsWrites: 0 });
    const samples = await script.run(writePort);
    expect(cyclesWith(samples, "bus_awvalid")).toEqual(during(BURST_DELAY + 3, 25));
    expect(cyclesWith(samples, "bus_wvalid")).toEqual(during(BEAT_DELAY + 2, 30));
    expect(cyclesWith(samples, "acknowledged_small_write")).toEqual([42]);
    expect(cyclesWith(samples, "is_busy").at(-1)).toBe(42);
  });

  test("begins no burst during a stop, although memory is ready", async () => {
    const samples = await writing([RECEIPTS.none, RECEIPTS.none])
      .from(0, { ...READY, stopsWrites: 1 })
      .run(writePort);
    expect([cyclesWith(samples, "bus_awvalid"), cyclesWith(samples, "bus_wvalid")]).toEqual([[], []]);
    expect(samples.at(-1)?.is_busy).toBe(0);
  });

  test.each([
    ["a piece", RECEIPTS.none, RESPONSE.slaveError],
    ["a chain's last element", RECEIPTS.lastElement, RESPONSE.decodeError],
    ["a small write", RECEIPTS.smallWrite, RESPONSE.slaveError],
  ])("after the write of %s fails, shows no chain until it is cleared", async (_, failing, bresp) => {
    const { lastElement, element, smallWrite } = RECEIPTS;
    const script = writing([
      lastElement,
      failing,
      lastElement,
      smallWrite,
      lastElement,
      element,
      lastElement,
    ]).from(0, READY);
    for (const cycle of [20, 21, 22, 23, 30, 50, 51]) script.at(cycle, { bus: { bvalid: 1 } });
    const samples = await script.at(21, { bus: { bresp } }).at(40, { clears: 1 }).run(writePort);
    expect(cyclesWith(samples, "acknowledged_error")).toEqual([22]);
    expect(cyclesWith(samples, "acknowledged_chain")).toEqual([22, 53]);
    expect(cyclesWith(samples, "acknowledged_small_write")).toEqual([25]);
    expect([40, 41, 54].map((cycle) => samples[cycle].used_index)).toEqual([1, 0, 2]);
  });

  test.each([
    ["a piece", RECEIPTS.none, 21],
    ["an element", RECEIPTS.element, 22],
    ["a small write", RECEIPTS.smallWrite, 22],
  ])("is busy with %s until its response has had its effect", async (_, receipt, last) => {
    const script = writing([receipt])
      .from(0, READY)
      .at(20, { bus: { bvalid: 1 } });
    expect(cyclesWith(await script.run(writePort), "is_busy")).toEqual(during(BURST_DELAY + 1, last));
  });

  test("is busy with a beat whose burst was thrown away", async () => {
    const script = new Script().at(5, { beat: { valid: 1 } }).from(10, { stopsWrites: 1 });
    expect(cyclesWith(await script.run(writePort), "is_busy")).toEqual(during(6, 10));
  });
});
