// Whole units of tunnels and UDP: their checksums, keys, lengths and settings.
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Settings } from "../../../hdl/rsc/params.js";
import { concatenated, frameOf, outerChecksumsOf, outside } from "../../packets/index.js";
import type { Step } from "../../sim/types.js";
import { collidingConnection } from "../../traffic/collisions.js";
import { Connection, otherCarrier, portOf } from "../../traffic/connection.js";
import {
  mergingLayouts,
  overlayLayouts,
  readsUdp,
  TUNNEL_LAYOUTS,
  UDP_LAYOUTS,
} from "../../traffic/layouts.js";
import { DATAGRAM_DISTURBANCES } from "../../traffic/overlay-disturbances.js";
import { someLayouts } from "./overlay-frames.js";
import { configure, fillUnit, FLUSH, PATIENT, range, settle, wait, type Scenario } from "./scenario.js";

/** Units whose outer checksums come out at zero, or next to it. */
export const overlayChecksums: Scenario = {
  name: "overlay-checksums",
  needs: readsUdp,
  reaches: ["zeroUdpChecksum"],
  settings: PATIENT,
  *steps(random, hardware) {
    for (const rules of ["ndis", "gro"] as const) {
      yield configure({ rules });
      for (let round = 0; round < 400; round++) {
        const connection = new Connection(
          random,
          hardware,
          random.pick(random.pick(overlayLayouts(hardware))),
        );
        connection.keepsIpId = false;
        connection.set(outside(connection.next, { sourcePort: 0, ipId: 0, udp: { hasChecksum: true } }));
        const length = random.int(1, random.pick([3, 70, 1200]));
        const payload = random.pick([{}, { payload: new Uint8Array(length).fill(0xff) }]);
        const segments = range(1, random.int(2, 5)).map(() => connection.segment(length, payload));
        // The unit takes the source port and the ID from its first frame, so they can steer its checksums.
        const { ip, tcp } = outerChecksumsOf(concatenated(segments));
        const miss = (round % 5) - 2;
        for (const [index, segment] of segments.entries()) {
          const steered = outside(segment, {
            sourcePort: (tcp + miss) & 0xffff,
            ipId: (ip + miss + index) & 0xffff,
          });
          yield connection.carry(frameOf({ ...segment, ...steered }));
        }
        yield* [FLUSH, wait(30)];
      }
    }
  },
};

/** Connections that differ only in VNI, kind of tunnel or protocol; then such connections with one hash. */
export const overlayKeys: Scenario = {
  name: "overlay-keys",
  needs: readsUdp,
  settings: PATIENT,
  *steps(random, hardware) {
    for (let round = 0; round < 600; round++) {
      const one = new Connection(random, hardware);
      const changes = round % 3 === 2 ? {} : otherCarrier(one);
      const other =
        round % 3 === 0
          ? new Connection(random, hardware).set({ ...one.next, ...changes })
          : collidingConnection(one, random.pick([0, random.int(0, 8 * one.key.length)]), changes);
      other.id = one.id;
      // Each continues where the other stopped, so that only the key parts them.
      for (const connection of [one, one, other, other, one, other]) {
        yield connection.send(6);
        (connection === one ? other : one).set({ seq: connection.next.seq });
      }
      yield* [FLUSH, wait(30)];
    }
  },
};

/** Units that end exactly at a length limit, and units that one more byte would take past it. */
export const overlayLimits: Scenario = {
  name: "overlay-limits",
  needs: readsUdp,
  reaches: ["V5"],
  settings: PATIENT,
  *steps(random, hardware) {
    const { unitBytesLimit } = geometryOf(hardware);
    for (const layout of mergingLayouts(hardware, [
      ...someLayouts(random),
      TUNNEL_LAYOUTS[0],
      UDP_LAYOUTS[0],
    ])) {
      for (const limit of [unitBytesLimit, random.int(400, 4000)]) {
        yield configure({ maxUnitBytes: limit });
        const longest = Math.min(limit, 14 + 4 * layout.tags + 65535);
        for (const extra of [0, 1]) {
          const connection = new Connection(random, hardware, layout);
          const size = Math.min(
            connection.longestPayload,
            Math.floor((longest - connection.headerBytes) / 2.5),
          );
          yield* [...fillUnit(connection, longest + extra, size), connection.send(1), FLUSH];
          yield* [wait(Math.ceil((8 * longest) / hardware.dataWidth)), settle(hardware)];
        }
      }
    }
  },
};

/** The ports change between frames, and the enable bits also while a frame that they govern is on its way in. */
export const overlaySettings: Scenario = {
  name: "overlay-settings",
  needs: readsUdp,
  settings: PATIENT,
  *steps(random, hardware) {
    const [vxlan, geneve] = [portOf("vxlan", hardware), portOf("geneve", hardware)];
    for (let round = 0; round < 300; round++) {
      const few = range(1, 3).map(() => new Connection(random, hardware));
      const port = (usual: number): number =>
        random.pick([usual, usual, 0, vxlan, geneve, few[0].next.destinationPort]);
      const changes: Partial<Settings>[] = [
        { vxlanPort: port(vxlan) },
        { genevePort: port(geneve) },
        ...["enableIpv4", "enableIpv6", "enableTunnels", "enableUdp"].map((name) => ({
          [name]: random.chance(0.6),
        })),
      ];
      const length = random.pick([1, 6, 600]);
      const disturb = random.pick(DATAGRAM_DISTURBANCES);
      const burst = (): Step[] =>
        range(1, 8).map(() =>
          random.chance(0.1) ? disturb(random.pick(few), length) : random.pick(few).send(length),
        );
      const settings = random.pick(changes);
      const inFlight = !("vxlanPort" in settings || "genevePort" in settings) && random.chance(0.8);
      yield* [...burst(), { kind: "configure", settings, inFlight }];
      yield* [wait(random.int(0, 3)), ...burst()];
    }
  },
};
