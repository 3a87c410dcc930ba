// The device's life: its status, faults and resets.
import { describe, expect, test } from "vitest";
import { cyclesWith } from "./samples.js";
import {
  driver,
  DRIVER,
  DRIVER_OK,
  FAILED,
  FEATURES_OK,
  MRG_RXBUF,
  NEEDS_RESET,
  QUEUES,
  TRANSPORTS,
  VERSION_1,
  WRITE_CYCLES,
} from "./virtio-registers.js";

/** The bits of `cause`, as docs/interface.md lists them. */
const CAUSES = { readError: 1, writeError: 2, badIndex: 8, badChain: 16, badDirection: 32, shortBuffer: 64 };
const BAD_QUEUE = 4;
const AT_REST = { isLive: 0, isHalted: 0, clears: 0, cause: 0, irq: 0 };

describe.each(TRANSPORTS)("%s", (transport) => {
  test("the status keeps each bit that the driver may set, and the device is live only with both OKs", () => {
    const guest = driver(transport);
    guest.see(AT_REST);
    for (const bit of [1, 2, 4, 8, FAILED]) {
      guest.accept();
      guest.write("select", FEATURES_OK);
      guest.expect("status", 0);
      guest.write("status", bit);
      guest.write("status", NEEDS_RESET | 0x30);
      guest.expect("status", bit);
      guest.see(AT_REST);
      guest.reset();
    }
    guest.start();
    guest.see({ isLive: 0 }, -1);
    guest.see({ ...AT_REST, isLive: 1 });
    return guest.run();
  });

  test("FEATURES_OK needs VERSION_1 and MRG_RXBUF, and no feature that was not offered", () => {
    const guest = driver(transport);
    const refused = [
      [MRG_RXBUF, 0],
      [0, VERSION_1],
      [MRG_RXBUF | 1, VERSION_1],
      [MRG_RXBUF, VERSION_1 | 4, 0],
      [MRG_RXBUF, VERSION_1, 1, 0],
    ];
    for (const words of [...refused, [MRG_RXBUF, VERSION_1, 0, 0]]) {
      guest.negotiate(words);
      guest.expect("status", refused.includes(words) ? DRIVER : FEATURES_OK);
      guest.reset();
    }
    return guest.run();
  });

  test("a fault stops a live device at once, and only the first is its cause", () => {
    const guest = driver(transport);
    const every = Object.fromEntries(Object.keys(CAUSES).map((name) => [name, 1]));
    for (const [name, cause] of Object.entries(CAUSES)) {
      guest.pulse({ faults: every });
      guest.start();
      guest.see({ ...AT_REST, isLive: 1 });
      guest.pulse({ faults: { [name]: 1 } });
      guest.see({ isLive: 0, isHalted: 1, cause });
      guest.pulse({ faults: every });
      guest.write("status", DRIVER_OK);
      guest.expect("status", DRIVER_OK | NEEDS_RESET);
      guest.see({ isLive: 0, isHalted: 1, clears: 0, cause, irq: 1 });
      guest.reset();
    }
    return guest.run();
  });

  test.each(QUEUES)(
    "a %s queue that cannot work fails the device, and never runs",
    async (queue, largest) => {
      const guest = driver(transport);
      for (const [name, value] of [
        ["size", 0],
        ["size", 48],
        ["size", 2 * largest],
        ["descriptors", 8],
        ["available", 1],
        ["used", 2],
      ] as const) {
        guest.start();
        guest.write(
          "select",
          QUEUES.findIndex(([other]) => other === queue),
        );
        guest.write(name, value);
        guest.expect("status", DRIVER_OK);
        guest.write("ready", 1);
        guest.expect("status", DRIVER_OK | NEEDS_RESET);
        guest.expect("isr", 2);
        guest.see({ cause: BAD_QUEUE });
        guest.reset();
      }
      guest.see(AT_REST);
      expect(cyclesWith(await guest.run(), `queues_${queue}_is_running`)).toEqual([]);
    },
  );

  test.each([0, 1, 2])(
    "disabling queue %i halts a live device, and reads back only when the bus is quiet",
    async (queue) => {
      const guest = driver(transport);
      guest.hold({ busIsQuiet: 0 });
      guest.write("select", queue);
      // Neither a device that is not live nor a queue that is not enabled has anything to stop.
      for (const ready of [1, 0]) {
        guest.write("ready", ready);
        guest.expect("ready", ready);
      }
      guest.start();
      guest.write("ready", 0);
      guest.expect("ready", 0);
      for (const ready of [1, 1]) guest.write("ready", ready);
      guest.hold({ busIsQuiet: 1 });
      guest.write("select", (queue + 1) % 3);
      guest.expect("ready", 0);
      guest.write("ready", 0);
      guest.write("select", queue);
      guest.see({ isLive: 1 });

      // The bus was quiet until now, but an access may have been granted in the last live cycle.
      guest.write("ready", 0);
      guest.hold({ busIsQuiet: 0 });
      guest.expect("ready", 1);
      guest.pulse({ busIsQuiet: 1 });
      guest.expect("ready", 1);
      guest.hold({ busIsQuiet: 1 });
      guest.expect("ready", 0);
      guest.see({ ...AT_REST, isHalted: 1 });
      await guest.run();
    },
  );

  test("a reset halts the device, lets it settle for 8 cycles, and is over when its write is answered", async () => {
    const guest = driver(transport);
    guest.start();
    guest.write("status", 0);
    const halted = guest.now() - 1;
    guest.see({ isLive: 1, isHalted: 0 }, -2);
    guest.see({ isLive: 0, isHalted: 1 }, -1);
    const samples = await guest.run();
    expect(cyclesWith(samples, "clears")).toEqual([halted + 9]);
    expect(cyclesWith(samples, "axil_bvalid").filter((at) => at >= halted)).toEqual([halted + 10]);
    expect(cyclesWith(samples, "axil_awready").find((at) => at >= halted)).toBe(halted + 11);
    expect(samples[halted + 10]).toMatchObject({ is_halted: 0, is_live: 0, features_mrg_rxbuf: 0 });
  });

  test("a reset that waits for the bus is answered in the end, and the status shows it", async () => {
    const guest = driver(transport);
    guest.negotiate();
    const start = guest.now();
    guest.hold({ busIsQuiet: 0 });
    guest.write("status", 0);
    guest.pause(800);
    guest.expect("status", FEATURES_OK);
    guest.hold({ busIsQuiet: 1 });
    guest.expect("status", 0);
    const held =
      (await guest.run()).slice(start).findIndex((sample) => sample.axil_bvalid) - (WRITE_CYCLES - 1);
    expect(held).toBe(transport === "pci" ? 16 : 768);
  });
});

test("a status that is written during a reset is ignored", () => {
  const guest = driver("pci");
  guest.accept();
  guest.hold({ busIsQuiet: 0 });
  guest.reset();
  guest.write("status", DRIVER_OK | FAILED);
  guest.expect("status", 0);
  return guest.run();
});
