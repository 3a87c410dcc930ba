// Each check must be able to fail. Here the machines are scripts, which answer as a faulty core would make them.
import { afterEach, describe, expect, test, vi } from "vitest";
import { checkIdentity } from "../../guest/checks/identity.js";
import { checkModerated } from "../../guest/checks/moderation.js";
import { checkHashed, checkSpread, steeringOf } from "../../guest/checks/queues.js";
import { sentRight } from "../../guest/checks/traffic.js";
import { measure } from "../../guest/meter.js";
import type { Network } from "../../guest/network.js";
import { sendCounted, sendDatagrams, sendHashed, streamHash } from "../../guest/transfers.js";
import { watch } from "../../guest/watch.js";

const TRANSFER = { from: "peer", to: "guest", ipVersion: 4, connections: 2, bytes: 200_002 } as const;
const answering = (...lines: string[]) => ({ run: async () => lines });
const network = (parts: object) => parts as Network;

test.each([
  ["swapped", [streamHash(1, 100_001), streamHash(0, 100_001)], /Connection 0 sent/],
  ["a byte short", [streamHash(0, 100_001), streamHash(1, 100_000)], /Connection 1 sent/],
  ["missing", [streamHash(0, 100_001)], /none arrived/],
])("a stream that is %s fails", async (_, hashes, message) => {
  await expect(sendHashed(network({ peer: answering(...hashes) }), TRANSFER)).rejects.toThrow(message);
});

test("a wrong count of bytes fails", async () => {
  await expect(sendCounted(network({ peer: answering("100001", "7") }), TRANSFER)).rejects.toThrow(
    /100008 arrived/,
  );
});

test.each([
  ["9 9 abc  -", false, /9 arrived/],
  ["10 10 abd  -", false, /not those that were sent/],
  ["10 10 abc  -", true, /in 10 reads/],
  ["10 3 abc  -", false, /in 3 reads/],
])("datagrams that arrive as %j fail", async (answer, withGro, message) => {
  const hosts = network({ peer: answering("abc  -"), guest: answering(answer) });
  await expect(sendDatagrams(hosts, { ...TRANSFER, count: 10, withGro })).rejects.toThrow(message);
});

describe("100 frames, of which 90 merge into 3 units,", () => {
  function measured(packets: number, refused = 0, taint = 0, transmitDrops = 0) {
    let done = 0;
    const counters = { coalescedPkts: 90, coalesceEvents: 3, lengthDrops: 0, transmitDrops };
    const card = {
      status: async () => ({ framesIn: 100 * done, framesOut: 0, framesLost: 0, isAtRest: true }),
      read: async (name) => counters[name] * done,
    };
    const run = async (command) => {
      if (command.includes("snmp")) return ["Tcp: InSegs", "Tcp: 0"];
      if (command.includes("interrupts"))
        return [` 25: ${2 * done} 0 0 ${3 * done} PCI-MSIX 1-edge virtio0-input.0`];
      return [packets, 0, 0, refused, taint].map((count) => String(count * done));
    };
    const guest = { run, instructions: async () => 1000 * done };
    return measure(network({ card, guest }), async () => void (done = 1));
  }

  test("are 13 packets", async () => {
    expect(await measured(13)).toMatchObject({ frames: 100, packets: 13, interrupts: 5, instructions: 1000 });
  });
  test("fail if one is missing", () => expect(measured(12)).rejects.toThrow(/became 13 packets, but .* 12/));
  test("fail if the driver refuses one", () => expect(measured(13, 1)).rejects.toThrow(/refused 1/));
  test("fail if the kernel warns", () => expect(measured(13, 0, 512)).rejects.toThrow(/warning/));
  test("fail if the core returns one unsent", () =>
    expect(measured(13, 0, 0, 1)).rejects.toThrow(/refused to send 1/));
});

test.each([
  ["one that changes its queue", ["40000 0", "40002 1", "40000 1"], 2, /port 40000 arrived on more than one/],
  ["all on one queue of two", ["40000 1", "40002 1"], 2, /arrived on 1\./],
  ["one on a queue that is not in use", ["40000 0", "40002 1"], 1, /arrived on 0, 1\./],
])("connections fail with %s", (_, lines, queues, message) => {
  expect(() => checkSpread(steeringOf(lines), queues)).toThrow(message);
});

test.each([4, 6] as const)("an IPv%i connection passes on only one queue", (ipVersion) => {
  const table = Array.from({ length: 128 }, (_, entry) => entry);
  const passes = (queue) => {
    try {
      checkHashed(new Map([[40000, queue]]), ipVersion, table);
      return true;
    } catch {
      return false;
    }
  };
  expect(table.filter(passes)).toHaveLength(1);
});

test("more interrupts than the moderation allows fail", () => {
  checkModerated([0, 11, 4], 5000, 0);
  expect(() => checkModerated([0, 12, 4], 5000, 0)).toThrow(/12 times, where its moderation allows 11/);
});

test.each([
  [3, 20, /3 segments with a wrong checksum/],
  [0, 139, /139 packets became 140 frames/],
])("sending fails with %i wrong checksums and %i packets", async (wrong, packetsTransmitted, message) => {
  const hosts = network({
    guest: answering("Tcp: InCsumErrors", `Tcp: ${wrong}`),
    options: { transmitOffloads: "segmentation" },
  });
  const taken = { framesTransmitted: 140, packetsTransmitted } as Parameters<typeof sentRight>[2];
  await expect(sentRight(hosts, TRANSFER, taken)).rejects.toThrow(message);
});

test("an address that is not the card's fails", async () => {
  const hosts = network({
    guest: answering("57:46:35:24:13:02"),
    macAddress: "02:13:24:35:46:57",
    options: {},
  });
  await expect(checkIdentity(hosts)).rejects.toThrow(/address as 57:46/);
});

describe("the watch", () => {
  afterEach(() => void vi.useRealTimers());
  const moving = async () => ({ framesIn: Date.now() });

  test.each([
    ["a card that does not answer", () => new Promise(() => {}), [], /No frame .* 10 s/],
    ["a core that takes no frames", async () => ({ framesIn: 7 }), [], /No frame .* 10 s/],
    ["traffic that never ends", moving, [], /more than 60 s/],
    ["a device that stops", moving, ["A chain loops."], /stopped. A chain loops/],
  ])("ends %s", async (_, status, faults, message) => {
    vi.useFakeTimers();
    const fail = vi.fn();
    const card = { status, faults: async () => faults } as Parameters<typeof watch>[0];
    const stop = watch(card, { seconds: 60, stallSeconds: 10 }, () => {}, fail);
    await vi.advanceTimersByTimeAsync(61_000);
    stop();
    expect(fail.mock.calls[0][0].message).toMatch(message);
    expect(vi.getTimerCount()).toBe(0);
  });
});
