// The transmitter between a device, a memory and a MAC that are all slow at random. In Icarus an unknown bit shows too.
import { expect, test } from "vitest";
import { Module } from "../../../hdl/lang/index.js";
import { PRESETS, type Hardware } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { transmitter } from "../../../hdl/rsc/virtio/transmit/index.js";
import { transmittedFrames } from "../../model/index.js";
import { Random } from "../../traffic/random.js";
import { netHeaderOf, randomTransmit, type TransmitStep } from "../../traffic/transmit-traffic.js";
import { coreOf } from "../support/cores.js";
import { onBench } from "./driver.js";

const PATIENCE = 3000;

function featuresOf({ transmitOffloads }: Hardware) {
  const segments = transmitOffloads === "segmentation";
  return { csum: transmitOffloads !== "none", hostTso4: segments, hostTso6: segments };
}

function transmitterOf(hardware: Hardware) {
  const m = new Module("transmitter");
  const widths = { queue: 1, id: 10, address: 64, length: 17, isWritable: 1, isLast: 1, bufferBytes: 17 };
  const { bursts, completion, ...outputs } = transmitter(m, planOf(coreOf(hardware)), {
    descriptor: m.inputChannel("descriptor", widths),
    beats: m.inputChannel("beats", { data: hardware.dataWidth, isLast: 1, isError: 1 }),
    ...m.input("in", { features: { csum: 1, hostTso4: 1, hostTso6: 1 }, isLive: 1, clears: 1, tready: 1 }),
  });
  m.outputChannel("bursts", bursts);
  m.outputChannel("completion", completion);
  m.output("out", outputs);
  return m;
}

const bufferOf = ({ header, bytes }: TransmitStep) => Buffer.concat([netHeaderOf(header), bytes]);

/** Scatters a buffer over memory, often across the boundaries of pages and of the address's halves. */
function chainOf(random: Random, memory: Map<number, number>, buffer: Buffer, id: number) {
  const cuts = Array.from({ length: random.pick([0, 1, 2, 8]) }, () =>
    Math.min(
      buffer.length,
      random.pick([0, 1, 12, random.int(0, 80), random.int(0, buffer.length), Infinity]),
    ),
  );
  const ends = [...cuts.sort((a, b) => a - b), buffer.length];
  return ends.map((end, index) => {
    const bytes = buffer.subarray(ends[index - 1] ?? 0, end);
    const address = (id * 16 + index + 1) * 2 ** 39 - random.int(0, random.pick([100, 5000]));
    bytes.forEach((byte, at) => memory.set(address + at, byte));
    return { id, address, length: bytes.length, isLast: index === cuts.length, bufferBytes: end };
  });
}

async function transmit(hardware: Hardware, random: Random, requests: TransmitStep[]) {
  const beatBytes = hardware.dataWidth / 8;
  const memory = new Map<number, number>();
  const descriptors = requests.flatMap((request, id) => chainOf(random, memory, bufferOf(request), id));
  const beats: { data: bigint; isLast: boolean }[] = [];
  const seen = { frames: [] as string[], ids: [] as unknown[], drops: 0, bytes: 0 };
  const toHex = (data: bigint) =>
    Buffer.from(data.toString(16).padStart(2 * beatBytes, "0"), "hex")
      .reverse()
      .toString("hex");

  function read(address: number, length: number) {
    expect((address % 4096) + (length + 1) * beatBytes).toBeLessThanOrEqual(4096);
    for (let beat = 0; beat <= length; beat++) {
      const bytes = Buffer.alloc(beatBytes).map(
        (_, lane) => memory.get(address + beat * beatBytes + lane) ?? 0xee,
      );
      beats.push({
        data: BigInt(`0x${Buffer.from(bytes.reverse()).toString("hex")}`),
        isLast: beat === length,
      });
    }
  }

  await onBench(transmitterOf(hardware), async (bench) => {
    let [frame, hasRoom, offersBeat, pace] = ["", false, false, 1];
    for (let quiet = 0; quiet < (seen.ids.length < requests.length ? PATIENCE : 100); quiet++) {
      if (bench.now % 500 === 0) pace = random.pick([1, 1, 0.7, 0.1]);
      offersBeat ||= beats.length > 0 && random.chance(0.9);
      const [tready, takesBurst, takesCompletion] = [
        random.chance(pace),
        random.chance(0.7),
        random.chance(0.5),
      ];
      const descriptor = hasRoom ? descriptors.shift() : undefined;
      const now = await bench.step({
        in: { features: featuresOf(hardware), isLive: 1, tready },
        descriptor: descriptor ? { valid: 1, payload: descriptor } : {},
        beats: offersBeat ? { valid: 1, payload: beats[0] } : {},
        bursts: { ready: takesBurst },
        completion: { ready: takesCompletion },
      });
      hasRoom = now.out_has_room === 1;
      if (offersBeat && now.beats_ready) [offersBeat, quiet] = [!beats.shift(), 0];
      if (takesBurst && now.bursts_valid)
        read(Number(now.bursts_payload_address), Number(now.bursts_payload_length));
      if (takesCompletion && now.completion_valid) seen.ids.push(now.completion_payload_id);
      seen.drops += Number(now.out_counts_drops);
      seen.bytes += Number(now.out_counts_bytes);
      if (frame !== "") expect(now.out_axis_tvalid, "a gap in a frame").toBe(1);
      if (!tready || !now.out_axis_tvalid) continue;
      frame += toHex(now.out_axis_tdata as bigint).slice(
        0,
        2 * Number(now.out_axis_tkeep?.toString(2).length),
      );
      if (now.out_axis_tlast) [frame] = ["", seen.frames.push(frame)];
      quiet = 0;
    }
  });
  return seen;
}

test.each([
  { dataWidth: 64, transmitOffloads: "segmentation", maxBurst: 16 },
  { dataWidth: 128, transmitOffloads: "none" },
  { dataWidth: 128, transmitOffloads: "checksum" },
] as const)(
  "sends what the model does at $dataWidth bits with offloads $transmitOffloads",
  async (options) => {
    const hardware = { ...PRESETS["10g"], delivery: "virtio", maxFrame: 2048, ...options } as const;
    const random = new Random(options.dataWidth);
    const requests = Array.from({ length: 40 }, () => randomTransmit(random, hardware));
    const expected = requests.map((request) => transmittedFrames(request, featuresOf(hardware), hardware));
    const frames = expected.flat().map((frame) => Buffer.from(frame).toString("hex"));
    expect(await transmit(hardware, random, requests)).toEqual({
      frames,
      ids: requests.map((_, id) => id),
      drops: expected.filter(({ length }) => length === 0).length,
      bytes: frames.join("").length / 2,
    });
  },
);
