import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { cyclesWith, type Sample } from "./samples.js";
import { driver, MRG_RXBUF, NO_VECTOR, QUEUES, TRANSPORTS, VERSION_1 } from "./virtio-registers.js";

const [USED_BUFFER, CONFIGURATION] = [1, 2];

describe.each(TRANSPORTS)("%s", (transport) => {
  test("each queue raises irq until the driver acknowledges that", () => {
    const guest = driver(transport);
    for (const [queue] of QUEUES) {
      guest.see({ irq: 0 });
      guest.pulse({ raises: { [queue]: 1 } });
      guest.see({ irq: 1 });
      guest.expect("status", 0);
      guest.expect("isr", USED_BUFFER);
      if (transport === "mmio") guest.write("ack", USED_BUFFER);
      guest.expect("isr", 0);
    }
    return guest.run();
  });

  test("an interrupt that comes while the last is acknowledged is either seen or kept", async () => {
    const guest = driver(transport);
    const ends = [0, 1, 2, 3].map((delay) => {
      guest.script
        .at(guest.now(), { raises: { transmit: 1 } })
        .at(guest.pause(2) + delay, { raises: { receive: 1 } });
      if (transport === "pci") guest.expect("isr", USED_BUFFER);
      else guest.write("ack", USED_BUFFER);
      const end = guest.pause(1);
      guest.reset();
      return end;
    });
    const samples = await guest.run();
    // A read takes effect two cycles after its request, and a write three.
    expect(ends.map((at) => samples[at].irq)).toEqual([0, 0, transport === "pci" ? 1 : 0, 1]);
  });

  test("a change of the link is a new generation, and interrupts only a live device with STATUS", () => {
    const guest = driver(transport);
    let generation = 0;
    const change = (isr: number) => {
      guest.hold({ linkUp: ++generation % 2 });
      guest.pause(2);
      guest.expect("isr", isr);
      guest.expect("link", generation % 2);
      guest.expect("generation", generation);
    };
    guest.start([MRG_RXBUF, VERSION_1]);
    change(0);
    guest.reset();
    guest.negotiate();
    change(0);
    guest.start();
    guest.expect("isr", 0);
    change(CONFIGURATION);
    change(CONFIGURATION);
    return guest.run();
  });
});

describe("MSI-X", () => {
  const CAUSES = ["config", ...QUEUES.map(([name]) => name)];
  const EVERY_QUEUE = { raises: { receive: 1, transmit: 1, control: 1 } };
  const vectorsIn = (samples: Sample[]) =>
    cyclesWith(samples, "msix_valid").map((cycle) => samples[cycle].msix_payload);

  /** A live device, and a vector for each of `CAUSES`. */
  function mapped(vectors: number[]) {
    const guest = driver("pci");
    guest.start();
    guest.write("configVector", vectors[0]);
    for (const queue of range(3)) {
      guest.write("select", queue);
      guest.write("queueVector", vectors[1 + queue]);
    }
    // There is no such queue.
    guest.write("select", 3);
    guest.write("queueVector", 0);
    return guest;
  }

  test.each([[[]], [[3, 2, 1, 0]], [[0, 3, 4, 1]], [[4, 4, 3, 4]], [[NO_VECTOR, 0x102, 1, 2]]])(
    "with the vectors %j, one outside the table is none, and each cause sends its own once",
    async (vectors: number[]) => {
      const guest = vectors.length > 0 ? mapped(vectors) : driver("pci");
      const inTable = range(5).map((cause) => (vectors[cause] < 4 ? vectors[cause] : NO_VECTOR));
      guest.expect("configVector", inTable[0]);
      for (const queue of range(4)) {
        guest.write("select", queue);
        guest.expect("queueVector", inTable[1 + queue]);
      }
      guest.hold({ msixReady: 1 });
      // The spacing lets each cause meet each point of the round.
      for (const round of range(4)) {
        for (const cause of CAUSES) {
          if (cause === "config") guest.hold({ linkUp: 1 - (round % 2) });
          else guest.script.at(guest.now(), { raises: { [cause]: 1 } });
          guest.pause(10 + Number(cause === "config"));
        }
      }
      const sent = inTable.filter((vector) => vector !== NO_VECTOR);
      expect(vectorsIn(await guest.run())).toEqual(range(4).flatMap(() => sent));
    },
  );

  test("a request holds until it is taken, and the causes that come meanwhile wait", async () => {
    const guest = mapped([0, 1, 2, 3]);
    guest.pulse({ raises: { transmit: 1 } });
    guest.pause(8);
    guest.pulse(EVERY_QUEUE);
    guest.hold({ linkUp: 1 });
    const ready = guest.pause(10);
    guest.hold({ msixReady: 1 });
    const samples = await guest.run();
    expect(samples.slice(ready - 10, ready)).toMatchObject(
      range(10).map(() => ({ msix_valid: 1, msix_payload: 2 })),
    );
    expect(vectorsIn(samples.slice(ready))).toEqual([2, 3, 0, 1, 2]);
  });

  test("busy queues take turns, at one request in two cycles", async () => {
    const guest = mapped([0, 1, 2, 3]);
    guest.hold({ ...EVERY_QUEUE, msixReady: 1 });
    const steady = guest.pause(8);
    // A round is three requests, and a cycle for the cause that has none.
    const round = (await guest.run()).slice(steady, steady + 7);
    expect(vectorsIn(round).sort()).toEqual([1, 2, 3]);
  });

  test("a cause that loses its vector while it waits sends nothing", async () => {
    const guest = mapped([0, 1, 2, 3]);
    guest.pulse({ raises: { receive: 1 } });
    guest.pause(8);
    guest.pulse({ raises: { control: 1 } });
    guest.write("select", 2);
    guest.write("queueVector", NO_VECTOR);
    const ready = guest.pause(2);
    guest.hold({ msixReady: 1 });
    expect(vectorsIn((await guest.run()).slice(ready))).toEqual([1]);
  });

  test.each([
    ["until it is taken", 0, 100, 102],
    ["for 768 cycles at most, and leaves it standing", 0, 800, 769],
    ["no more once the bus has taken longer than that", 1100, 1110, 1101],
  ])("a reset waits for a request %s", async (_, quietAfter, takenAfter, clearsAfter) => {
    const guest = mapped([0, 1, 2, 3]);
    guest.hold({ busIsQuiet: 0 });
    guest.pulse({ raises: { receive: 1 } });
    guest.write("status", 0);
    const halted = guest.now() - 1;
    guest.script.from(halted + quietAfter, { busIsQuiet: 1 }).from(halted + takenAfter, { msixReady: 1 });
    const samples = await guest.run();
    expect(cyclesWith(samples, "clears")).toEqual([halted + clearsAfter]);
    expect(vectorsIn(samples.slice(halted + takenAfter))).toEqual([1]);
  });

  test("the next reset does not wait for the same request again", async () => {
    const guest = mapped([0, 1, 2, 3]);
    guest.pulse({ raises: { receive: 1 } });
    guest.write("status", 0);
    guest.pause(800);
    guest.reset();
    expect(cyclesWith(await guest.run(), "clears")).toHaveLength(2);
  });

  test("no request starts after a reset", async () => {
    const guest = mapped([0, 1, 2, 3]);
    guest.hold({ msixReady: 1 });
    for (const delay of range(4)) {
      guest.write("select", 0);
      guest.write("queueVector", 3);
      guest.pause(delay);
      guest.write("status", 0);
      // Its turn may come in the reset's last cycle.
      guest.script.at(guest.now() + 7, EVERY_QUEUE);
      guest.pause(16);
    }
    const samples = await guest.run();
    expect(cyclesWith(samples, "clears").map((cycle) => samples[cycle + 1].msix_valid)).toEqual([0, 0, 0, 0]);
  });
});
