// The rules for tunnels and UDP, frame by frame. The other scenarios mix them in where they choose no layout.
import type { Hardware } from "../../../hdl/rsc/params.js";
import { outside, type Segment } from "../../packets/index.js";
import type { Step } from "../../sim/types.js";
import { Connection } from "../../traffic/connection.js";
import type { Disturbance } from "../../traffic/disturb.js";
import { ALL_DISTURBANCES } from "../../traffic/disturbances.js";
import { mergingLayouts, readsUdp, TUNNEL_LAYOUTS, UDP_LAYOUTS, type Layout } from "../../traffic/layouts.js";
import { DATAGRAM_DISTURBANCES, TUNNEL_DISTURBANCES } from "../../traffic/overlay-disturbances.js";
import type { Random } from "../../traffic/random.js";
import { everyDisturbance, flipEveryBit } from "./frames.js";
import { configure, FLUSH, PATIENT, range, settle, wait, type Scenario } from "./scenario.js";

/** Every kind of tunnel with each IP version outside and inside, and UDP. Tags and timestamps are drawn. */
export function someLayouts(random: Random): Layout[] {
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
