import { describe, expect, test } from "vitest";
import { blocksOf, Script } from "./driver.js";

// From sections 4.2.2 and 4.1.4.3 of the specification, as [offset, bytes].
// prettier-ignore
const PLACES = {
  mmio: {
    featuresSelect: [0x24, 4], features: [0x20, 4], status: [0x70, 4], select: [0x30, 4], largest: [0x34, 4], size: [0x38, 4],
    ready: [0x44, 4], descriptors: [0x80, 4], available: [0x90, 4], used: [0xa0, 4], isr: [0x60, 4], ack: [0x64, 4],
    generation: [0xfc, 4],
  },
  pci: {
    featuresSelect: [0x08, 4], features: [0x0c, 4], status: [0x14, 1], select: [0x16, 2], largest: [0x18, 2], size: [0x18, 2],
    ready: [0x1c, 2], descriptors: [0x20, 4], available: [0x28, 4], used: [0x30, 4], isr: [0x200, 1],
    generation: [0x15, 1], configVector: [0x10, 2], queueVector: [0x1a, 2],
  },
};
const [MRG_RXBUF, STATUS, VERSION_1] = [1 << 15, 1 << 16, 1];
const [FEATURES_OK, DRIVER_OK, NEEDS_RESET] = [11, 15, 64];
const BAD_QUEUE = 4;
/** From a write to the next request, and from a read to its response. Responses are taken at once. */
const [WRITE_CYCLES, READ_CYCLES] = [5, 3];

const blocks = new Map();

function driver(transport) {
  if (!blocks.has(transport))
    blocks.set(
      transport,
      blocksOf({ delivery: "virtio", transport, queueSize: 128 }).block("device").children.get("transport"),
    );
  const script = new Script().from(0, { axil: { bready: 1, rready: 1 }, busIsQuiet: 1 });
  const reads = [];
  let cycle = 0;
  const self = {
    script,
    now: () => cycle,
    pause: (cycles) => (cycle += cycles),
    write(name, value) {
      const [awaddr, bytes] = PLACES[transport][name];
      const [wdata, wstrb] = [value * 256 ** (awaddr % 4), (2 ** bytes - 1) << (awaddr % 4)];
      script.at(cycle, { axil: { awaddr, wdata, wstrb, awvalid: 1, wvalid: 1 } });
      cycle += WRITE_CYCLES;
    },
    expect(name, value) {
      const [araddr, bytes] = PLACES[transport][name];
      script.at(cycle, { axil: { araddr, arvalid: 1 } });
      reads.push({ name, value, at: (cycle += READ_CYCLES), shift: araddr % 4, bytes });
      cycle++;
    },
    negotiate(words = [MRG_RXBUF | STATUS, VERSION_1]) {
      words.forEach((word, index) => (self.write("featuresSelect", index), self.write("features", word)));
      self.write("status", FEATURES_OK);
    },
    reset() {
      self.write("status", 0);
      cycle += 16;
    },
    async run() {
      const samples = await script.from(cycle, {}).run(blocks.get(transport));
      for (const { name, value, at, shift, bytes } of reads) {
        expect(samples[at].axil_rvalid).toBe(1);
        expect(
          Math.floor(samples[at].axil_rdata / 256 ** shift) % 256 ** bytes,
          `${name} in cycle ${at}`,
        ).toBe(value);
      }
      return samples;
    },
  };
  return self;
}

describe.each(["mmio", "pci"])("%s", (transport) => {
  test("FEATURES_OK needs VERSION_1 and MRG_RXBUF, and no feature that was not offered", () => {
    const d = driver(transport);
    const refused = [
      [MRG_RXBUF, 0],
      [0, VERSION_1],
      [MRG_RXBUF | 1, VERSION_1],
      [MRG_RXBUF, VERSION_1 | 4],
      [MRG_RXBUF, VERSION_1, 1],
    ];
    for (const words of [...refused, [MRG_RXBUF, VERSION_1, 0, 0]]) {
      d.negotiate(words);
      d.expect("status", refused.includes(words) ? 3 : FEATURES_OK);
      d.reset();
    }
    return d.run();
  });

  test("a queue that cannot work fails the device, and never runs", async () => {
    const d = driver(transport);
    const ends = [
      ["size", 0],
      ["size", 48],
      ["size", 256],
      ["descriptors", 8],
      ["available", 1],
      ["used", 2],
    ].map(([name, value]) => {
      d.negotiate();
      d.write(name, value);
      d.write("ready", 1);
      d.write("status", DRIVER_OK);
      d.expect("status", DRIVER_OK | NEEDS_RESET);
      d.expect("isr", 2);
      const end = d.now();
      d.reset();
      return end;
    });
    const samples = await d.run();
    expect(ends.map((at) => samples[at].cause)).toEqual(ends.map(() => BAD_QUEUE));
    expect(samples.some((sample) => sample.queues_receive_is_running !== 0)).toBe(false);
    expect(samples.at(-1)).toMatchObject({ cause: 0, irq: 0 });
  });

  test("there are three queues, and one that is enabled keeps its set-up", async () => {
    const d = driver(transport);
    for (const [queue, size] of [
      [3, 0],
      [0x100, 0],
      [2, 64],
      [1, 256],
      [0, 128],
    ]) {
      d.write("select", queue);
      d.expect("largest", size);
    }
    for (const [size, used] of [
      [1, 0x104],
      [64, 0x208],
    ]) {
      d.write("size", size);
      d.write("used", used);
      d.write("ready", 1);
    }
    expect((await d.run()).at(-1)).toMatchObject({
      queues_receive_size_mask: 0,
      queues_receive_used: 0x104n,
      queues_receive_is_running: 0,
    });
  });

  test("a disabled queue reads as such only when the bus is quiet", async () => {
    const d = driver(transport);
    d.negotiate();
    d.write("ready", 1);
    d.write("status", DRIVER_OK);
    d.script.from(d.now(), { busIsQuiet: 0 });
    d.write("ready", 0);
    d.expect("ready", 1);
    d.script.from(d.now(), { busIsQuiet: 1 });
    d.pause(2);
    d.expect("ready", 0);
    expect((await d.run()).at(-1)).toMatchObject({ is_halted: 1, is_live: 0, irq: 0 });
  });

  test("the reset of a device at rest is over when its write is answered", async () => {
    const d = driver(transport);
    d.write("status", 0);
    const samples = await d.run();
    const answered = samples.findIndex((sample) => sample.axil_bvalid);
    expect(samples.findIndex((sample) => sample.clears)).toBe(answered - 1);
  });

  test("a reset that waits for the bus is answered in the end, and the status shows it", async () => {
    const d = driver(transport);
    d.negotiate();
    const start = d.now();
    d.script.from(start, { busIsQuiet: 0 });
    d.write("status", 0);
    d.pause(800);
    d.expect("status", FEATURES_OK);
    d.script.from(d.now(), { busIsQuiet: 1 });
    d.expect("status", 0);
    const held = (await d.run()).slice(start).findIndex((sample) => sample.axil_bvalid) - (WRITE_CYCLES - 1);
    expect(held).toBe(transport === "pci" ? 16 : 768);
  });

  test("an interrupt that comes while the last is acknowledged is either seen or kept", async () => {
    const d = driver(transport);
    const ends = [0, 1, 2, 3].map((delay) => {
      d.script.at(d.now(), { raises: { transmit: 1 } }).at(d.pause(2) + delay, { raises: { receive: 1 } });
      if (transport === "pci") d.expect("isr", 1);
      else d.write("ack", 1);
      const end = d.pause(1);
      d.reset();
      return end;
    });
    const samples = await d.run();
    // A read takes effect two cycles after its request, and a write three.
    expect(ends.map((at) => samples[at].irq)).toEqual([0, 0, transport === "pci" ? 1 : 0, 1]);
  });

  test("a change of the link is a new generation, and interrupts only a running device", () => {
    const d = driver(transport);
    d.negotiate();
    d.script.from(d.now(), { linkUp: 1 });
    d.write("status", DRIVER_OK);
    d.expect("isr", 0);
    d.script.from(d.now(), { linkUp: 0 });
    d.pause(2);
    d.expect("isr", 2);
    d.expect("generation", 2);
    return d.run();
  });
});

test("MSI-X: a vector outside the table is none, and each cause sends its own vector once", async () => {
  const d = driver("pci");
  d.expect("configVector", 0xffff);
  for (const [queue, vector] of [
    [0, 3],
    [1, 1],
    [2, 4],
  ]) {
    d.write("select", queue);
    d.write("queueVector", vector);
    d.expect("queueVector", vector < 4 ? vector : 0xffff);
  }
  d.script.at(d.now(), { raises: { receive: 1, transmit: 1, control: 1 } });
  const readyFrom = d.pause(20);
  d.script.from(readyFrom, { msixReady: 1 });
  const sent = (await d.run()).slice(readyFrom).filter((sample) => sample.msix_valid !== 0);
  expect(sent.map((sample) => sample.msix_payload).sort()).toEqual([1, 3]);
});
