// The rules that neither the required cases nor the GRO selftest's situations pin down.
import { expect, test } from "vitest";
import type { Settings } from "../../../hdl/rsc/params.js";
import { checksumsOf, Sender, type Segment } from "../../packets/index.js";
import type { Step } from "../../sim/index.js";
import { outputsOf, shapesOf } from "../support/outputs.js";
import {
  alone,
  data,
  exception,
  gives,
  restart,
  testSituations,
  unit,
  type Situation,
} from "./situations.js";
import { CORES } from "../support/cores.js";
import { describeCores } from "../support/describe-cores.js";

const TAG = 0x81000064;

/** A frame of class C1, which passes the unit without touching it. */
function bystander(name: string, change: Partial<Segment>, ipVersion?: 4 | 6): Situation {
  return {
    name,
    ipVersion,
    send: (s) => [s.segment(100), { ...s.next, ...change }, s.segment(100)],
    ndis: gives(0, alone(2, "other"), unit(1, 2, "flush", { inputs: [1, 3] })),
  };
}

testSituations([
  bystander("a third VLAN tag", { vlans: [TAG, TAG, TAG] }),
  bystander("a version that is not the EtherType's", { faults: { versionField: 5 } }),
  bystander("IHL 4", { faults: { ihl: 4 } }, 4),
  bystander("a frame that ends inside the IP header", { faults: { cutTo: 33 } }),
  bystander("IPsec", { protocol: 50 }),
  exception("a frame that ends inside the ports", { faults: { cutTo: 37 } }, "hiddenPorts", 4),
  exception("a frame that ends after the ports", { faults: { cutTo: 38 } }, "badLength", 4),
  exception("a datagram one byte longer than its frame", { faults: { ipLength: 141 } }, "badLength", 4),
  exception("an IP length of 0", { faults: { ipLength: 0 } }, "badLength"),
  exception("data offset 4", { faults: { dataOffset: 4 } }, "badLength"),
  exception("ACK clear", { flags: 0 }, "tcpFlags"),
  restart("another source MAC", { sourceMac: 0x020000000003 }, "ethernetMismatch"),
  {
    name: "two VLAN tags, then another priority in the inner one",
    send: (s) => [
      ...data(s, 2, { vlans: [0x88a80007, TAG] }),
      s.segment(100, { vlans: [0x88a80007, TAG + 0x2000] }),
    ],
    ndis: gives(1, unit(1, 2, "ethernetMismatch"), alone(3, "flush")),
  },
  {
    name: "a checksum of 0xFFFF where a computation gives 0x0000",
    send(s) {
      const [first, second] = data(s, 2);
      return [
        first,
        { ...second, urgentPointer: checksumsOf(second).tcp, faults: { tcpChecksumXor: 0xffff } },
      ];
    },
    ndis: gives(0, unit(1, 2, "flush")),
  },
  {
    name: "max-unit-bytes 354",
    ipVersion: 4,
    settings: { maxUnitBytes: 354 },
    send: (s) => [...data(s, 3), s.segment(1)],
    ndis: gives(0, unit(1, 3, "lengthLimit"), alone(4, "flush")),
  },
]);

describeCores(["10g", "100g"])("%s", (core) => {
  const { clockMhz: cyclesPerUs, flows } = CORES[core];
  const wait = (us: number): Step => ({ kind: "wait", cycles: us * cyclesPerUs });
  const spaced = async (settings: Partial<Settings>, ...pauses: number[]) => {
    const sender = new Sender();
    const steps = pauses.flatMap((us) => [sender.data(10), wait(us)]);
    return shapesOf((await outputsOf(core, steps, { settings })).outputs);
  };

  test("each join puts off the idle timeout", async () => {
    expect(await spaced({ idleTimeoutUs: 20 }, 19, 19, 22, 19)).toEqual(["1,2,3 idleTimeout", "4 flush"]);
  });

  test("no join puts off the maximum age", async () => {
    expect(await spaced({ maxAgeUs: 20 }, 10, 9, 3, 19)).toEqual(["1,2,3 maxAge", "4 flush"]);
  });

  test("as many connections as entries all merge, and one more leaves alone", async () => {
    const senders = Array.from({ length: flows }, (_, sourcePort) => new Sender({ sourcePort }));
    const frames = [...senders, new Sender(), ...senders].map((sender) => sender.data(10));
    const { outputs } = await outputsOf(core, frames);
    expect(shapesOf(outputs)[0]).toBe(`${flows + 1} tableFull`);
    expect(outputs.slice(1).map(({ segCount }) => segCount)).toEqual(Array(flows).fill(2));
  });

  test("a segment that the MAC flagged leaves alone, still flagged", async () => {
    const sender = new Sender();
    const burst = () => sender.burst(2, 10);
    const steps = [...burst(), { kind: "frame", bytes: sender.data(10), user: 1n } as const, ...burst()];
    const { outputs } = await outputsOf(core, steps);
    expect(shapesOf(outputs)).toEqual(["1,2 badFrame", "3 badFrame", "4,5 flush"]);
    expect(outputs.map(({ user }) => user)).toEqual([0n, 1n, 0n]);
  });

  test("a changed setting closes the unit, and while coalescing is off every frame leaves alone", async () => {
    const sender = new Sender();
    const steps = [true, false, true].flatMap((enableIpv4): (Step | Uint8Array)[] => [
      ...sender.burst(2, 10),
      { kind: "configure", settings: { enableIpv4 } },
    ]);
    const { outputs } = await outputsOf(core, steps);
    expect(shapesOf(outputs)).toEqual(["1,2,3,4 settingChanged", "5 disabled", "6 disabled"]);
  });
});
