import { expect, test } from "vitest";
import { encodePcap } from "../../capture/writer.js";
import { outside } from "../../packets/index.js";
import { Connection } from "../../traffic/connection.js";
import { TUNNEL_LAYOUTS, UDP_LAYOUTS, type Layout } from "../../traffic/layouts.js";
import { Random } from "../../traffic/random.js";
import { saved } from "../capture/shapes.js";
import { tsharkFields } from "../capture/tshark.js";
import { CORES } from "../support/cores.js";
import { outputsOf } from "../support/outputs.js";
import { OVERLAY_ENGINES } from "./situations.js";
import { describeCores } from "../support/describe-cores.js";

const [GOOD, ABSENT] = ["1", "3"];
const FIELDS = ["ip.checksum.status", "udp.checksum.status", "tcp.checksum.status", "udp.length", "tcp.len"];

describeCores(OVERLAY_ENGINES)("tshark accepts the units of %s", (engine) => {
  /** Three frames of each layout, merged; every other tunnel over IPv4 has no UDP checksum. */
  async function read(layouts: readonly Layout[], rules: "ndis" | "gro") {
    const random = new Random(1);
    const units = layouts.map((layout, index) => {
      const connection = new Connection(random, CORES.overlays, layout);
      const hasChecksum = layout.tunnel?.ipVersion !== 4 || index % 4 < 2;
      connection.keepsIpId = false;
      connection.set({ sourcePort: 40000, destinationPort: 40001 });
      connection.set(outside(connection.next, { sourcePort: 50000, udp: { hasChecksum } }));
      return { layout, hasChecksum, steps: [333, 333, 100].map((length) => connection.send(length)) };
    });
    const steps = units.flatMap(({ steps }) => [...steps, { kind: "flush" } as const]);
    const { outputs } = await outputsOf(engine, steps, { settings: { rules } });
    const rows = await tsharkFields(saved(encodePcap(outputs)), FIELDS);
    expect(rows).toHaveLength(layouts.length);
    return units.map((unit, index) => ({ ...unit, row: rows[index] }));
  }

  test.each(["ndis", "gro"] as const)("in every tunnel, under %s", async (rules) => {
    for (const { layout, hasChecksum, row } of await read(TUNNEL_LAYOUTS, rules)) {
      const ipv4Headers = [layout.tunnel?.ipVersion, layout.ipVersion].filter((version) => version === 4);
      const ip = ipv4Headers.map(() => GOOD).join();
      expect(row).toEqual([ip, hasChecksum ? GOOD : ABSENT, GOOD, expect.any(String), "766"]);
    }
  });

  test("of UDP, under gro", async () => {
    for (const { layout, row } of await read(UDP_LAYOUTS, "gro"))
      expect(row).toEqual([layout.ipVersion === 4 ? GOOD : "", GOOD, "", "774", ""]);
  });
});
