import { HALVES, setMasksOf, setOfHash, WAYS } from "../../hdl/rsc/decide/large/sets.js";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { keyParts } from "../model/index.js";
import { hashOf } from "../sim/hash.js";
import { collidingKey } from "./collisions.js";
import type { Connection } from "./connection.js";

/** How many entries a connection may use: all of a CAM's, or those of two sets. */
export const entriesInReach = (hardware: Hardware): number =>
  geometryOf(hardware).hasLargeTable ? HALVES * WAYS : hardware.flows;

/** Changes addresses and ports until all these connections compete for the same entries, as in a CAM they do anyway. */
export function makeRivals(all: Connection[]): Connection[] {
  const [{ hardware, random, modelKey }, ...others] = all;
  if (!geometryOf(hardware).hasLargeTable) return all;
  const halves = setMasksOf(hardware);
  const setsOf = (key: string): number => {
    const hash = hashOf(key, hardware.hashSeed);
    return halves.reduce((sets, masks) => (sets << masks.length) | setOfHash(masks, hash), 0);
  };
  for (const other of others) {
    const key = Buffer.from(other.modelKey, "latin1");
    const moved = collidingKey(
      key,
      key.length - other.key.length,
      random.int(0, 64),
      setsOf(modelKey),
      setsOf,
    );
    other.key = Uint8Array.from(keyParts(moved.toString("latin1")).endpoints);
  }
  return all;
}
