import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  classify,
  Coalescer,
  connectionName,
  connectionOf,
  explain,
  rulesOf,
  type Decision,
  type ModelOutput,
  type Policy,
} from "../../model/index.js";
import { ECN, SACK_OPTION, Sender, TCP_FLAGS, tcpFrame } from "../../packets/index.js";
import { CORES } from "../support/cores.js";

const ON: Policy = { ...CORES["10g"].resetSettings, enableIpv4: true, enableIpv6: true };
const input = (bytes: Uint8Array, number = 1) => ({ number, bytes, user: 0n, id: 0n });

function start(policy: Partial<Policy> = {}) {
  const outputs: ModelOutput[] = [];
  return {
    outputs,
    model: new Coalescer(CORES["10g"], { ...ON, ...policy }, (output) => outputs.push(output)),
  };
}

function lastDecision(frames: (sender: Sender) => Uint8Array[], policy?: Partial<Policy>) {
  const { model } = start(policy);
  return frames(new Sender())
    .map((bytes, index) => model.accept(input(bytes, index + 1)))
    .at(-1) as Decision;
}

test("under virtio, neither data nor an ACK with CWR joins, though the rules are ndis", () => {
  const reasons: string[] = [];
  const model = new Coalescer(
    { ...CORES["10g"], delivery: "virtio" },
    { ...ON, dupAcks: "count" },
    (output) => reasons.push(output.reason),
  );
  const s = new Sender({ flags: TCP_FLAGS.ack | TCP_FLAGS.cwr });
  for (const bytes of [s.data(9), s.data(9), s.ack({ window: 9 }), s.ack({ window: 9 })])
    model.accept(input(bytes));
  expect(reasons).toEqual(["groCwr", "pureAck", "pureAck"]);
  expect(model.counters).toMatchObject({ aborts: 3, coalesceEvents: 0 });
});

describe("explain", () => {
  const GRO = { rules: "gro" } as const;
  test.each<[string, (s: Sender) => Uint8Array[], string, Partial<Policy>?]>([
    ["C1", (s) => [s.data(9, { protocol: 17 })], "the IP protocol is 17"],
    ["C2", (s) => [s.data(9, { fragmentOffset: 5 })], "it is a fragment: flags and offset are 0x4005"],
    ["C4", (s) => [s.data(9)], "with 9 bytes of payload"],
    ["X2", (s) => [s.data(9, { faults: { ipLength: 50 } })], "the datagram has 50 bytes, the frame holds 49"],
    ["X3", (s) => [s.data(9, { faults: { ipChecksumXor: 1 } })], "the IPv4 header sums to"],
    ["X4", (s) => [s.ack({ flags: TCP_FLAGS.ack | TCP_FLAGS.fin })], "0x011 (FIN, ACK)"],
    ["X5", (s) => [s.ack({ tcpOptions: SACK_OPTION })], "the options are 0101050a"],
    ["M1", (s) => [s.data(9), s.data(9, { vlans: [0x81000064] })], "810000640800; the unit's: 02"],
    ["M2", (s) => [s.data(9), s.data(9, { dscp: 46 })], "DSCP: 46; the unit's: 0"],
    ["M3", (s) => [s.data(9), s.data(9, { ecn: ECN.ce })], "ECN field: 3; the unit's: 0"],
    [
      "M4",
      (s) => [7, 6].map((value) => s.data(9, { timestamp: { value, echo: 0 } })),
      "TSval: 6; must be at least 7",
    ],
    ["M5", (s) => [s.data(9), s.data(9, { seq: 2000 })], "SEQ: 2000; the unit expects 1009"],
    ["J1", (s) => s.burst(2, 100), "merged frame: 254 bytes, limit 253", { maxUnitBytes: 253 }],
    ["J2", (s) => [s.data(9), s.ack({ window: 9 })], "window: 9; the unit's: 512"],
    ["J3", (s) => [s.ack(), s.ack()], "dup-acks is count", { dupAcks: "count" }],
    ["J4", (s) => [s.data(9), s.ack({ ack: 5001 })], "ACK: 5001; the unit's: 5000"],
    ["G1", (s) => [s.data(9), s.ack()], "payload: 0 bytes", GRO],
    ["G2", (s) => [s.data(9), s.data(9, { ttl: 3 })], "TTL: 3; the unit's: 64", GRO],
    ["G3", (s) => [s.data(9), s.data(10)], "payload: 10 bytes; the first segment's: 9", GRO],
    [
      "G5",
      (s) => [s.data(9), s.data(9), s.data(9, { ipId: 2 })],
      "IPv4 ID: 2; the unit's run from 1 to 2",
      GRO,
    ],
    ["G6", (s) => s.set({ flags: TCP_FLAGS.ack | TCP_FLAGS.cwr }).burst(2, 9), "CWR: true", GRO],
  ])("names %s and its values", (rule, frames, values, policy) => {
    const decision = lastDecision(frames, policy);
    expect(explain(decision).rule).toBe(rule);
    expect(explain(decision).checks.at(-1)?.values).toContain(values);
    expect(rulesOf(decision)).toContain(rule);
  });

  test("tells of the unit as the frame found it, whatever joined later", () => {
    const { model } = start();
    const [, second] = new Sender()
      .burst(5, 100)
      .map((bytes, index) => model.accept(input(bytes, index + 1)));
    expect(explain(second).summary).toBe("It joined the unit that frame 1 opened.");
    expect(explain(second).checks).toContainEqual({
      rule: "M5",
      holds: true,
      values: "SEQ: 1100; the unit expects 1100",
    });
  });
});

test("a rule counts as exercised only where it had an effect", () => {
  expect(rulesOf(lastDecision((s) => [s.data(9)]))).toEqual(["C4"]);
  expect(rulesOf(lastDecision((s) => [s.data(9)], { enableIpv4: false }))).toEqual(["T5"]);
  const joinWith = (changes: object) =>
    rulesOf(lastDecision((s) => [s.data(9), s.data(9, { ipId: 1, ...changes })]));
  expect(joinWith({}).sort()).toEqual(["C4", "J1", "U4", "U5", "U7"]);
  expect(joinWith({ ttl: 3, ack: 5001 })).toEqual(expect.arrayContaining(["U1", "U3"]));
});

test("a connection is its addresses and ports, and nothing else", () => {
  const key = connectionOf(tcpFrame({})) as string;
  expect(connectionName(key)).toBe("192.0.2.1:40000 > 192.0.2.2:5001");
  expect(connectionOf(tcpFrame({ vlans: [0x81000001], ttl: 1, flags: TCP_FLAGS.rst }))).toBe(key);
  expect(connectionName(connectionOf(tcpFrame({ ipVersion: 6 })) as string)).toBe(
    "[2001:db8::c000:201]:40000 > [2001:db8::c000:202]:5001",
  );
  expect(connectionOf(tcpFrame({ fragmentOffset: 1 }))).toBeUndefined();
});

test.each([
  [4, [], 34],
  [6, [0x88a80001, 0x81000002], 62],
] as const)("IPv%i cut at every length is C1, C2, C3 and only then C4", (ipVersion, vlans, tcp) => {
  const whole = new Sender({ ipVersion, vlans }).data(3);
  const classes = Array.from(
    whole,
    (_, index) => classify(input(whole.subarray(0, index + 1)), CORES["10g"], ON).class,
  );
  expect(["C1", "C2", "C3", "C4"].map((name) => classes.lastIndexOf(name as "C1") + 1)).toEqual([
    tcp - 1,
    tcp + 3,
    whole.length - 1,
    whole.length,
  ]);
});

test("the 65,536th duplicate ACK starts a new unit", () => {
  const { model, outputs } = start({ dupAcks: "count" });
  const ack = new Sender().ack();
  for (let count = 0; count <= 65537; count++) model.accept(input(ack));
  model.closeAll("flush");
  expect(outputs.map(({ dupAckCount, reason }) => [dupAckCount, reason])).toEqual([
    [65535, "pureAck"],
    [1, "flush"],
  ]);
});

test("closes for room count as aborts, and closes for time do not", () => {
  const { model, outputs } = start();
  const sender = new Sender();
  const connection = model.accept(input(sender.data(9))).connection as string;
  model.close(connection, "idleTimeout");
  expect(model.counters.aborts).toBe(0);
  model.accept(input(sender.data(9)), "tableFull");
  model.accept(input(sender.data(9)));
  model.close(connection, "hashCollision");
  expect(outputs.map(({ reason }) => reason)).toEqual(["idleTimeout", "tableFull", "hashCollision"]);
  expect(model.counters.aborts).toBe(2);
});

test("any damage to a frame's headers leaves it whole, and can be explained", () => {
  const [first, second] = new Sender({ timestamp: { value: 1, echo: 1 } }).burst(2, 20);
  const damage = fc.tuple(
    fc.integer({ min: 0, max: 65 }),
    fc.integer({ min: 1, max: 255 }),
    fc.integer({ min: 1, max: 200 }),
  );
  const property = fc.property(damage, ([offset, bits, length]) => {
    const damaged = second.map((byte, at) => (at === offset ? byte ^ bits : byte)).subarray(0, length);
    const { model, outputs } = start();
    model.accept(input(first));
    expect(JSON.stringify(explain(model.accept(input(damaged))))).not.toMatch(/undefined|NaN/);
    model.closeAll("flush");
    expect(outputs.map(({ bytes }) => bytes)).toEqual(expect.arrayContaining([first, damaged]));
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
