import type { Segment } from "../../packets/index.js";
import type { Step } from "../../sim/types.js";
import { Connection, otherCarrier } from "../../traffic/connection.js";
import { mergingLayouts, overlayLayouts, readsUdp } from "../../traffic/layouts.js";
import { randomTraffic } from "../../traffic/random-traffic.js";
import { flipEveryBit } from "./frames.js";
import { PATIENT, range, type Scenario } from "./scenario.js";

/** The segment in the middle of a unit continues it in all but this. */
const amid = (connection: Connection, change: Partial<Segment>): Step[] => [
  connection.send(5),
  connection.send(5, change),
  connection.send(5),
];

/** An IPv6 header with an IPv4 header's addresses at the same offsets, and zeros in the rest of its own. */
function asIpv6({ key }: Connection): Partial<Segment> {
  const sourceIp = new Uint8Array(16);
  sourceIp.set(key.subarray(0, 8), 4);
  return { ipVersion: 6, sourceIp, destinationIp: new Uint8Array(16) };
}

/**
 * Keys that differ in few bits never share a real hash. Here all connections meet in one entry, so each bit of the key
 * and of M1 is at some time the only thing that keeps two segments apart.
 */
export const oneHash: Scenario = {
  name: "one-hash",
  settings: PATIENT,
  oneHash: true,
  *steps(random, hardware) {
    for (const family of [mergingLayouts(hardware), ...overlayLayouts(hardware)]) {
      for (const version of hardware.ipv6 ? [4, 6] : [4]) {
        const fullest = family.filter(
          ({ ipVersion, tags }) => ipVersion === version && tags === hardware.vlanTags,
        );
        const connection = new Connection(random, hardware, random.pick(fullest));
        yield* flipEveryBit(connection);
        for (const bit of range(0, hardware.idWidth - 1))
          yield* [connection.send(5), { ...connection.send(5), id: connection.id ^ (1n << BigInt(bit)) }];
        if (version === 4) yield* amid(connection.set({ ipFlags: 0, flowLabel: 0 }), asIpv6(connection));
      }
    }
    for (let round = 0; readsUdp(hardware) && round < 200; round++) {
      const connection = new Connection(random, hardware);
      yield* amid(connection, otherCarrier(connection));
    }
    yield* randomTraffic(random, hardware, 2000);
  },
};
