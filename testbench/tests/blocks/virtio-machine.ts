// A machine around the virtio device: a memory, a MAC, the receive path's write port, and a driver.
// What the driver does is a generator, which yields once for each cycle.
import { expect } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { QUEUE_NAMES, type QueueName } from "../../../hdl/rsc/virtio/layout.js";
import { Random } from "../../traffic/random.js";
import { bytesIn } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { onBench } from "./driver.js";
import { flatten, type Stimulus } from "./ports.js";
import { sampleOf, type Sample } from "./samples.js";
import { DRIVER_OK, FEATURES_OK, MRG_RXBUF, PLACES, VERSION_1 } from "./virtio-registers.js";
import { DESCRIPTOR_BYTES, entryOffset, FLAGS } from "./virtio-rings.js";

const BEAT_BYTES = VIRTIO_CORE.dataWidth / 8;
const [GUEST_CSUM, CTRL_GUEST_OFFLOADS, CTRL_VQ, EVENT_IDX] = [1 << 1, 1 << 2, 1 << 17, 1 << 29];
/** Nothing lies below the rings. */
const [RINGS, BUFFERS] = [0x1000, 0x4000];
export const SIZES = { receive: 16, transmit: 32, control: 4 };
export const ringOf = (queue: QueueName) => {
  const base = RINGS + 0x1000 * QUEUE_NAMES.indexOf(queue);
  return { descriptors: base, available: base + 0x400, used: base + 0x800 };
};

export type Steps<T = void> = Generator<Stimulus | undefined, T>;
type Part = { bytes: Buffer; flags?: number; next?: number };

export class Machine {
  readonly random = new Random(1);
  readonly memory = Buffer.alloc(0x10000);
  /** The cycle that has just run. */
  seen: Sample = {};
  /** Inputs that stand in for the usual ones. */
  held: Stimulus = {};
  latency = () => 2;
  /** The addresses that were read or written, the frames that were sent, and the queues that interrupted. */
  log = { accesses: [] as number[], frames: [] as string[], interrupts: [] as QueueName[] };
  private now = 0;
  private beats: { id: number; address: number; last: boolean; due: number }[] = [];
  private writes: { address: number; bytes: Buffer; due: number }[] = [];
  private frame = "";
  private free = BUFFERS;
  private nextIds = { receive: 0, transmit: 0, control: 0 };

  /** Takes what the device did in the cycle before, and gives the next inputs. */
  answer(seen: Sample): Stimulus {
    const { log, memory } = this;
    const bytesOf = (port: string) => Buffer.from(bytesIn(seen[port] ?? 0, BEAT_BYTES));
    [this.seen, this.now] = [seen, this.now + 1];
    if (seen.r_valid && seen.rready) this.beats.shift();
    if (seen.ar_valid && seen.arready) {
      const [id, address, last] = [seen.ar_id, seen.ar_addr, seen.ar_len].map(Number);
      const [first, due] = [address - (address % BEAT_BYTES), this.now + this.latency()];
      log.accesses.push(address);
      for (const beat of range(last + 1))
        this.beats.push({ id, address: first + BEAT_BYTES * beat, last: beat === last, due });
    }
    if (seen.to_receive_write_valid && seen.receive_takes_write && !seen.to_receive_stops_writes) {
      const address = Number(seen.to_receive_write_payload_address);
      const bytes = bytesOf("to_receive_write_payload_data");
      const length = Number(seen.to_receive_write_payload_bytes);
      log.accesses.push(address);
      this.writes.push({ address, bytes: bytes.subarray(0, length), due: this.now + this.latency() });
    }
    if (seen.axis_tvalid && seen.tready) {
      this.frame += bytesOf("axis_tdata").toString("hex", 0, 32 - Math.clz32(Number(seen.axis_tkeep)));
      if (seen.axis_tlast) {
        log.frames.push(this.frame);
        this.frame = "";
      }
    }
    if (seen.msix_valid) log.interrupts.push(QUEUE_NAMES[Number(seen.msix_payload)]);
    if (seen.rst) [this.beats, this.writes] = [[], []];

    const isStopped = !seen.to_receive_queue_is_running && this.writes.length === 0;
    const written = this.writes[0]?.due <= this.now ? this.writes.shift() : undefined;
    written?.bytes.copy(memory, written.address);
    const beat = this.beats[0]?.due <= this.now ? this.beats[0] : undefined;
    const words = beat && [0, 8].map((offset) => memory.readBigUInt64LE(beat.address + offset));
    return {
      ...{ axil: { bready: 1, rready: 1 }, arready: 1, tready: 1, msixReady: 1 },
      r: beat && words ? { valid: 1, id: beat.id, last: beat.last, data: words[0] | (words[1] << 64n) } : {},
      receive: { takesWrite: 1, writeIsDone: !!written, isSettled: 1, isStopped },
    };
  }

  *pause(cycles: number): Steps {
    for (let cycle = 0; cycle < cycles; cycle++) yield;
  }

  *until(holds: () => unknown): Steps {
    while (!holds()) yield;
  }

  *write(name: string, value: number): Steps {
    const [awaddr, bytes] = PLACES.pci[name];
    const [wdata, wstrb] = [value * 256 ** (awaddr % 4), (2 ** bytes - 1) << (awaddr % 4)];
    yield { axil: { awaddr, wdata, wstrb, awvalid: 1, wvalid: 1 } };
    yield* this.until(() => this.seen.axil_bvalid);
  }

  *status(): Steps<number> {
    yield { axil: { araddr: PLACES.pci.status[0], arvalid: 1 } };
    yield* this.until(() => this.seen.axil_rvalid);
    return Number(this.seen.axil_rdata) & 255;
  }

  *reset(): Steps {
    yield* this.write("status", 0);
    while (yield* this.status());
  }

  /** Sets up these queues on empty rings, each with its number as its vector. */
  *start(queues: readonly QueueName[], hasEventIndex = false): Steps {
    const features = MRG_RXBUF | GUEST_CSUM | CTRL_GUEST_OFFLOADS | CTRL_VQ | (hasEventIndex ? EVENT_IDX : 0);
    this.memory.fill(0);
    this.log = { accesses: [], frames: [], interrupts: [] };
    [this.free, this.nextIds] = [BUFFERS, { receive: 0, transmit: 0, control: 0 }];
    yield* this.write("features", features);
    yield* this.write("featuresSelect", 1);
    yield* this.write("features", VERSION_1);
    yield* this.write("status", FEATURES_OK);
    for (const queue of queues) {
      const select = QUEUE_NAMES.indexOf(queue);
      const registers = { select, size: SIZES[queue], ...ringOf(queue), queueVector: select, ready: 1 };
      for (const [name, value] of Object.entries(registers)) yield* this.write(name, value);
    }
    yield* this.write("status", DRIVER_OK);
  }

  notify = (queue: QueueName) => this.write("notify", QUEUE_NAMES.indexOf(queue));
  used = (queue: QueueName) => this.memory.readUInt16LE(ringOf(queue).used + 2);
  available = (queue: QueueName) => this.memory.readUInt16LE(ringOf(queue).available + 2);
  setAvailable = (queue: QueueName, index: number) =>
    this.memory.writeUInt16LE(index, ringOf(queue).available + 2);

  /** Notifies the queue, and waits until all that it was offered is used. */
  *finish(queue: QueueName): Steps {
    yield* this.notify(queue);
    yield* this.until(() => this.used(queue) === this.available(queue));
  }

  /** Makes a chain available, and gives the address of its last byte. */
  offer(queue: QueueName, parts: Part[], head = this.nextIds[queue]) {
    const [{ descriptors, available }, size, index] = [ringOf(queue), SIZES[queue], this.available(queue)];
    parts.forEach(({ bytes, flags = 0, next }, place) => {
      const at = descriptors + DESCRIPTOR_BYTES * this.nextIds[queue];
      this.nextIds[queue] = (this.nextIds[queue] + 1) % size;
      this.memory.writeUInt32LE(this.free, at);
      this.memory.writeUInt32LE(bytes.length, at + 8);
      this.memory.writeUInt16LE(flags | (place < parts.length - 1 ? FLAGS.next : 0), at + 12);
      this.memory.writeUInt16LE(next ?? this.nextIds[queue], at + 14);
      this.free += bytes.copy(this.memory, this.free);
    });
    this.memory.writeUInt16LE(head, available + entryOffset(index % size));
    this.setAvailable(queue, index + 1);
    return this.free - 1;
  }

  /** Offers a frame in two buffers, the first with the 12 bytes of header. Gives it as the MAC should get it. */
  offerFrame(length: number) {
    const bytes = Buffer.from(range(12 + length).map(() => this.random.uint32() & 255));
    this.offer("transmit", [{ bytes: bytes.subarray(0, 19) }, { bytes: bytes.subarray(19) }]);
    return bytes.toString("hex", 12);
  }

  /** Offers the command that turns all offloads off. Gives a way to ask whether its answer, OK, is there. */
  offerCommand(length = 10) {
    const parts = [
      { bytes: Buffer.alloc(length).fill(5, 0, 1) },
      { bytes: Buffer.of(255), flags: FLAGS.write },
    ];
    const answer = this.offer("control", parts);
    return () => this.memory[answer] === 0;
  }
}

/** Runs until the driver is done, which must be within `cycles`. */
export async function onMachine(drive: (machine: Machine) => Steps, cycles = 3000) {
  const machine = new Machine();
  const steps = drive(machine);
  const device = blocksOf(VIRTIO_CORE).block("device");
  await onBench(device, async (bench) => {
    for (let seen: Sample = {}; ;) {
      const usual = machine.answer(seen);
      const { done, value } = steps.next();
      if (done) return;
      if (bench.now === cycles) throw new Error("The driver still waits.");
      const inputs = Object.fromEntries([usual, machine.held, value ?? {}].flatMap((some) => flatten(some)));
      seen = { ...sampleOf(device, inputs), ...(await bench.step(inputs)) };
    }
  });
  expect(machine.log.accesses.filter((address) => !(address >= RINGS))).toEqual([]);
}
