import { describe, expect, test } from "vitest";
import type { Hardware } from "../../../hdl/rsc/params.js";
import { checksumOf, Sender, wordSum } from "../../packets/index.js";
import type { OutputFrame } from "../../sim/index.js";
import type { HostListener, JobEvent } from "../../sim/virtio/listener.js";
import { setupOf } from "../../sim/virtio/setup.js";
import { DriverShadow } from "../../sim/virtio/shadow.js";
import type { HostProfile } from "../../sim/virtio/types.js";
import { rightOutputs, ScriptedCore, verdict } from "../sim/scripted-core.js";
import { NARROW } from "./cores.js";

/** Plays a virtio core's part to the scoreboard. */
class ScriptedDevice extends ScriptedCore {
  private readonly driver = new DriverShadow(this.params);

  constructor(hardware: Partial<Hardware> = {}) {
    super({}, { ...NARROW, ...hardware });
  }

  get host() {
    return this.board.host as HostListener;
  }

  start(host: HostProfile = {}) {
    const change = this.driver.started(setupOf(this.params, host));
    this.board.willDo(change);
    this.board.writeStarted();
    this.host.entered(++this.cycle, "starting");
    if (change.changesTo) {
      this.host.changeComes({ unitBytes: change.changesTo.maxUnitBytes, isAsked: true });
      this.trace({ settingsChanged: true, closedAll: "settingChanged" });
    }
    this.host.entered(++this.cycle, "running");
    this.board.writeDone(this.cycle);
    return this.spare(1024).wait(200);
  }

  spare(buffers: number) {
    for (let queue = 0; queue < (this.params.queuePairs ?? 1); queue++)
      this.host.roomChanged({
        cycle: ++this.cycle,
        queue,
        known: buffers,
        announced: buffers,
        heldDescriptors: 0,
      });
    return this;
  }

  limit(bytes: number) {
    this.host.changeComes({ unitBytes: bytes, isAsked: false });
    return this.trace({ settingsChanged: true, closedAll: "settingChanged" });
  }

  pause() {
    this.host.paused(++this.cycle, true);
    return this;
  }

  job(wires: Partial<JobEvent> = {}) {
    this.host.job({
      cycle: ++this.cycle,
      cut: false,
      unitCut: false,
      queue: 0,
      delivered: true,
      unmerged: false,
      discarded: false,
      ...wires,
    });
    return this;
  }

  show(bytes: Uint8Array, header: readonly number[] = [2], queue = 0) {
    const words = new Uint16Array(6);
    words.set(header);
    this.host.packet(++this.cycle, queue, Buffer.concat([new Uint8Array(words.buffer), bytes]));
    return this;
  }
}

const sender = new Sender({});
const [first, second] = [sender.data(100), sender.data(100)];
const twoQueues = () => new ScriptedDevice({ queuePairs: 2 }).start();
const longFrames = (device: ScriptedDevice) =>
  [1, 2, 3, 4].reduce((core) => core.decide(new Uint8Array(4000)), device);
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
  ["a frame is dropped by an empty core", () => new ScriptedDevice({ ingress: "drop" }).start().accept(first).trace({ dropped: true }), "hardly a frame was waiting"],
  ["a frame goes to its queue", () => twoQueues().decide(first, { opened: true }).job().flush().show(first), "passes"],
  ["a frame goes to a queue that is not in use", () => twoQueues().decide(first, { opened: true }).job({ queue: 1 }), "it went to queue 1, but belongs in 0"],
  ["a frame shows in another queue than its own", () => twoQueues().decide(first, { opened: true }).job().flush().show(first, [2], 1), "queue 1, but the model has released none"],
  ["a frame for a dry queue is dropped", () => twoQueues().spare(0).decide(first, { opened: true }).job({ discarded: true }), "passes"],
  ["a frame is dropped although buffers are posted", () => twoQueues().decide(first, { opened: true }).job({ discarded: true }), "1024 empty buffers in queue 0"],
  ["the only queue drops a frame in place of waiting", () => new ScriptedDevice().start().spare(0).decide(first, { opened: true }).job({ discarded: true }), "it is sound"],
  ["a unit closes as its queue runs dry", () => twoQueues().decide(first, { opened: true }).job().spare(0).decide(second, { joined: true }).job({ unitCut: true, discarded: true }).show(first), "passes"],
  ["a unit closes although it has room", () => opened().decide(second, { joined: true }).job({ unitCut: true, unmerged: true }), "although there is room"],
  ["units are held to the driver's buffers", () => new ScriptedDevice().start({ driver: "edk2" }).limit(1514), "passes"],
  ["units are held to less than the driver's buffers", () => new ScriptedDevice().start({ driver: "edk2" }).limit(1513), "neither its register nor a buffer"],
  ["units are held to a buffer with MRG_RXBUF", () => new ScriptedDevice().start().limit(1524), "neither its register nor a buffer"],
  ["rx_pause stays low", () => longFrames(new ScriptedDevice().start()), "rx_pause is low"],
  ["rx_pause rises in time", () => longFrames(new ScriptedDevice().start().pause()), "passes"],
  ["rx_pause rises in an empty core", () => new ScriptedDevice({ frameFifoKib: 64 }).start().pause(), "less than half full"],
])("the referee's verdict when %s", (_, play, result) => {
  expect(verdict(play)).toContain(result);
});
