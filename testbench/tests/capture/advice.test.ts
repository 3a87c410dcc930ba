import { describe, expect, test } from "vitest";
import { generateCommand } from "../../../gen/config/command.js";
import { resolveConfig, type Options } from "../../../gen/index.js";
import { Sender, TCP_FLAGS, tunnelOf, UDP } from "../../packets/index.js";
import { ModeratedInterrupts } from "../../report/interrupts.js";
import { summaryLines } from "../../report/terminal.js";
import { advisedFlags, apart, fileOf, followAdvice, sim } from "./advised.js";
import { pcap } from "./files.js";
import { inTurn, twenty } from "./shapes.js";

const VERILOG = { engine: "verilator" } as const;
const VXLAN = { tunnel: tunnelOf("vxlan"), sourcePort: 1 };
const roundRobin = (connections: number, each: number, length: number) =>
  inTurn(
    ...Array.from({ length: connections }, (_, sourcePort) => new Sender({ sourcePort }).burst(each, length)),
  );

describe("advice gives what it says", () => {
  const offloaded = { faults: { tcpChecksumXor: 1 } };

  test.each([
    [
      "",
      [...twenty(), ...twenty(VXLAN), ...twenty(UDP), ...twenty({ ...UDP, sourcePort: 2 })],
      "--tunnels --udp",
    ],
    [
      "",
      twenty({ tunnel: tunnelOf("vxlan", { destinationPort: 8472, ...offloaded }), ...offloaded }),
      "--repair-checksums --tunnels --vxlan-port 8472",
    ],
    ["--no-ipv6", twenty({ ipVersion: 6 }), "--ipv6"],
    ["--no-timestamps", twenty({ timestamp: { value: 1, echo: 1 } }), "--timestamps"],
    ["--vlan-tags 0", twenty({ vlans: [0x88a80001, 0x81000002] }), "--vlan-tags 2"],
    ["--close-on-psh", twenty({ flags: TCP_FLAGS.ack | TCP_FLAGS.psh }), "--no-close-on-psh"],
    ["--buffer-kib 32", twenty(), "--buffer-kib 128"],
    ["--max-frame 1518", new Sender().burst(4, 8960), "--max-frame 9014"],
  ])("%j: case %#", async (flags, frames, expected) => {
    const { added, then } = await followAdvice(fileOf(frames), flags);
    expect([added, then.warnings]).toEqual([expected, []]);
  });

  test("on the first frames of a long capture, and says so", async () => {
    const summary = await sim(fileOf(new Sender(UDP).burst(4000, 1400)));
    expect(summary.triedOn).toMatchObject({ isWhole: false, frames: summary.advice[0].framesIn });
    expect(summary.triedOn?.frames).toBeLessThan(4000);
    expect(summaryLines(summary, []).at(-1)).toMatch(/on the first [\d,]+ frames/);
  });

  test("for timers, with their delay, in the Verilog", async () => {
    const { first, then, frames } = await followAdvice(
      apart(roundRobin(4, 10, 100), 10),
      "--pace capture",
      VERILOG,
    );
    expect([first.framesOut, frames]).toEqual([40, [40, 4]]);
    expect(first.mainCause).toMatch(/idle timeout .* typically 40 µs later/);
    expect(first.advice[0]).toMatchObject({ engine: "verilator", delayP99Us: then.latency?.p99Us });
  });

  test("for timers that would take the Verilog too long, by the timed model", { tags: "slow" }, async () => {
    const file = apart(new Sender().burst(24, 100), 300);
    const { first, then } = await followAdvice(file, "--pace capture", VERILOG);
    expect(first.advice[0].engine).toBe("timed model");
    expect((first.advice[0].delayP99Us ?? 0) / (then.latency?.p99Us ?? 0)).toBeCloseTo(1, 2);
  });

  test("for a larger core, without building it", { tags: "slow" }, async () => {
    const { first, added, then } = await followAdvice(fileOf(roundRobin(12, 10, 100)), "--flows 1", VERILOG);
    expect([added, first.advice[0].engine, then.framesOut]).toEqual(["--flows 16", "timed model", 12]);
    expect(then.command).toBe(first.advice[0].command);
  });
});

test.each([
  ["an option that saves nothing", "", [1, 2, 3].map((length) => new Sender(UDP).data(length))],
  ["an option that saves little", "", [...new Sender().burst(100, 0), ...new Sender(UDP).burst(3, 10)]],
  ["--udp for a shell", "--shell corundum --host-mtu 9000", twenty(UDP)],
  ["units longer than a shell's host takes", "--shell corundum", twenty()],
  ["tunnels for virtio, nor --udp in their place", "--delivery virtio", twenty(VXLAN)],
  ["ndis for a Linux host", "--rules gro", twenty({ flags: TCP_FLAGS.ack | TCP_FLAGS.psh })],
  ["counting duplicate ACKs", "", new Sender().burst(20, 0)],
  ["room for frames that an offload made", "", new Sender().burst(4, 14_480)],
])("advice never names %s", async (_, flags, frames) => {
  expect(advisedFlags(await sim(fileOf(frames), flags))).toEqual([]);
});

test("advice never names longer timers that gain little", async () => {
  const rare = [
    ...new Sender().burst(40, 0),
    ...roundRobin(8, 1, 100),
    ...new Sender({ sourcePort: 99 }).burst(3, 100),
  ];
  const { advice, reasons } = await sim(apart(rare, 30), "--pace capture", VERILOG);
  expect([advice, reasons[1].reason]).toEqual([[], "idleTimeout"]);
});

test("advice never names timers whose gain is small beside their delay", async () => {
  const pairs = roundRobin(3, 2, 100).map((bytes, at) => ({ bytes, ticks: at < 3 ? 0n : 9000n }));
  const advised = async (acks: number) => {
    const rest = new Sender().burst(acks, 0).map((bytes) => ({ bytes, ticks: 9100n }));
    return advisedFlags(await sim(pcap([...pairs, ...rest]), "--pace capture", VERILOG));
  };
  expect(await advised(0)).toEqual([expect.stringMatching(/^--idle-timeout-us 99\d\d /)]);
  expect(await advised(9)).toEqual([]);
});

test("frames that the FIFO loses lead the output, with the cause", { tags: "slow" }, async () => {
  const file = fileOf(new Sender().burst(3000, 0));
  const summary = await sim(file, "--delivery virtio --ingress drop --link-gbps 100", VERILOG);
  expect(summary.drops).toEqual([{ cause: "overflowDrops", frames: summary.framesDropped }]);
  expect(summary.warningCodes).toEqual(["dropped"]);
  expect(summaryLines(summary, [])[0]).toMatch(/^LOST +[\d,]+ of 3,000 frames .* FIFO overflowed$/);
});

test("a card's interrupts are those that its driver takes", { tags: "slow" }, async () => {
  const { host } = await sim(
    apart(twenty(), 10),
    "--delivery virtio --ingress drop --pace capture --max-age-us 0",
    VERILOG,
  );
  expect(host).toMatchObject({ frames: { with: 1, without: 20 }, interrupts: { with: 1 } });
  expect(host.interrupts?.without).toBeGreaterThan(10);
});

test("frames within the gap after an interrupt share the next", () => {
  const interrupts = new ModeratedInterrupts();
  const counts = [0, 1, 49, 50, 51, 1000].map((us) => (interrupts.add(us), interrupts.count));
  expect(counts).toEqual([1, 2, 2, 2, 3, 4]);
});

test.each<[Options, string]>([
  [{ flows: 16, rules: "ndis" }, ""],
  [{ preset: "100g", flows: 64, ipv6: false, maxAgeUs: 0 }, " --preset 100g --no-ipv6 --max-age-us 0"],
  [
    { delivery: "virtio", flows: 64, enableAtReset: false },
    " --delivery virtio --flows 64 --no-enable-at-reset",
  ],
  [{ shell: "corundum", hostMtu: 9000 }, " --shell corundum --host-mtu 9000"],
  [{ tunnels: true, vxlanPort: 8472 }, " --tunnels --vxlan-port 8472"],
])("the command for %j has only the options that it needs", (options, flags) => {
  expect(generateCommand(resolveConfig(options))).toBe(`npx rscgen generate${flags}`);
});
