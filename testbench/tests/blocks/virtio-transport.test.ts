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
    const d = driver(transport);
    d.see(AT_REST);
    for (const bit of [1, 2, 4, 8, FAILED]) {
      d.accept();
      d.write("select", FEATURES_OK);
      d.expect("status", 0);
      d.write("status", bit);
      d.write("status", NEEDS_RESET | 0x30);
      d.expect("status", bit);
      d.see(AT_REST);
      d.reset();
    }
    d.start();
    d.see({ isLive: 0 }, -1);
    d.see({ ...AT_REST, isLive: 1 });
    return d.run();
  });

  test("FEATURES_OK needs VERSION_1 and MRG_RXBUF, and no feature that was not offered", () => {
    const d = driver(transport);
    const refused = [
      [MRG_RXBUF, 0],
      [0, VERSION_1],
      [MRG_RXBUF | 1, VERSION_1],
      [MRG_RXBUF, VERSION_1 | 4, 0],
      [MRG_RXBUF, VERSION_1, 1, 0],
    ];
    for (const words of [...refused, [MRG_RXBUF, VERSION_1, 0, 0]]) {
      d.negotiate(words);
      d.expect("status", refused.includes(words) ? DRIVER : FEATURES_OK);
      d.reset();
    }
    return d.run();
  });

  test("a fault stops a live device at once, and only the first is its cause", () => {
    const d = driver(transport);
    const every = Object.fromEntries(Object.keys(CAUSES).map((name) => [name, 1]));
    for (const [name, cause] of Object.entries(CAUSES)) {
      d.pulse({ faults: every });
      d.start();
      d.see({ ...AT_REST, isLive: 1 });
      d.pulse({ faults: { [name]: 1 } });
      d.see({ isLive: 0, isHalted: 1, cause });
      d.pulse({ faults: every });
      d.write("status", DRIVER_OK);
      d.expect("status", DRIVER_OK | NEEDS_RESET);
      d.see({ isLive: 0, isHalted: 1, clears: 0, cause, irq: 1 });
      d.reset();
    }
    return d.run();
  });

  test.each(QUEUES)(
    "a %s queue that cannot work fails the device, and never runs",
    async (queue, largest) => {
      const d = driver(transport);
      for (const [name, value] of [
        ["size", 0],
        ["size", 48],
        ["size", 2 * largest],
        ["descriptors", 8],
        ["available", 1],
        ["used", 2],
      ] as const) {
        d.start();
        d.write(
          "select",
          QUEUES.findIndex(([other]) => other === queue),
        );
        d.write(name, value);
        d.expect("status", DRIVER_OK);
        d.write("ready", 1);
        d.expect("status", DRIVER_OK | NEEDS_RESET);
        d.expect("isr", 2);
        d.see({ cause: BAD_QUEUE });
        d.reset();
      }
      d.see(AT_REST);
      expect(cyclesWith(await d.run(), `queues_${queue}_is_running`)).toEqual([]);
    },
  );

  test.each([0, 1, 2])(
    "disabling queue %i halts a live device, and reads back only when the bus is quiet",
    (queue) => {
      const d = driver(transport);
      d.hold({ busIsQuiet: 0 });
      d.write("select", queue);
      // Neither a device that is not live nor a queue that is not enabled has anything to stop.
      for (const ready of [1, 0]) {
        d.write("ready", ready);
        d.expect("ready", ready);
      }
      d.start();
      d.write("ready", 0);
      d.expect("ready", 0);
      for (const ready of [1, 1]) d.write("ready", ready);
      d.hold({ busIsQuiet: 1 });
      d.write("select", (queue + 1) % 3);
      d.expect("ready", 0);
      d.write("ready", 0);
      d.write("select", queue);
      d.see({ isLive: 1 });

      // The bus was quiet until now, but an access may have been granted in the last live cycle.
      d.write("ready", 0);
      d.hold({ busIsQuiet: 0 });
      d.expect("ready", 1);
      d.pulse({ busIsQuiet: 1 });
      d.expect("ready", 1);
      d.hold({ busIsQuiet: 1 });
      d.expect("ready", 0);
      d.see({ ...AT_REST, isHalted: 1 });
      return d.run();
    },
  );

  test("a reset halts the device, lets it settle for 8 cycles, and is over when its write is answered", async () => {
    const d = driver(transport);
    d.start();
    d.write("status", 0);
    const halted = d.now() - 1;
    d.see({ isLive: 1, isHalted: 0 }, -2);
    d.see({ isLive: 0, isHalted: 1 }, -1);
    const samples = await d.run();
    expect(cyclesWith(samples, "clears")).toEqual([halted + 9]);
    expect(cyclesWith(samples, "axil_bvalid").filter((at) => at >= halted)).toEqual([halted + 10]);
    expect(cyclesWith(samples, "axil_awready").find((at) => at >= halted)).toBe(halted + 11);
    expect(samples[halted + 10]).toMatchObject({ is_halted: 0, is_live: 0, features_mrg_rxbuf: 0 });
  });

  test("a reset that waits for the bus is answered in the end, and the status shows it", async () => {
    const d = driver(transport);
    d.negotiate();
    const start = d.now();
    d.hold({ busIsQuiet: 0 });
    d.write("status", 0);
    d.pause(800);
    d.expect("status", FEATURES_OK);
    d.hold({ busIsQuiet: 1 });
    d.expect("status", 0);
    const held = (await d.run()).slice(start).findIndex((sample) => sample.axil_bvalid) - (WRITE_CYCLES - 1);
    expect(held).toBe(transport === "pci" ? 16 : 768);
  });
});

test("a status that is written during a reset is ignored", () => {
  const d = driver("pci");
  d.accept();
  d.hold({ busIsQuiet: 0 });
  d.reset();
  d.write("status", DRIVER_OK | FAILED);
  d.expect("status", 0);
  return d.run();
});
