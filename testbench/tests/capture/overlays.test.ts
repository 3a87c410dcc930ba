import { describe, expect, test } from "vitest";
import { resolveConfig, simulateCapture, type Options, type SimOptions } from "../../../gen/index.js";
import { Sender, tunnelOf, UDP, type Segment } from "../../packets/index.js";
import { bestRemedy } from "../../report/advice.js";
import { pcap } from "./files.js";
import { timed } from "./shapes.js";

const VXLAN = { tunnel: tunnelOf("vxlan") };
const burst = (count: number, fields: Partial<Segment>) => new Sender(fields).burst(count, 1000);
const run = (frames: Uint8Array[], core: Options = {}, options: SimOptions = {}) =>
  simulateCapture(resolveConfig(core), pcap(timed(frames)), { engine: "model", ...options });
const summaryOf = async (...args: Parameters<typeof run>) => (await run(...args)).summary;

describe("sim says what another option would merge", () => {
  const mixed = [...burst(10, {}), ...burst(20, VXLAN), ...burst(30, UDP)];

  test("and by how much, which is what the options then give", async () => {
    const summary = await summaryOf(mixed);
    expect(summary.warnings).toEqual([
      "The capture holds 30 UDP datagrams, which --udp would merge into 1 at best: 29 frames fewer out.",
      "The capture holds 20 frames of TCP in VXLAN or Geneve, which --tunnels would merge into 1 at best: 19 frames fewer out.",
    ]);
    expect([summary.framesOut, bestRemedy(summary)]).toEqual([51, "--udp --tunnels"]);
    expect(await summaryOf(mixed, { udp: true, tunnels: true })).toMatchObject({
      framesOut: 51 - 29 - 19,
      best: { framesOut: 3 },
      warnings: [],
      counters: { coalescedPkts: 30, udpCoalescedPkts: 30 },
      connections: [
        { connection: "UDP 192.0.2.1:40000 > 192.0.2.2:5001" },
        { connection: "VXLAN 5 192.0.2.1:40000 > 192.0.2.2:5001" },
        { connection: "192.0.2.1:40000 > 192.0.2.2:5001" },
      ],
    });
  });

  test("unless it saves nothing", async () => {
    const growing = [1, 2, 3].map((length) => new Sender(UDP).data(length));
    expect((await summaryOf(growing)).warnings).toEqual([]);
  });

  test("also on Linux's own VXLAN port, and with checksums left to an offload", async () => {
    const tunnel = tunnelOf("vxlan", { destinationPort: 8472, faults: { tcpChecksumXor: 1 } });
    const frames = burst(20, { tunnel, faults: { tcpChecksumXor: 1 } });
    expect(bestRemedy(await summaryOf(frames))).toBe("--tunnels --vxlan-port 8472 --repair-checksums");
    const advised = await summaryOf(frames, { tunnels: true, vxlanPort: 8472 }, { repairChecksums: true });
    expect(advised).toMatchObject({ framesOut: 1, warnings: [] });
  });

  test("but does not advise an option that would be refused", async () => {
    const summary = await summaryOf(burst(30, UDP), { shell: "corundum", hostMtu: 9000 });
    expect(summary.warnings).toEqual([expect.stringMatching(/--udp would .* does not go with --shell/)]);
    expect(bestRemedy(summary) ?? "").not.toContain("--udp");
  });
});

test.each([VXLAN, UDP])("frames that the snap length cut are filled, and merge", async (fields) => {
  const cut = burst(20, fields).map((frame) => frame.subarray(0, 128));
  expect((await summaryOf(cut, { tunnels: true, udp: true }, { fillTruncated: true })).framesOut).toBe(1);
});
