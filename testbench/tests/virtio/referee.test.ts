import { describe, expect, test } from "vitest";
import { checksumOf, Sender, wordSum } from "../../packets/index.js";
import type { OutputFrame } from "../../sim/index.js";
import { DriverShadow } from "../../sim/virtio/shadow.js";
import type { HostListener, HostProfile, JobEvent } from "../../sim/virtio/types.js";
import { rightOutputs, ScriptedCore, verdict } from "../sim/scripted-core.js";
import { NARROW } from "./cores.js";

/** Plays a virtio core's part to the scoreboard. */
class ScriptedDevice extends ScriptedCore {
  private readonly driver = new DriverShadow(this.params);

  constructor(ingress: "stall" | "drop" = "stall") {
    super({}, { ...NARROW, ingress });
  }

  get host() {
    return this.board.host as HostListener;
  }

  start(host: HostProfile = {}) {
    const change = this.driver.started(host);
    this.board.willDo(change);
    this.board.writeStarted();
    this.host.entered(++this.cycle, "starting");
    if (change.changesTo) this.trace({ settingsChanged: true, closedAll: "settingChanged" });
    this.host.entered(++this.cycle, "running");
    this.board.writeDone(this.cycle);
    return this.spare(1024).wait(200);
  }

  spare(buffers: number) {
    this.host.spare(++this.cycle, buffers);
    return this;
  }

  job(wires: Partial<JobEvent> = {}) {
    this.host.job({
      cycle: ++this.cycle,
      cut: false,
      delivered: true,
      unmerged: false,
      discarded: false,
      ...wires,
    });
    return this;
  }

  show(bytes: Uint8Array, header: readonly number[] = [2]) {
    const words = new Uint16Array(6);
    words.set(header);
    this.host.packet(++this.cycle, Buffer.concat([new Uint8Array(words.buffer), bytes]));
    return this;
  }
}

const sender = new Sender({});
const [first, second] = [sender.data(100), sender.data(100)];
const opened = () => new ScriptedDevice().start().decide(first, { opened: true }).job();
const merged = () => opened().decide(second, { joined: true }).job().flush();

describe("a unit's checksum field", async () => {
  const [unit]: OutputFrame[] = await rightOutputs([first, second]);
  const header = [0x0101, 54, 100, 34, 16];
  const withField = (value: number) => {
    const bytes = Buffer.from(unit.bytes);
    bytes.writeUInt16BE(value, 50);
    return bytes;
  };
  const addresses = wordSum(unit.bytes, 26, 34) + 6;
  const pseudoSum = (length: number) => 0xffff - checksumOf(addresses + length);

  test.each([
    ["the pseudo-header's sum", pseudoSum(220), "passes"],
    ["the whole checksum", Buffer.from(unit.bytes).readUInt16BE(50), "TCP checksum"],
    ["the sum without the length", pseudoSum(0), "TCP checksum"],
    ["the first segment's sum", pseudoSum(120), "TCP checksum"],
  ])("holds %s", (_, field, result) => {
    expect(verdict(() => merged().show(withField(field), header))).toContain(result);
  });
});

// prettier-ignore
test.each<[string, () => unknown, string]>([
  ["a verified frame is marked", () => opened().flush().show(first), "passes"],
  ["a verified frame is not marked", () => opened().flush().show(first, [0]), "flags is 0; it must be 2"],
  ["a frame is marked that nothing verified", () => new ScriptedDevice().start().decide(first.slice(0, 20)).job().show(first.slice(0, 20)), "flags is 2; it must be 0"],
  ["a frame is marked without GUEST_CSUM", () => new ScriptedDevice().start({ declines: ["GUEST_CSUM"] }).decide(first).job().show(first), "flags is 2; it must be 0"],
  ["a unit opens without GUEST_TSO4", () => new ScriptedDevice().start({ declines: ["GUEST_TSO4"] }).decide(first, { opened: true }), "decision:"],
  ["an open unit is shown", () => opened().show(first), "the model has released none"],
  ["a closed unit is never shown", () => merged().host.settled(1000), "it never left"],
  ["a frame is never written", () => opened().decide(second, { joined: true }).host.settled(1000), "has not written it"],
  ["a unit closes with few buffers posted", () => opened().spare(300).trace({ evicted: "bufferShort" }), "passes"],
  ["a unit closes with most buffers posted", () => opened().trace({ evicted: "bufferShort" }), "1024 of 1024 buffers are posted"],
  ["a unit closes long after the shortage", () => opened().spare(300).spare(900).wait(500).trace({ evicted: "bufferShort" }), "900 of 1024"],
  ["a segment is refused with most buffers posted", () => new ScriptedDevice().start().decide(first, { refused: "bufferShort" }), "it was refused for bufferShort, but"],
  ["a cut parts a unit when no buffer is left", () => opened().decide(second, { joined: true }).spare(0).job({ cut: true, unmerged: true }).show(first).show(second), "passes"],
  ["a cut comes with most buffers posted", () => opened().decide(second, { joined: true }).job({ cut: true, unmerged: true }), "closed every unit for bufferShort, but"],
  ["a segment joins across a cut", () => opened().decide(second, { joined: true }).spare(0).job({ cut: true }), "joined a unit that was cut"],
  ["a segment leaves its unit with no cut", () => opened().decide(second, { joined: true }).job({ unmerged: true }), "no cut parted it"],
  ["a segment opens no unit, with no cut", () => new ScriptedDevice().start().decide(first, { opened: true }).job({ unmerged: true }), "no cut parted it"],
  ["a sound frame is thrown away", () => new ScriptedDevice().start().decide(first, { opened: true }).job({ discarded: true }), "it is sound and the device is running"],
  ["a frame from before DRIVER_OK is thrown away", () => new ScriptedDevice().decide(first).wait(100).start().job({ discarded: true }), "passes"],
  ["a frame from before DRIVER_OK is kept", () => new ScriptedDevice().decide(first).wait(100).start().job(), "it came before DRIVER_OK"],
  ["a frame is dropped by an empty core", () => new ScriptedDevice("drop").start().accept(first).trace({ dropped: true }), "hardly a frame was waiting"],
])("the referee's verdict when %s", (_, play, result) => {
  expect(verdict(play)).toContain(result);
});
