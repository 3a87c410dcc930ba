// Tunnels and UDP. The other scenarios send them too where they choose no layout, in a core that merges them.
import { geometryOf } from "../../../hdl/rsc/geometry.js";
import type { Hardware, Settings } from "../../../hdl/rsc/params.js";
import { concatenated, frameOf, outerChecksumsOf, outside, type Segment } from "../../packets/index.js";
import type { Step } from "../../sim/types.js";
import { collidingConnection } from "../../traffic/collisions.js";
import { Connection, otherCarrier, portOf } from "../../traffic/connection.js";
import type { Disturbance } from "../../traffic/disturb.js";
import { ALL_DISTURBANCES } from "../../traffic/disturbances.js";
import {
  mergingLayouts,
  overlayLayouts,
  readsUdp,
  TUNNEL_LAYOUTS,
  UDP_LAYOUTS,
  type Layout,
} from "../../traffic/layouts.js";
import { DATAGRAM_DISTURBANCES, TUNNEL_DISTURBANCES } from "../../traffic/overlay-disturbances.js";
import type { Random } from "../../traffic/random.js";
import { everyDisturbance, flipEveryBit } from "./frames.js";
import { configure, fillUnit, FLUSH, PATIENT, range, settle, wait, type Scenario } from "./scenario.js";

/** Every kind of tunnel with each IP version outside and inside, and UDP. Tags and timestamps are drawn. */
function someLayouts(random: Random): Layout[] {
  const shape = ({ ipVersion, tunnel }: Layout): string => JSON.stringify([ipVersion, tunnel]);
  const shuffled = random.shuffled([...TUNNEL_LAYOUTS, ...UDP_LAYOUTS]);
  return [...new Map(shuffled.map((layout) => [shape(layout), layout])).values()];
}

function* disturbed(
  random: Random,
  hardware: Hardware,
  layouts: readonly Layout[],
  own: readonly Disturbance[],
): Generator<Step> {
  const merging = mergingLayouts(hardware, layouts);
  yield* everyDisturbance(random, hardware, [...own, ...own, ...ALL_DISTURBANCES], () =>
    random.pick(merging),
  );
}

export const tunnelRules: Scenario = {
  name: "tunnel-rules",
  needs: ({ tunnels }) => tunnels === true,
  reaches: ["V1", "V2", "V3", "V4", "V6", "tunnelMismatch", "geneveFlags"],
  settings: PATIENT,
  steps: (random, hardware) => disturbed(random, hardware, TUNNEL_LAYOUTS, TUNNEL_DISTURBANCES),
};

export const udpRules: Scenario = {
  name: "udp-rules",
  needs: ({ udp }) => udp === true,
  // prettier-ignore
  reaches: ["D1", "D2", "D3", "D4", "D5", "udpEmpty", "udpNoChecksum", "udpTtl", "udpLonger", "udpShorter", "udpCount"],
  settings: PATIENT,
  *steps(random, hardware) {
    yield* disturbed(random, hardware, UDP_LAYOUTS, DATAGRAM_DISTURBANCES);
    // Around the 64th datagram, which may be a shorter one as well.
    for (const rules of ["ndis", "gro"] as const) {
      yield configure({ rules });
      for (const count of [62, 63, 64, 127, 128, 300]) {
        const connection = new Connection(
          random,
          hardware,
          random.pick(mergingLayouts(hardware, UDP_LAYOUTS)),
        );
        connection.set({ udp: { hasChecksum: true } }).keepsIpId = false;
        for (let sent = 0; sent < count; sent++) yield connection.send(2);
        yield* [connection.send(1), connection.send(2), FLUSH, wait(30)];
      }
    }
  },
};

/** Each bit of the outer and the inner headers, flipped in the middle of a unit with the checksums put right. */
export const overlayBits: Scenario = {
  name: "overlay-bits",
  needs: readsUdp,
  settings: PATIENT,
  *steps(random, hardware) {
    for (const layout of someLayouts(random)) {
      yield configure({ rules: random.pick(["ndis", "gro"]) });
      yield* flipEveryBit(new Connection(random, hardware, layout));
    }
  },
};

/** Frames that end at every byte of the headers, and lengths that disagree, each behind an open unit. */
export const overlayMalformed: Scenario = {
  name: "overlay-malformed",
  needs: readsUdp,
  settings: PATIENT,
  stallChance: 0.05,
  *steps(random, hardware) {
    for (const layout of someLayouts(random)) {
      const connection = new Connection(random, hardware, layout);
      const { headerBytes, next } = connection;
      const { tunnel } = next;
      const lengths = [...range(0, headerBytes), 0x7fff, 0x8000, ...range(0xffb0, 0xffff)];
      const changes: (() => Partial<Segment>)[] = [
        ...range(1, headerBytes + 3).map((cutTo) => () => ({ faults: { cutTo } })),
        ...lengths.flatMap((length) => [
          () => outside(next, { faults: { ipLength: length } }),
          () => ({ ...outside(next, { faults: { udpLength: length } }), padTo: headerBytes + 20 }),
          () => ({ faults: { ipLength: length }, padTo: headerBytes + 20 }),
        ]),
        // The outer lengths are right, but the inner frame ends early; a trailer stands where the rest would be.
        ...range(0, tunnel ? 90 : -1).flatMap((cutTo) =>
          [0, 200].map((padTo) => () => ({
            tunnel: next.tunnel && { ...next.tunnel, inner: { cutTo } },
            padTo,
          })),
        ),
      ];
      for (const change of changes) yield* [connection.send(3), connection.send(3, change())];
      for (const cutTo of range(1, headerBytes))
        yield* [connection.send(3), connection.carry(connection.data(3, { faults: { cutTo } }), true)];
      yield* [FLUSH, settle(hardware)];
    }
  },
};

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
