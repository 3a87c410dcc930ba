import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { cyclesWith, type Sample } from "./samples.js";
import { driver, MRG_RXBUF, NO_VECTOR, QUEUES, TRANSPORTS, VERSION_1 } from "./virtio-registers.js";

const [USED_BUFFER, CONFIGURATION] = [1, 2];

describe.each(TRANSPORTS)("%s", (transport) => {
  test("each queue raises irq until the driver acknowledges that", () => {
    const d = driver(transport);
    for (const [queue] of QUEUES) {
      d.see({ irq: 0 });
      d.pulse({ raises: { [queue]: 1 } });
      d.see({ irq: 1 });
      d.expect("status", 0);
      d.expect("isr", USED_BUFFER);
      if (transport === "mmio") d.write("ack", USED_BUFFER);
      d.expect("isr", 0);
    }
    return d.run();
  });

  test("an interrupt that comes while the last is acknowledged is either seen or kept", async () => {
    const d = driver(transport);
    const ends = [0, 1, 2, 3].map((delay) => {
      d.script.at(d.now(), { raises: { transmit: 1 } }).at(d.pause(2) + delay, { raises: { receive: 1 } });
      if (transport === "pci") d.expect("isr", USED_BUFFER);
      else d.write("ack", USED_BUFFER);
      const end = d.pause(1);
      d.reset();
      return end;
    });
    const samples = await d.run();
    // A read takes effect two cycles after its request, and a write three.
    expect(ends.map((at) => samples[at].irq)).toEqual([0, 0, transport === "pci" ? 1 : 0, 1]);
  });

  test("a change of the link is a new generation, and interrupts only a live device with STATUS", () => {
    const d = driver(transport);
    let generation = 0;
    const change = (isr: number) => {
      d.hold({ linkUp: ++generation % 2 });
      d.pause(2);
      d.expect("isr", isr);
      d.expect("link", generation % 2);
      d.expect("generation", generation);
    };
    d.start([MRG_RXBUF, VERSION_1]);
    change(0);
    d.reset();
    d.negotiate();
    change(0);
    d.start();
    d.expect("isr", 0);
    change(CONFIGURATION);
    change(CONFIGURATION);
    return d.run();
  });
});

describe("MSI-X", () => {
  const CAUSES = ["config", ...QUEUES.map(([name]) => name)];
  const EVERY_QUEUE = { raises: { receive: 1, transmit: 1, control: 1 } };
  const vectorsIn = (samples: Sample[]) =>
    cyclesWith(samples, "msix_valid").map((cycle) => samples[cycle].msix_payload);

  /** A live device, and a vector for each of `CAUSES`. */
  function mapped(vectors: number[]) {
    const d = driver("pci");
    d.start();
    d.write("configVector", vectors[0]);
    for (const queue of range(3)) {
      d.write("select", queue);
      d.write("queueVector", vectors[1 + queue]);
    }
    // There is no such queue.
    d.write("select", 3);
    d.write("queueVector", 0);
    return d;
  }

  test.each([[[]], [[3, 2, 1, 0]], [[0, 3, 4, 1]], [[4, 4, 3, 4]], [[NO_VECTOR, 0x102, 1, 2]]])(
    "with the vectors %j, one outside the table is none, and each cause sends its own once",
    async (vectors: number[]) => {
      const d = vectors.length > 0 ? mapped(vectors) : driver("pci");
      const inTable = range(5).map((cause) => (vectors[cause] < 4 ? vectors[cause] : NO_VECTOR));
      d.expect("configVector", inTable[0]);
      for (const queue of range(4)) {
        d.write("select", queue);
        d.expect("queueVector", inTable[1 + queue]);
      }
      d.hold({ msixReady: 1 });
      // The spacing lets each cause meet each point of the round.
      for (const round of range(4)) {
        for (const cause of CAUSES) {
          if (cause === "config") d.hold({ linkUp: 1 - (round % 2) });
          else d.script.at(d.now(), { raises: { [cause]: 1 } });
          d.pause(10 + Number(cause === "config"));
        }
      }
      const sent = inTable.filter((vector) => vector !== NO_VECTOR);
      expect(vectorsIn(await d.run())).toEqual(range(4).flatMap(() => sent));
    },
  );

  test("a request holds until it is taken, and the causes that come meanwhile wait", async () => {
    const d = mapped([0, 1, 2, 3]);
    d.pulse({ raises: { transmit: 1 } });
    d.pause(8);
    d.pulse(EVERY_QUEUE);
    d.hold({ linkUp: 1 });
    const ready = d.pause(10);
    d.hold({ msixReady: 1 });
    const samples = await d.run();
    expect(samples.slice(ready - 10, ready)).toMatchObject(
      range(10).map(() => ({ msix_valid: 1, msix_payload: 2 })),
    );
    expect(vectorsIn(samples.slice(ready))).toEqual([2, 3, 0, 1, 2]);
  });

  test("busy queues take turns, at one request in two cycles", async () => {
    const d = mapped([0, 1, 2, 3]);
    d.hold({ ...EVERY_QUEUE, msixReady: 1 });
    const steady = d.pause(8);
    // A round is three requests, and a cycle for the cause that has none.
    const round = (await d.run()).slice(steady, steady + 7);
    expect(vectorsIn(round).sort()).toEqual([1, 2, 3]);
  });

  test("a cause that loses its vector while it waits sends nothing", async () => {
    const d = mapped([0, 1, 2, 3]);
    d.pulse({ raises: { receive: 1 } });
    d.pause(8);
    d.pulse({ raises: { control: 1 } });
    d.write("select", 2);
    d.write("queueVector", NO_VECTOR);
    const ready = d.pause(2);
    d.hold({ msixReady: 1 });
    expect(vectorsIn((await d.run()).slice(ready))).toEqual([1]);
  });

  test.each([
    ["until it is taken", 0, 100, 102],
    ["for 768 cycles at most, and leaves it standing", 0, 800, 769],
    ["no more once the bus has taken longer than that", 1100, 1110, 1101],
  ])("a reset waits for a request %s", async (_, quietAfter, takenAfter, clearsAfter) => {
    const d = mapped([0, 1, 2, 3]);
    d.hold({ busIsQuiet: 0 });
    d.pulse({ raises: { receive: 1 } });
    d.write("status", 0);
    const halted = d.now() - 1;
    d.script.from(halted + quietAfter, { busIsQuiet: 1 }).from(halted + takenAfter, { msixReady: 1 });
    const samples = await d.run();
    expect(cyclesWith(samples, "clears")).toEqual([halted + clearsAfter]);
    expect(vectorsIn(samples.slice(halted + takenAfter))).toEqual([1]);
  });

  test("the next reset does not wait for the same request again", async () => {
    const d = mapped([0, 1, 2, 3]);
    d.pulse({ raises: { receive: 1 } });
    d.write("status", 0);
    d.pause(800);
    d.reset();
    expect(cyclesWith(await d.run(), "clears")).toHaveLength(2);
  });

  test("no request starts after a reset", async () => {
    const d = mapped([0, 1, 2, 3]);
    d.hold({ msixReady: 1 });
    for (const delay of range(4)) {
      d.write("select", 0);
      d.write("queueVector", 3);
      d.pause(delay);
      d.write("status", 0);
      // Its turn may come in the reset's last cycle.
      d.script.at(d.now() + 7, EVERY_QUEUE);
      d.pause(16);
    }
    const samples = await d.run();
    expect(cyclesWith(samples, "clears").map((cycle) => samples[cycle + 1].msix_valid)).toEqual([0, 0, 0, 0]);
  });
});
