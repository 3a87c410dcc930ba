import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import {
  IPV4,
  IPV6,
  offsetOf,
  PROTOCOL,
  TCP,
  TCP_HEADER_BYTES,
  TIMESTAMP_OPTION,
  UDP,
} from "../../../hdl/rsc/layouts.js";
import { NET_HEADER_BYTES } from "../../../hdl/rsc/virtio/receive/shape.js";
import { Random } from "../../traffic/random.js";
import { bytesIn } from "./bits.js";
import { blocksOf, VIRTIO_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { headersAt } from "./header-offsets.js";
import { junkFor } from "./ports.js";
import { cyclesWith, during, sampleOf } from "./samples.js";

const patches = blocksOf(VIRTIO_CORE).block("receive.patches");
const FLAG = { needsChecksum: 1, dataValid: 2 };
const GSO_TYPE = { tcpIpv4: 1, tcpIpv6: 4, udp: 5 };
const littleEndian16 = (value: number) => bytesIn(value, 2);
const bigEndianBytes = (value: number, count: number) => bytesIn(value, count).reverse();

const KINDS = ["closesMerged", "closesMerged", "closes", "isAlone", "joins", "opens", "discards"];
const TRANSPORTS = [
  { isUdp: 1, hasTimestamp: 0 },
  { isUdp: 0, hasTimestamp: 0 },
  { isUdp: 0, hasTimestamp: 1 },
];
const LAYOUTS = range(3).flatMap((tags) =>
  range(2).flatMap((isIpv6) => TRANSPORTS.map((transport) => ({ tags, isIpv6, ...transport }))),
);

function randomTask(random: Random, name: string, { hasTimestamp, ...framing }: (typeof LAYOUTS)[number]) {
  const [bit, bits] = [() => random.int(0, 1), (width: number) => Number(random.bits(width))];
  const isMerged = name === "closesMerged";
  const kind = isMerged ? "closes" : name;
  const at = headersAt(framing, hasTimestamp);
  const headers = {
    ...{
      framing,
      hasTimestamp,
      payloadStart: at.payload,
      isVerified: bit(),
      isSegmented: bit(),
      hasData: bit(),
    },
    ...{ ack: bits(32), window: bits(16), tsval: bits(32), tsecr: bits(32), flags: bits(8), ttl: bits(8) },
    ...{ ipChecksum: bits(16), checksum: bits(16), count: bits(16), segSize: bits(14) },
  };
  const bytes = random.int(at.payload, 65535);
  const unit = { end: NET_HEADER_BYTES + bytes, isMerged: kind === "closes" ? isMerged : bit() };
  const frame = { isVerified: bit(), hasPayload: bit(), hasGuestChecksum: bit() };
  return { kind, at, headers, bytes, unit, frame, buffers: bits(9), isMerged };
}
type Task = ReturnType<typeof randomTask>;

/** struct virtio_net_hdr. */
function netHeaderOf({ kind, at, headers, frame, buffers, isMerged }: Task) {
  const { isUdp, isIpv6 } = headers.framing;
  if (isMerged && headers.isSegmented) {
    const type = isUdp ? GSO_TYPE.udp : isIpv6 ? GSO_TYPE.tcpIpv6 : GSO_TYPE.tcpIpv4;
    const checksum = isUdp ? offsetOf(UDP, "checksum") : offsetOf(TCP, "checksum");
    return [
      FLAG.needsChecksum,
      type,
      ...[at.payload, headers.segSize, at.transport, checksum, buffers].flatMap(littleEndian16),
    ];
  }
  const isValid = frame.hasGuestChecksum && (kind === "closes" ? headers : frame).isVerified;
  return [isValid ? FLAG.dataValid : 0, 0, ...[0, 0, 0, 0, buffers].flatMap(littleEndian16)];
}

/** The runs of bytes that change in a merged unit, each with its offset in the frame. */
function newFieldsOf({ at, headers, bytes }: Task): [number, number[]][] {
  const { framing, ttl, ack, flags, window, checksum, tsval, tsecr } = headers;
  const protocol = framing.isUdp ? PROTOCOL.udp : PROTOCOL.tcp;
  const runs: [number, number[]][] = [];
  const add = (offset: number, ...fields: (number | number[])[]) => runs.push([offset, fields.flat()]);
  if (framing.isIpv6)
    add(at.ip + offsetOf(IPV6, "length"), bigEndianBytes(bytes - at.transport, 2), protocol, ttl);
  else {
    add(at.ip + offsetOf(IPV4, "length"), bigEndianBytes(bytes - at.ip, 2));
    add(at.ip + offsetOf(IPV4, "ttl"), ttl, protocol, bigEndianBytes(headers.ipChecksum, 2));
  }
  const dataOffset = ((at.payload - at.transport) / 4) << 4;
  if (framing.isUdp)
    add(
      at.transport + offsetOf(UDP, "length"),
      bigEndianBytes(bytes - at.transport, 2),
      bigEndianBytes(checksum, 2),
    );
  else
    add(
      at.transport + offsetOf(TCP, "ack"),
      bigEndianBytes(ack, 4),
      dataOffset,
      flags,
      bigEndianBytes(window, 2),
      bigEndianBytes(checksum, 2),
    );
  if (headers.hasTimestamp)
    add(
      at.transport + TCP_HEADER_BYTES + offsetOf(TIMESTAMP_OPTION, "tsval"),
      bigEndianBytes(tsval, 4),
      bigEndianBytes(tsecr, 4),
    );
  return runs;
}

function patchesOf(task: Task) {
  const fields = task.isMerged ? newFieldsOf(task) : [];
  if (task.kind !== "closes" && task.kind !== "isAlone") return [];
  return [
    { from: 0, bytes: netHeaderOf(task) },
    ...fields.map(([offset, bytes]) => ({ from: NET_HEADER_BYTES + offset, bytes })),
  ];
}

/** Plays the walker: it loads each task, and ends a span for the frame and then one for each patch. */
async function run(seed: number) {
  const [random, script] = [new Random(seed), new Script()];
  let cycle = 0;
  const all = LAYOUTS.flatMap((layout) => KINDS.map((name) => randomTask(random, name, layout)));
  const tasks = random.shuffled(all).map((task) => {
    const { kind, headers, unit, buffers, frame } = task;
    script.from(cycle, junkFor(patches, random, /^(unit|headers|is|has)_/));
    const loaded = (cycle += random.int(0, 2));
    script.from(loaded, { headers, unit, buffers });
    script.at(loaded, { ...frame, start: { loads: 1, ...(kind === "discards" ? {} : { [kind]: 1 }) } });
    const ends = range(kind === "discards" ? 0 : patchesOf(task).length + 1).map(
      () => (cycle += random.int(1, 2)),
    );
    for (const end of ends) script.at(end, { takesPatch: 1 });
    cycle += 2;
    return { ...task, loaded, ends };
  });
  return { tasks, samples: await script.run(patches) };
}

describe("the patches", () => {
  test("of a chain that leaves are its virtio header, and the new fields if it is a merged unit", async () => {
    const { tasks, samples } = await run(1);
    const offered = tasks.flatMap((task) =>
      patchesOf(task).flatMap(({ from, bytes }, index) => {
        const [begins, ends] = task.ends.slice(index);
        expect(samples[begins]).toMatchObject({
          patch_payload_from: from,
          patch_payload_to: from + bytes.length,
        });
        for (const stride of during(begins + 1, ends))
          expect(bytesIn(samples[stride + 1].literal, bytes.length)).toEqual(bytes);
        return during((task.ends[index - 1] ?? task.loaded) + 1, begins);
      }),
    );
    // The walker does not look before it has loaded a task.
    expect(cyclesWith(samples, "patch_valid").filter((cycle) => cycle > tasks[0].loaded)).toEqual(offered);
    expect(new Set(tasks.map((task) => patchesOf(task).length))).toEqual(new Set([0, 1, 3, 4, 5]));
  });

  test("count a merged unit as it closes, and a pure ACK as it joins", async () => {
    const { tasks, samples } = await run(2);
    const counts = samples.map(() => ({ events: 0, isUdp: 0, frames: 0, octets: 0 }));
    for (const { kind, loaded, isMerged, headers, frame, bytes, at } of tasks) {
      // In a unit of pure ACKs, only the first is still to be counted.
      const frames = headers.hasData ? headers.count : 1;
      if (isMerged)
        counts[loaded + 2] = { events: 1, isUdp: headers.framing.isUdp, frames, octets: bytes - at.payload };
      if (kind === "joins" && !frame.hasPayload) counts[loaded + 2].frames = 1;
    }
    expect(samples).toMatchObject(counts.map((coalesced) => sampleOf(patches, { coalesced })));
    expect(cyclesWith(samples, "coalesced_frames").length).toBeGreaterThan(
      cyclesWith(samples, "coalesced_events").length,
    );
  });
});
