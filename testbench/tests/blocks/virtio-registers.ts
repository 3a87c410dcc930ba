// A driver for the virtio registers. It notes its accesses and what it expects, and `run` plays them all.
import { expect } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import type { Stimulus } from "./ports.js";
import { sampleOf } from "./samples.js";
import { QUEUE_SIZE } from "./virtio-rings.js";

export const TRANSPORTS = ["mmio", "pci"] as const;
type Transport = (typeof TRANSPORTS)[number];

// From sections 4.2.2 and 4.1.4.3 of the specification, as [offset, bytes].
// prettier-ignore
export const PLACES: Record<Transport, Record<string, [number, number]>> = {
  mmio: {
    offerSelect: [0x14, 4], offer: [0x10, 4], featuresSelect: [0x24, 4], features: [0x20, 4], status: [0x70, 4],
    select: [0x30, 4], largest: [0x34, 4], size: [0x38, 4], ready: [0x44, 4], notify: [0x50, 4],
    descriptors: [0x80, 4], available: [0x90, 4], used: [0xa0, 4],
    descriptorsHigh: [0x84, 4], availableHigh: [0x94, 4], usedHigh: [0xa4, 4],
    isr: [0x60, 4], ack: [0x64, 4], generation: [0xfc, 4], link: [0x106, 2],
  },
  pci: {
    offerSelect: [0x00, 4], offer: [0x04, 4], featuresSelect: [0x08, 4], features: [0x0c, 4], status: [0x14, 1],
    select: [0x16, 2], largest: [0x18, 2], size: [0x18, 2], ready: [0x1c, 2], notify: [0x300, 2],
    descriptors: [0x20, 4], available: [0x28, 4], used: [0x30, 4],
    descriptorsHigh: [0x24, 4], availableHigh: [0x2c, 4], usedHigh: [0x34, 4],
    isr: [0x200, 1], generation: [0x15, 1], link: [0x106, 2],
    configVector: [0x10, 2], queueCount: [0x12, 2], queueVector: [0x1a, 2],
  },
};
export const [MRG_RXBUF, STATUS, VERSION_1] = [1 << 15, 1 << 16, 1];
/** Each step of the status includes those before it. */
export const [DRIVER, FEATURES_OK, DRIVER_OK] = [3, 11, 15];
export const [NEEDS_RESET, FAILED] = [64, 128];
export const NO_VECTOR = 0xffff;
/** With their largest sizes. */
export const QUEUES = [
  ["receive", QUEUE_SIZE],
  ["transmit", QUEUE_SIZE],
  ["control", 64],
] as const;
/** From a write to the next request, and from a read to its response. Responses are taken at once. */
export const [WRITE_CYCLES, READ_CYCLES] = [5, 3];

export const transportOf = (transport: Transport): Module =>
  blocksOf({ ...VIRTIO_CORE, transport }).block("device.transport");

export function driver(transport: Transport) {
  const block = transportOf(transport);
  const random = new Random(1);
  const script = new Script().from(0, { axil: { bready: 1, rready: 1 }, busIsQuiet: 1 });
  const reads: { name: string; value: number; at: number }[] = [];
  const sights: [number, Stimulus][] = [];
  let cycle = 0;
  const self = {
    script,
    now: () => cycle,
    pause: (cycles: number) => (cycle += cycles),
    hold: (inputs: Stimulus) => script.from(cycle, inputs),
    pulse: (inputs: Stimulus) => script.at(cycle++, inputs),
    /** Expects these outputs now, or so many cycles from now. */
    see: (outputs: Stimulus, later = 0) => sights.push([cycle + later, outputs]),
    /** The lanes that it does not strobe hold junk. */
    write(name: string, value: number) {
      const [awaddr, bytes] = PLACES[transport][name];
      const [shift, mask] = [8 * (awaddr % 4), 256 ** bytes - 1];
      const wdata = ((random.uint32() & ~(mask << shift)) | (value << shift)) >>> 0;
      const wstrb = (2 ** bytes - 1) << (awaddr % 4);
      script.at(cycle, { axil: { awaddr, wdata, wstrb, awvalid: 1, wvalid: 1 } });
      cycle += WRITE_CYCLES;
    },
    expect(name: string, value: number) {
      script.at(cycle, { axil: { araddr: PLACES[transport][name][0], arvalid: 1 } });
      reads.push({ name, value, at: (cycle += READ_CYCLES) });
      cycle++;
    },
    accept(words = [MRG_RXBUF | STATUS, VERSION_1]) {
      words.forEach((word, index) => (self.write("featuresSelect", index), self.write("features", word)));
    },
    negotiate(words?: number[]) {
      self.accept(words);
      self.write("status", FEATURES_OK);
    },
    start(words?: number[]) {
      self.negotiate(words);
      self.write("status", DRIVER_OK);
    },
    reset() {
      self.write("status", 0);
      cycle += 16;
    },
    async run() {
      const samples = await script.from(cycle, {}).run(block);
      for (const { name, value, at } of reads) {
        const [offset, bytes] = PLACES[transport][name];
        const read = Math.floor(Number(samples[at].axil_rdata) / 256 ** (offset % 4)) % 256 ** bytes;
        expect([samples[at].axil_rvalid, read], `${name} in cycle ${at}`).toEqual([1, value]);
      }
      for (const [at, outputs] of sights)
        expect(samples[at], `cycle ${at}`).toMatchObject(sampleOf(block, outputs));
      return samples;
    },
  };
  return self;
}
