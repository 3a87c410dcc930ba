// The whole virtio device when it stops: for a fault, or for a reset.
import { expect, test } from "vitest";
import { FAULTS, QUEUE_NAMES, type FaultName } from "../../../hdl/rsc/virtio/layout.js";
import { onMachine, SIZES, type Machine, type Steps } from "./virtio-machine.js";
import { FLAGS } from "./virtio-rings.js";

function* expectFault(m: Machine, fault: FaultName): Steps {
  yield* m.until(() => m.seen.cause);
  expect(Object.keys(FAULTS).filter((_, bit) => Number(m.seen.cause) & (1 << bit))).toEqual([fault]);
  yield* m.reset();
}

test("each fault that the receive path finds gives its cause", () =>
  onMachine(function* (m) {
    // prettier-ignore
    const causes = {
      idOutOfRange: "badIndex", idRepeated: "badIndex", chained: "badChain", readOnly: "badDirection",
      tooShort: "shortBuffer", writeError: "writeError",
    } as const;
    for (const [fault, cause] of Object.entries(causes)) {
      yield* m.start([]);
      yield { receive: { faults: { [fault]: 1 } } };
      yield* expectFault(m, cause);
    }
  }));

test("each mistake in a ring gives its cause, and so does a failed read", () =>
  onMachine(function* (m) {
    const bytes = Buffer.alloc(20);
    const mistakes = [
      ["transmit", "readError", () => (m.held = { r: { resp: 2 } })],
      ["receive", "badIndex", () => m.setAvailable("receive", SIZES.receive + 1)],
      ["transmit", "badIndex", () => m.setAvailable("transmit", SIZES.transmit + 1)],
      [
        "transmit",
        "badIndex",
        () => m.offer("transmit", [{ bytes, flags: FLAGS.next, next: SIZES.transmit }]),
      ],
      // No control queue is large enough for this head.
      ["control", "badIndex", () => m.offer("control", [{ bytes }], 64)],
      ["transmit", "badChain", () => m.offer("transmit", [{ bytes, flags: FLAGS.indirect }])],
      ["transmit", "badDirection", () => m.offer("transmit", [{ bytes, flags: FLAGS.write }])],
      ["control", "shortBuffer", () => m.offer("control", [{ bytes }])],
    ] as const;
    for (const [queue, cause, make] of mistakes) {
      yield* m.start([queue]);
      make();
      yield* expectFault(m, cause);
      m.held = {};
    }
  }));

test("a reset waits for a read's answer, for a write to be taken, and for the receive path", () =>
  onMachine(function* (m) {
    const holdUps = [{ r: { valid: 0 } }, { receive: { takesWrite: 0 } }, { receive: { isStopped: 0 } }];
    for (const holdUp of holdUps) {
      m.held = holdUp;
      yield* m.start(["transmit"], true);
      yield* m.pause(25);
      yield* m.write("status", 0);
      expect(yield* m.status()).not.toBe(0);
      m.held = {};
      yield* m.pause(10);
      expect(yield* m.status()).toBe(0);
    }
  }));

test("after a reset in mid-work, by the driver or by rst, the device works like a new one", () =>
  onMachine(function* (m) {
    /** Uses every queue, and ends in the middle of a long command. */
    function* work(): Steps<number[]> {
      yield* m.start(QUEUE_NAMES);
      expect(m.seen).toMatchObject({ to_receive_queue_has_guest_checksum: 1, is_showing: 0 });
      m.setAvailable("receive", 3);
      const [frame, isAnswered] = [m.offerFrame(60), m.offerCommand()];
      m.held = { receive: { usedIndex: 2 } };
      yield* m.finish("transmit");
      yield* m.finish("control");
      expect([m.log.frames, isAnswered(), m.used("receive")]).toEqual([[frame], true, 2]);
      m.offerCommand(500);
      yield* m.notify("control");
      yield* m.until(() => m.seen.r_id);
      yield* m.pause(3);
      m.held = {};
      return m.log.accesses.slice();
    }
    const whenNew = yield* work();
    yield* m.reset();
    expect(yield* work()).toEqual(whenNew);
    yield { rst: 1 };
    expect(yield* work()).toEqual(whenNew);
  }));
