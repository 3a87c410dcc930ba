import { describe, expect, test } from "vitest";
import { registerMap, resetWord } from "../../../hdl/rsc/registers.js";
import { Sender } from "../../packets/index.js";
import { PATIENCE, rightOutputs, ScriptedCore, verdict } from "./scripted-core.js";

const frames = new Sender({ timestamp: { value: 1, echo: 2 } }).burst(2, 100);
const other = new Sender({ sourcePort: 7 }).data(100);
const arp = new Uint8Array(60);
const holdingUnit = () =>
  new ScriptedCore().decide(frames[0], { opened: true }).decide(frames[1], { joined: true });
const flipped = (bytes: Uint8Array, ...offsets: number[]) =>
  bytes.map((byte, at) => byte ^ Number(offsets.includes(at)));

describe("an output frame", async () => {
  const [unit, single] = await rightOutputs([...frames, other]);
  const [passed] = await rightOutputs([arp]);

  test("passes when it is the model's", () => {
    expect(verdict(() => holdingUnit().flush().output(unit))).toBe("passes");
  });

  test("fails with the frame, the connection and the field", () => {
    const play = () =>
      holdingUnit()
        .flush()
        .output(unit, { bytes: flipped(unit.bytes, 22, 25) });
    expect(play).toThrow(
      expect.objectContaining({
        frame: 1,
        connection: "192.0.2.1:40000 > 192.0.2.2:5001",
        field: "IPv4 TTL",
      }),
    );
    expect(verdict(play)).toMatch(
      /^output: Cycle 7, frame 1 \(192.0.2.1:40000 > 192.0.2.2:5001\): in output frame 1 \(2 frames up to 2, flush\) IPv4 TTL, from byte 22 on, is 4106/,
    );
  });

  test.each([
    [[3], "Ethernet header"],
    [[17], "IPv4 total length"],
    [[24], "IPv4 header checksum"],
    [[45], "TCP ACK"],
    [[51], "TCP checksum"],
    [[51, 60], "TCP TSval"],
    [[51, 265], "payload"],
  ])("with bytes %j wrong names %s", (offsets, field) => {
    const play = () =>
      holdingUnit()
        .flush()
        .output(unit, { bytes: flipped(unit.bytes, ...offsets) });
    expect(play).toThrow(expect.objectContaining({ field }));
  });

  test.each([
    ["length", { bytes: unit.bytes.subarray(0, -1) }],
    ["m_meta_seg_count", { segCount: 3 }],
    ["m_meta_dup_ack_count", { dupAckCount: 1 }],
    ["m_meta_ts_delta", { tsDelta: 1 }],
    ["m_meta_seg_size", { segSize: 200 }],
    ["m_meta_ip_checksum", { ipChecksum: 0 }],
    ["m_meta_tcp_checksum", { tcpChecksum: 2 }],
    ["m_meta_reason", { reason: "maxAge" as const }],
    ["m_axis_tuser", { user: 2n }],
    ["m_axis_tid", { id: 1n }],
  ])("fails with a wrong %s", (field, changes) => {
    expect(() => holdingUnit().flush().output(unit, changes)).toThrow(expect.objectContaining({ field }));
  });

  test("may pass another of the same flush, but no other", () => {
    const twoUnits = () => holdingUnit().decide(other, { opened: true, entry: 1 });
    expect(verdict(() => twoUnits().flush().output(single).output(unit))).toBe("passes");
    expect(verdict(() => twoUnits().flush().decide(arp).output(passed))).toMatch(/^output: /);
    expect(verdict(() => twoUnits().decide(arp).flush().output(unit))).toMatch(/^output: /);
  });

  test("must not be doubled, lost or held back", () => {
    expect(verdict(() => holdingUnit().flush().output(unit).output(unit))).toMatch(
      /the model has released none/,
    );
    const core = holdingUnit().flush();
    expect(verdict(() => core.board.finish(core.shadow.current))).toMatch(/frame 1 .* never left/);
    expect(verdict(() => holdingUnit().flush().wait(PATIENCE).output(unit))).toMatch(
      /^watchdog: .* not offered/,
    );
  });

  test.each([
    ["nothing", {}, "passes"],
    ["identity", { identity: 1 }, "register identity reads"],
    ["a setting", { maxAgeUs: 1 }, "register maxAgeUs reads 1; the model says 0"],
    ["a counter's low word", { coalescedPkts: 1 }, "register coalescedPkts reads 3; the model says 2"],
    ["a counter's high word", { aborts: 2 ** 32 }, "register aborts reads 4294967296"],
  ])("is counted; at the end with %s wrong", (_, errors: Record<string, number>, message) => {
    const core = holdingUnit().flush().output(unit);
    const counts: Record<string, number> = { coalesceEvents: 1, coalescedPkts: 2, coalescedOctets: 200 };
    for (const register of registerMap(core.params)) {
      const right = register.kind === "counter" ? (counts[register.name] ?? 0) : resetWord(register);
      const value = right + (errors[register.name] ?? 0);
      core.board.readDone(core.cycle, value >>> 0);
      if (register.kind === "counter") core.board.readDone(core.cycle, Math.floor(value / 2 ** 32));
    }
    expect(verdict(() => core.board.finish(core.shadow.current))).toContain(message);
  });
});

describe("a decision", () => {
  const open = () => new ScriptedCore().decide(frames[0], { opened: true });

  test.each<[string, () => unknown, RegExp]>([
    [
      "not to merge",
      () => open().decide(frames[1], { opened: true }),
      /opened a unit with it. The model says: It joined/,
    ],
    [
      "to merge wrongly",
      () => open().decide(frames[0], { joined: true }),
      /SEQ: 1000; the unit expects 1100/,
    ],
    ["not to open", () => new ScriptedCore().decide(frames[0]), /let it leave alone/],
    ["to join another entry", () => open().decide(frames[1], { joined: true, entry: 1 }), /not its unit's/],
    ["to open a taken entry", () => open().decide(other, { opened: true }), /entry 0, which is not free/],
    ["to open past the table", () => open().decide(other, { opened: true, entry: 16 }), /not free/],
    ["to evict nothing", () => open().trace({ evicted: "maxAge", evictedEntry: 3 }), /holds no unit/],
    [
      "to close all for a plain frame",
      () => open().decide(arp, { closedAll: "hiddenPorts" }),
      /does not call for that/,
    ],
    ["with no frame", () => open().trace({ decided: true }), /none was admitted/],
    [
      "that never comes",
      () => open().accept(arp).board.finish(open().shadow.current),
      /frame 2: it was never decided/,
    ],
  ])("%s fails", (_, play, message) => {
    expect(verdict(play)).toMatch(/^decision: /);
    expect(verdict(play)).toMatch(message);
  });
});

describe("flushes and settings", () => {
  const change = { settingsChanged: true, closedAll: "settingChanged" as const };

  test.each<[string, (core: ScriptedCore) => unknown, RegExp]>([
    ["a flush with no effect", (core) => core.raiseFlush().wait(60), /^flush: .* had no effect/],
    ["a close with no flush", (core) => core.trace({ closedAll: "flush" }), /^flush: .* there was none/],
    ["a flush ahead of an earlier frame", (core) => core.accept(arp).flush(), /^flush: .* overtook it/],
    ["a flush behind a later frame", (core) => core.raiseFlush().decide(arp), /^flush: .* it overtook/],
    ["a write that takes effect", (core) => core.write({ rules: "gro" }).trace(change).wait(60), /^passes/],
    [
      "a write with no effect",
      (core) => core.write({ rules: "gro" }).wait(60),
      /^settings: .* had no effect/,
    ],
    [
      "a write behind a later frame",
      (core) => core.write({ rules: "gro" }).decide(arp),
      /^settings: .* without the write/,
    ],
    [
      "a close for a write of the same value",
      (core) => core.write({ rules: "ndis" }).trace(change),
      /no write changed one/,
    ],
    [
      "a change that closes nothing",
      (core) => core.write({ rules: "gro" }).trace({ settingsChanged: true }),
      /did not close/,
    ],
  ])("%s", (_, play, expected) => {
    expect(verdict(() => play(holdingUnit()))).toMatch(expected);
  });
});
