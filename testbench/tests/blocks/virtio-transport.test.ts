// What drivers seldom do to the virtio registers, and a bus or a PCIe block that does not answer.
import { describe, expect, test } from "vitest";
import { Module } from "../../../hdl/lang/index.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { deviceShapeOf } from "../../../hdl/rsc/virtio/net-device.js";
import { transport } from "../../../hdl/virtio/transport/index.js";
import { coreOf } from "../support/cores.js";
import { onBench, type Bench } from "./driver.js";
import { whenValid } from "./samples.js";

type Transport = "mmio" | "pci";

// From sections 4.2.2 and 4.1.4.3 of the specification, as [offset, bytes].
// prettier-ignore
const PLACES: Record<Transport, Record<string, [number, number]>> = {
  mmio: {
    featuresSelect: [0x24, 4], features: [0x20, 4], status: [0x70, 4], select: [0x30, 4], largest: [0x34, 4], size: [0x38, 4],
    ready: [0x44, 4], descriptors: [0x80, 4], available: [0x90, 4], used: [0xa0, 4], isr: [0x60, 4],
    descriptorsHigh: [0x84, 4], availableHigh: [0x94, 4], usedHigh: [0xa4, 4],
  },
  pci: {
    featuresSelect: [0x08, 4], features: [0x0c, 4], status: [0x14, 1], select: [0x16, 2], largest: [0x18, 2], size: [0x18, 2],
    ready: [0x1c, 2], descriptors: [0x20, 4], available: [0x28, 4], used: [0x30, 4], isr: [0x200, 1],
    descriptorsHigh: [0x24, 4], availableHigh: [0x2c, 4], usedHigh: [0x34, 4], configVector: [0x10, 2], queueVector: [0x1a, 2],
  },
};
const [MQ, VERSION_1] = [1 << 22, 1];
/** Each step of the status includes those before it. */
const [DRIVER, FEATURES_OK, DRIVER_OK, NEEDS_RESET] = [3, 11, 15, 64];
const [BAD_QUEUE, NO_VECTOR] = [4, 0xffff];
const CARD = { delivery: "virtio", queuePairs: 2, queueSize: 256, addressWidth: 40 } as const;
/** The rows of the queue table, in the order of the driver's numbers. */
const ROWS = [0, 2, 1, 3, 4];

function transportOf(kind: Transport) {
  const m = new Module("transport");
  const shape = deviceShapeOf(planOf(coreOf({ ...PRESETS["10g"], ...CARD, transport: kind })));
  // prettier-ignore
  const inputs = m.input("in", {
    axil: { awaddr: 12, awvalid: 1, wdata: 32, wstrb: 4, wvalid: 1, bready: 1, araddr: 12, arvalid: 1, rready: 1 },
    faults: { readError: 1, writeError: 1, badIndex: 1, badChain: 1, badDirection: 1, shortBuffer: 1, badAddress: 1 },
    configuration: { bytes: 32, changes: 1, isWatched: 1 }, raise: { valid: 1, row: 3 },
    functionReset: 1, msixReady: 1, isQuiet: 1, isPrepared: 1,
  });
  const { axil, msix, cause, running, isLive } = m.child("block", inputs, (child, ports) =>
    transport(child, shape, ports),
  );
  m.output("out", { axil, msix, cause, running, isLive });
  return m;
}

function driverOn(bench: Bench, kind: Transport) {
  bench.hold({
    in: { axil: { bready: 1, rready: 1 }, isQuiet: 1, isPrepared: 1, configuration: { isWatched: 1 } },
  });
  const begin = async (name: string, value: number) => {
    const [awaddr, bytes] = PLACES[kind][name];
    const lanes = { wdata: value * 256 ** (awaddr % 4), wstrb: (2 ** bytes - 1) << (awaddr % 4) };
    await bench.until("out_axil_awready");
    await bench.step({ in: { axil: { awaddr, awvalid: 1, wvalid: 1, ...lanes } } });
  };
  const write = async (values: Record<string, number>) => {
    for (const [name, value] of Object.entries(values)) {
      await begin(name, value);
      await bench.until("out_axil_bvalid");
    }
  };
  const read = async (name: string) => {
    const [araddr, bytes] = PLACES[kind][name];
    await bench.until("out_axil_arready", { in: { axil: { araddr, arvalid: 1 } } });
    const word = Number((await bench.until("out_axil_rvalid")).out_axil_rdata);
    return Math.floor(word / 256 ** (araddr % 4)) % 256 ** bytes;
  };
  const negotiate = async (words = [MQ, VERSION_1]) => {
    await write({ status: DRIVER });
    for (const [featuresSelect, features] of words.entries()) await write({ featuresSelect, features });
    await write({ status: FEATURES_OK });
  };
  return {
    bench,
    begin,
    write,
    read,
    negotiate,
    start: () => negotiate().then(() => write({ status: DRIVER_OK })),
  };
}

const drive = (kind: Transport, body: (guest: ReturnType<typeof driverOn>) => Promise<void>) => () =>
  onBench(transportOf(kind), (bench) => body(driverOn(bench, kind)));

describe.each(["mmio", "pci"] as const)("%s", (kind) => {
  test(
    "FEATURES_OK needs VERSION_1, and no feature that was not offered",
    drive(kind, async ({ negotiate, read, write }) => {
      const refused = [
        [MQ, 0],
        [1 << 4, VERSION_1],
        [0, VERSION_1 | 4],
        [0, VERSION_1, 1, 0],
      ];
      for (const words of [...refused, [0, VERSION_1, 0, 0]]) {
        await negotiate(words);
        expect(await read("status"), `${words}`).toBe(refused.includes(words) ? DRIVER : FEATURES_OK);
        await write({ status: 0 });
      }
    }),
  );

  test(
    "the control queue follows the pairs that the driver knows of",
    drive(kind, async ({ negotiate, read, write }) => {
      for (const [features, sizes] of [
        [MQ, [256, 1024, 256, 1024, 64, 0]],
        [0, [256, 1024, 64, 1024, 0, 0]],
      ] as const) {
        await negotiate([features, VERSION_1]);
        for (const [select, size] of [...sizes.entries(), [0x100, 0]]) {
          await write({ select });
          expect(await read("largest"), `queue ${select}`).toBe(size);
        }
        await write({ status: 0 });
      }
    }),
  );

  // A ring of 4 has 64 bytes of descriptors, 14 available and 38 used.
  const top = (part: string, below: number) => ({ size: 4, [`${part}High`]: 0xff, [part]: 2 ** 32 - below });
  const sound = [{ size: 1 }, { size: 256 }, top("descriptors", 64), top("available", 14), top("used", 40)];
  const bad = [
    { size: 0 },
    { size: 48 },
    { size: 512 },
    { descriptors: 8 },
    { available: 1 },
    { used: 2 },
    { usedHigh: 0x100 },
    top("descriptors", 48),
    top("available", 12),
    top("used", 36),
  ];
  test(
    "a queue that cannot work fails the device, and never runs",
    drive(kind, async ({ bench, start, read, write }) => {
      for (const setup of [...sound, ...bad]) {
        const works = sound.includes(setup);
        const first = bench.now;
        await start();
        await write({ select: 2, ...setup, ready: 1 });
        expect(await read("status"), JSON.stringify(setup)).toBe(DRIVER_OK | (works ? 0 : NEEDS_RESET));
        bench.saw({ out: { cause: works ? 0 : BAD_QUEUE } });
        expect(bench.samples.slice(first).some((sample) => sample.out_running === 1 << ROWS[2])).toBe(works);
        await write({ status: 0 });
      }
    }),
  );

  test(
    "disabling a queue stops the device, and reads back when the bus is quiet",
    drive(kind, async ({ bench, start, read, write }) => {
      await write({ select: 1, ready: 1 });
      await start();
      bench.hold({ in: { isQuiet: 0 } });
      await write({ ready: 0 });
      expect(await read("ready")).toBe(1);
      bench.saw({ out: { isLive: 0, cause: 0 } });
      bench.hold({ in: { isQuiet: 1 } });
      await bench.pause(2);
      expect(await read("ready")).toBe(0);
    }),
  );

  test(
    "a change before DRIVER_OK interrupts then, unless it came before the driver",
    drive(kind, async ({ bench, negotiate, start, read, write }) => {
      const change = () => bench.step({ in: { configuration: { changes: 1 } } });
      await change();
      await start();
      expect(await read("isr")).toBe(0);
      await write({ status: 0 });
      await negotiate();
      await change();
      expect(await read("isr")).toBe(0);
      await write({ status: DRIVER_OK });
      expect(await read("isr")).toBe(2);
    }),
  );
});

test(
  "mmio answers a reset only when the bus is quiet",
  drive("mmio", async ({ bench, begin, start, read }) => {
    await start();
    bench.hold({ in: { isQuiet: 0 } });
    await begin("status", 0);
    await bench.see({ out: { axil: { bvalid: 0 } } }, {}, 1000);
    expect(await read("status")).toBe(DRIVER_OK);
    bench.hold({ in: { isQuiet: 1 } });
    await bench.until("out_axil_bvalid");
    expect(await read("status")).toBe(0);
  }),
);

describe("pci", () => {
  test(
    "a driver that does not wait for a reset loses nothing, and goes live after it",
    drive("pci", async ({ bench, start, read, write }) => {
      await start();
      await write({ select: 1, size: 8, used: 0x1000, usedHigh: 7, queueVector: 3, ready: 1 });
      bench.hold({ in: { isQuiet: 0 } });
      await write({ status: 0 });
      await start();
      await write({ select: 1, available: 0x2000 });
      const expected = {
        size: 1024,
        used: 0,
        usedHigh: 0,
        available: 0x2000,
        queueVector: NO_VECTOR,
        status: DRIVER_OK,
      };
      for (const [name, value] of Object.entries(expected)) expect(await read(name), name).toBe(value);
      await write({ ready: 1, size: 8 });
      expect(await read("size")).toBe(1024);
      bench.saw({ out: { isLive: 0 } });
      bench.hold({ in: { isQuiet: 1 } });
      expect(await bench.until("out_is_live")).toMatchObject({ out_running: 1 << ROWS[1] });
    }),
  );

  test(
    "each cause sends its own vector once, unless that is outside the table",
    drive("pci", async ({ bench, start, read, write }) => {
      await start();
      await write({ configVector: 0 });
      for (const [select, queueVector] of [5, 4, 6, 2, 1].entries()) {
        await write({ select, queueVector });
        expect(await read("queueVector")).toBe(queueVector < 6 ? queueVector : NO_VECTOR);
      }
      for (const row of ROWS) await bench.step({ in: { raise: { valid: 1, row } } });
      await bench.step({ in: { configuration: { changes: 1 } } });
      await bench.pause(20);
      const first = bench.now;
      bench.hold({ in: { msixReady: 1 } });
      await bench.pause(60);
      const sent = whenValid(bench.samples.slice(first), "out_msix_valid").map(
        (sample) => sample.out_msix_payload,
      );
      expect(sent.toSorted()).toEqual([0, 1, 2, 4, 5]);
    }),
  );

  test(
    "a reset waits for an MSI-X request for a while, and leaves it standing",
    drive("pci", async ({ bench, start, read, write }) => {
      await start();
      await write({ queueVector: 3 });
      await bench.step({ in: { raise: { valid: 1, row: 0 } } });
      await bench.until("out_msix_valid");
      await write({ status: 0 });
      for (const status of [DRIVER_OK, 0]) {
        await bench.pause(600);
        expect(await read("status")).toBe(status);
      }
      bench.saw({ out: { msix: { valid: 1, payload: 3 } } });
    }),
  );
});
