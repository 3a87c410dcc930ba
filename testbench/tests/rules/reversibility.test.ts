import { describe, expect, test } from "vitest";
import { GSO_TYPE, NEEDS_CSUM, transmittedFrames } from "../../model/index.js";
import { checksumOf, dissect, IPV4_FLAGS, PROTOCOL, wordSum, type Dissection } from "../../packets/index.js";
import { runModel, simulate, type OutputFrame, type Step } from "../../sim/index.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { Random } from "../../traffic/random.js";
import { CORES } from "../support/cores.js";
import { tagsOf } from "../support/describe-cores.js";
import { WIDE } from "../virtio/cores.js";

/** What a host that forwards the unit asks of its card. */
function requestFor({ bytes, segSize }: OutputFrame) {
  const { tcp, isIpv4 } = dissect(bytes) as Dissection;
  const gso_type = isIpv4 ? GSO_TYPE.tcpv4 : GSO_TYPE.tcpv6;
  const header = { flags: NEEDS_CSUM, gso_type, gso_size: segSize, csum_start: tcp, csum_offset: 16 };
  return { kind: "transmit", bytes, header } as const;
}

/**
 * The datagram alone, with its checksums as a sender computes them. The urgent pointer is cleared: it means nothing
 * without URG, and neither the rules nor Linux compare it.
 */
function comparable(bytes: Uint8Array, ipId?: number): string {
  const { ip, tcp, isIpv4, end } = dissect(bytes) as Dissection;
  const frame = Buffer.from(bytes.subarray(0, end));
  const put = (at: number, sum: () => number) => {
    frame.writeUInt16BE(0, at);
    frame.writeUInt16BE(checksumOf(sum()), at);
  };
  frame.writeUInt16BE(0, tcp + 18);
  if (ipId !== undefined) frame.writeUInt16BE(ipId, ip + 4);
  if (isIpv4) put(ip + 10, () => wordSum(frame, ip, tcp));
  put(tcp + 16, () => PROTOCOL.tcp + frame.length - tcp + wordSum(frame, ip + (isIpv4 ? 12 : 8)));
  return frame.toString("hex");
}

function outcomeOf(unit: OutputFrame, originals: Uint8Array[]) {
  const features = { csum: true, hostTso4: true, hostTso6: true };
  const segments = transmittedFrames(requestFor(unit), features, WIDE);
  const matches = (ipId?: number) =>
    segments.map((frame) => comparable(frame, ipId)).join() ===
    originals.map((frame) => comparable(frame)).join();
  const { ip, ipId, isIpv4 } = dissect(unit.bytes) as Dissection;
  const mayKeepId = isIpv4 && unit.bytes[ip + 6] & (IPV4_FLAGS.dontFragment << 5);
  return matches() ? "same" : mayKeepId && matches(ipId) ? "sameButForIds" : "different";
}

async function roundTrip(run: typeof simulate, core: Parameters<typeof simulate>[0], rules: "ndis" | "gro") {
  const steps: Step[] = [...randomTraffic(new Random(7), CORES["10g"], 6000, ["flush"])];
  const frames = steps.filter((step) => step.kind === "frame");
  const units: OutputFrame[] = [];
  await run(core, steps, {
    settings: { rules, idleTimeoutUs: 0, maxAgeUs: 0 },
    onOutput: (unit) =>
      void (unit.segCount > 0 && units.push({ ...unit, bytes: Uint8Array.from(unit.bytes) })),
  });
  const inputsOf = (unit: OutputFrame) => unit.inputs.map((number) => frames[number - 1].bytes);
  const counts = { same: 0, sameButForIds: 0, different: 0 };
  for (const unit of units) counts[outcomeOf(unit, inputsOf(unit))]++;
  return { units, ...counts };
}

function expectReversible({ same, sameButForIds, different }: Awaited<ReturnType<typeof roundTrip>>) {
  expect(different).toBe(0);
  expect(sameButForIds).toBeGreaterThan(10);
  expect(same).toBeGreaterThan(100);
}

describe("segmenting a unit", () => {
  test("gives back the frames under the gro rules: model", async () =>
    expectReversible(await roundTrip(runModel, CORES["10g"], "gro")));

  for (const name of ["10g", "100g"] as const)
    test(`gives back the frames under the gro rules: ${name}`, tagsOf(name), async () =>
      expectReversible(await roundTrip(simulate, CORES[name], "gro")),
    );

  test("gives them back when one card both merges and segments", { tags: "slow" }, async () => {
    const trip = await roundTrip(simulate, WIDE, "gro");
    expectReversible(trip);
    // The bench holds every byte that leaves to the segments that were compared above.
    const { counters } = await simulate(WIDE, trip.units.map(requestFor));
    expect(counters.transmitFrames).toBe(BigInt(trip.units.flatMap(({ inputs }) => inputs).length));
  });

  test("does not under the ndis rules", async () => {
    expect((await roundTrip(runModel, CORES["10g"], "ndis")).different).toBeGreaterThan(100);
  });
});
