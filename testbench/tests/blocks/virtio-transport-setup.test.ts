// What the driver sets up through the registers, and the port that it uses.
import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { onBench } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { cyclesWith } from "./samples.js";
import {
  driver,
  MRG_RXBUF,
  NO_VECTOR,
  PLACES,
  QUEUES,
  transportOf,
  TRANSPORTS,
  VERSION_1,
  WRITE_CYCLES,
} from "./virtio-registers.js";

// prettier-ignore
const OFFERED = {
  guestCsum: 1, ctrlGuestOffloads: 2, guestTso4: 7, guestTso6: 8, mrgRxbuf: 15, status: 16, ctrlVq: 17, eventIdx: 29,
  version1: 32, accessPlatform: 33, orderPlatform: 36, guestUso4: 54, guestUso6: 55,
};
const wordsOf = (bits: number[]) =>
  [0, 1, 2].map((word) => bits.reduce((sum, bit) => sum + (bit >> 5 === word ? 2 ** (bit % 32) : 0), 0));
const ALIGNMENTS = { descriptors: 16, available: 2, used: 4 };
const PARTS = ["descriptors", "available", "used"] as const;

describe.each(TRANSPORTS)("%s", (transport) => {
  /** With mmio most of the set-up cannot be read back. */
  const readsBack = transport === "pci";

  test("the offer is read in words of 32 bits", () => {
    const guest = driver(transport);
    const offer = wordsOf(Object.values(OFFERED));
    guest.expect("offer", offer[0]);
    if (readsBack) for (const name of ["offerSelect", "featuresSelect", "select"]) guest.expect(name, 0);
    if (readsBack) guest.expect("queueCount", QUEUES.length);
    for (const word of [1, 2, 0, 0x10001]) {
      guest.write("offerSelect", word);
      guest.write("featuresSelect", 7);
      guest.expect("offer", offer[word] ?? 0);
      if (readsBack) guest.expect("offerSelect", word);
    }
    return guest.run();
  });

  test("the features are those that the driver last wrote before FEATURES_OK", () => {
    const guest = driver(transport);
    const taking = (bits: number[]) => ({
      features: Object.fromEntries(Object.entries(OFFERED).map(([name, bit]) => [name, bits.includes(bit)])),
    });
    guest.see(taking([]));
    guest.write("features", wordsOf([OFFERED.guestCsum])[0]);
    guest.see(taking([OFFERED.guestCsum]));
    for (const bit of Object.values(OFFERED)) {
      for (const word of [0, 1, 2]) {
        guest.write("featuresSelect", word);
        guest.write("features", wordsOf([bit])[word]);
        if (readsBack) guest.expect("features", wordsOf([bit])[word]);
      }
      guest.see(taking([bit]));
    }
    if (readsBack) guest.expect("featuresSelect", 2);
    guest.negotiate([MRG_RXBUF, VERSION_1]);
    guest.negotiate([0xffffffff, 0xffffffff]);
    guest.see(taking([OFFERED.mrgRxbuf, OFFERED.version1]));
    return guest.run();
  });

  test("each queue has its own set-up, keeps it once it is enabled, and then runs while the device is live", () => {
    const guest = driver(transport);
    const random = new Random(1);
    const queues = QUEUES.map(([, size]) => ({
      size: Number(size),
      sizeMask: size - 1,
      isRunning: false,
      descriptors: 0n,
      available: 0n,
      used: 0n,
    }));
    const enabled = new Set<number>();
    let selected = 0;
    const check = (number: number) => {
      guest.see({ queues: Object.fromEntries(QUEUES.map(([name], at) => [name, { ...queues[at] }])) });
      guest.expect("ready", Number(enabled.has(number)));
      if (!readsBack) return guest.expect("largest", QUEUES[number]?.[1] ?? 0);
      guest.expect("select", number);
      guest.expect("size", queues[number]?.size ?? 0);
      for (const part of PARTS) {
        const address = queues[number]?.[part] ?? 0n;
        guest.expect(part, Number(address % 2n ** 32n));
        guest.expect(`${part}High`, Number(address >> 32n));
      }
    };
    const setUp = (number: number, size: number) => {
      const queue = { ...queues[number], size, sizeMask: size - 1 };
      if (number !== selected) guest.write("select", (selected = number));
      check(number);
      guest.write("size", size);
      for (const part of PARTS) {
        const alignment = ALIGNMENTS[part];
        const [high, low] = [random.uint32(), ((random.uint32() | alignment) & -alignment) >>> 0];
        guest.write(part, low);
        guest.write(`${part}High`, high);
        queue[part] = (BigInt(high) << 32n) | BigInt(low);
      }
      if (number < QUEUES.length && !enabled.has(number)) queues[number] = queue;
    };

    for (const number of [0, 1, 2, 3, 0x100]) setUp(number, 2 ** (number % 3));
    for (const [number, [, largest]] of QUEUES.entries()) {
      setUp(number, largest);
      guest.write("ready", 1);
      enabled.add(number);
      queues[number].isRunning = number > 0;
      setUp(number, 48);
      if (number === 0) guest.start();
      queues[number].isRunning = true;
      check(number);
    }
    guest.pulse({ faults: { readError: 1 } });
    guest.see({ queues: Object.fromEntries(QUEUES.map(([name]) => [name, { isRunning: 0 }])) });
    return guest.run();
  });

  test("a notification reaches the queue that it names, for one cycle", async () => {
    const guest = driver(transport);
    guest.write("select", 1);
    const cycles = [0, 1, 2, 3, 0x101].map((number) => (guest.write("notify", number), guest.now() - 1));
    const samples = await guest.run();
    expect(QUEUES.map(([name]) => cyclesWith(samples, `queues_${name}_is_notified`))).toEqual(
      cycles.slice(0, 3).map((cycle) => [cycle]),
    );
  });

  test("a write counts only for a register whose first byte it strobes", async () => {
    const guest = driver(transport);
    for (const [awaddr] of Object.values(PLACES[transport])) {
      guest.pulse({ axil: { awaddr, wstrb: 0b1010, wdata: 0x00010001, awvalid: 1, wvalid: 1 } });
      guest.pause(WRITE_CYCLES - 1);
    }
    for (const name of ["status", "ready"]) guest.expect(name, 0);
    if (readsBack) for (const name of ["offerSelect", "featuresSelect", "select"]) guest.expect(name, 0);
    if (readsBack) for (const name of ["configVector", "queueVector"]) guest.expect(name, NO_VECTOR);
    const setUps = (await guest.run()).map((sample) =>
      Object.entries(sample)
        .filter(([name]) => /^(queues|features)_/.test(name))
        .join(),
    );
    expect(new Set(setUps).size).toBe(1);
  });
});

test("the port takes address and data in either order, and holds each response until it is taken", () =>
  onBench(transportOf("pci"), async (bench) => {
    const random = new Random(2);
    const [address] = PLACES.pci.offerSelect;
    const idle = { awready: 1, wready: 1, arready: 1, bvalid: 0, rvalid: 0 };
    bench.junk = () => ({
      axil: {
        awaddr: random.bits(6),
        wdata: random.bits(32),
        wstrb: random.bits(4),
        araddr: random.bits(6),
        bready: random.bits(1),
        rready: random.bits(1),
      },
    });
    for (const round of range(16)) {
      const wdata = random.uint32();
      const halves: Stimulus[][] = [
        [{ awaddr: address, awvalid: 1 }, { awready: 0 }],
        [{ wdata, wstrb: 0xf, wvalid: 1 }, { wready: 0 }],
      ];
      const [[first, firstIsTaken], [second]] = round % 2 ? halves : halves.reverse();
      await bench.see({ axil: idle }, { axil: first });
      await bench.see({ axil: { ...idle, ...firstIsTaken } }, {}, random.int(0, 5));
      await bench.step({ axil: second });
      const writing = { ...idle, awready: 0, wready: 0 };
      await bench.see({ axil: writing }, {}, 3);
      await bench.see({ axil: { ...writing, bvalid: 1 } }, { axil: { bready: 0 } }, random.int(0, 5));
      await bench.see({ axil: { ...writing, bvalid: 1 } }, { axil: { bready: 1 } });

      await bench.see({ axil: idle }, { axil: { araddr: address, arvalid: 1 } });
      // The next read may already be waiting.
      const next = { arvalid: random.chance(0.5) };
      await bench.see({ axil: { ...idle, arready: 0 } }, { axil: next }, 2);
      const answering = { axil: { ...idle, arready: 0, rvalid: 1, rdata: wdata } };
      await bench.see(answering, { axil: { ...next, rready: 0 } }, random.int(0, 5));
      await bench.see(answering, { axil: { ...next, rready: 1 } });
    }
  }));
