// The whole virtio device at work: how its three queues share it.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { onMachine, ringOf, SIZES } from "./virtio-machine.js";
import { elementOffset } from "./virtio-rings.js";

const OUTGOING = ["transmit", "control"] as const;
/** Long enough for the device to come to rest. */
const SETTLING = 50;

test("the transmit and the control queue each work alone, interrupt alone, and then leave the bus alone", () =>
  onMachine(function* (m) {
    for (const queues of [["transmit"], ["control"], OUTGOING] as const) {
      yield* m.start(queues);
      for (const queue of queues) {
        if (queue === "transmit") m.offerFrame(60);
        else m.offerCommand();
        yield* m.finish(queue);
        yield* m.pause(SETTLING);
        expect(m.log.interrupts.splice(0)).toEqual([queue]);
      }
      const accesses = m.log.accesses.length;
      yield* m.pause(20);
      expect(m.log.accesses).toHaveLength(accesses);
      expect(Math.min(...m.log.accesses)).toBe(ringOf(queues[0]).descriptors);
      yield* m.reset();
    }
  }));

test("an empty frame is used, though it is not sent", () =>
  onMachine(function* (m) {
    yield* m.start(["transmit"]);
    const [, frame] = [0, 60].map((length) => m.offerFrame(length));
    yield* m.finish("transmit");
    expect(m.log.frames).toEqual([frame]);
  }));

test("frames and commands share a slow memory, and each queue goes round a ring of its own size", () =>
  onMachine(function* (m) {
    m.latency = () => (m.random.uint32() % 4 ? 1 : 25);
    yield* m.start(OUTGOING, true);
    const frames: string[] = [];
    for (const round of range(SIZES.control + 2)) {
      frames.push(...range(2).map((frame) => m.offerFrame(60 + frame)));
      yield* m.notify("transmit");
      yield* m.pause(23 * round);
      const isAnswered = m.offerCommand();
      yield* m.finish("control");
      expect(isAnswered()).toBe(true);
      yield* m.until(() => m.used("transmit") === frames.length);
    }
    yield* m.pause(SETTLING);
    expect(m.log.frames).toEqual(frames);
    for (const queue of OUTGOING) {
      const availEvent = m.memory.readUInt16LE(ringOf(queue).used + elementOffset(SIZES[queue]));
      expect(availEvent, queue).toBe(m.available(queue));
    }
  }));

test("a command does not wait for a busy transmit queue, and endless notifications delay neither", () =>
  onMachine(function* (m) {
    yield* m.start(OUTGOING);
    const frames = range(8).map(() => m.offerFrame(60));
    while (m.log.frames.length === 0) yield* m.notify("transmit");
    const isAnswered = m.offerCommand();
    yield* m.notify("control");
    while (!isAnswered()) yield* m.notify("transmit");
    expect(m.log.frames.length).toBeLessThan(frames.length / 2 + 1);
    while (m.used("transmit") < frames.length) yield* m.notify("transmit");
    expect(m.log.frames).toEqual(frames);
  }));

test("a command does not wait for a stalled MAC, and even a long one leaves the waiting frames alone", () =>
  onMachine(function* (m) {
    yield* m.start(OUTGOING);
    m.held = { tready: 0 };
    // The store has 16 KiB. After the first frame it has no room for the longest, nor for this command.
    const frames = [8000, 60].map((length) => m.offerFrame(length));
    yield* m.notify("transmit");
    yield* m.until(() => m.used("transmit"));
    const isAnswered = m.offerCommand(8600);
    yield* m.finish("control");
    yield* m.pause(2 * SETTLING);
    expect([isAnswered(), m.used("transmit")]).toEqual([true, 1]);
    m.held = {};
    yield* m.until(() => m.log.frames.length === frames.length);
    expect(m.log.frames).toEqual(frames);
  }));

test("the receive path's reads are taken once each, and go to its descriptors or its available ring", () =>
  onMachine(function* (m) {
    yield* m.start(["receive"]);
    yield* m.pause(20);
    for (const part of ["descriptors", "available"] as const) {
      const payload = { isDescriptor: part === "descriptors", offset: 32, lastByte: 7 };
      m.log.accesses = [];
      m.held = { receive: { read: { payload, valid: 1 } } };
      yield* m.until(() => m.seen.to_receive_takes_read);
      m.held = { receive: { read: { payload } } };
      yield* m.pause(20);
      expect(m.log.accesses).toEqual([ringOf("receive")[part] + payload.offset]);
    }
  }));

test("a live device is showing until the driver has the receive queue's used index", () =>
  onMachine(function* (m) {
    yield* m.start(["receive"]);
    yield* m.pause(20);
    expect(m.seen.is_showing).toBe(0);
    m.held = { receive: { usedIndex: 1 } };
    yield;
    yield* m.until(() => !m.seen.is_showing);
    expect(m.used("receive")).toBe(1);
    yield* m.until(() => m.log.interrupts.includes("receive"));

    yield { receive: { faults: { writeError: 1 } } };
    yield { receive: { usedIndex: 2 } };
    expect(m.seen.is_showing).toBe(0);
  }));
