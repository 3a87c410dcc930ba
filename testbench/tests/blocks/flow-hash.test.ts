import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { connectionHash } from "../../../hdl/rsc/decide/hash-taps.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { collidingConnection } from "../../traffic/collisions.js";
import { Connection } from "../../traffic/connection.js";
import { hashOf } from "../../sim/hash.js";
import { Random } from "../../traffic/random.js";
import { blocksOf } from "./cores.js";
import { Script } from "./driver.js";
import { addressesOf, keyOf, piecesOf, randomSegment } from "./frames.js";
import type { Stimulus } from "./ports.js";

const SEEDS = [undefined, 0xdeadbeef];

/** Gives a key in every cycle. The key 0 hashes to 0, which shows the latency. */
async function hashesOf(keys: Stimulus[], hashSeed?: number) {
  const hasher = blocksOf({ hashSeed }).block("hasher");
  const script = new Script();
  keys.forEach((key, index) => script.at(8 + index, { key }));
  const hashes = (await script.run(hasher)).map(({ hash }) => Number(hash));
  const first = hashes.findIndex((hash) => hash > 0);
  return hashes.slice(first, first + keys.length);
}

test.for(SEEDS)("seed %s gives the hash that the bench computes, for IPv4 and IPv6", async (seed) => {
  const random = new Random(1);
  const segments = range(200).map(() => randomSegment(random, 0));
  const connections = segments.map((segment) => {
    const ports = Buffer.alloc(4);
    ports.writeUint32BE(keyOf(segment).ports);
    return Buffer.concat([addressesOf(segment), ports]).toString("latin1");
  });
  expect(
    await hashesOf(
      segments.map((segment) => keyOf(segment)),
      seed,
    ),
  ).toEqual(connections.map((each) => hashOf(each, seed)));
});

test.for(SEEDS)("with seed %s, keys that differ in fewer than six bits never collide", async (seed) => {
  const columns = await hashesOf(
    [
      { isIpv6: 1 },
      ...range(256).map((bit) => ({ addresses: piecesOf(1n << BigInt(bit), 8) })),
      ...range(32).map((bit) => ({ ports: 2 ** bit })),
    ],
    seed,
  );
  // The hash is linear. Columns of odd weight cannot cancel in odd numbers, nor in twos or fours if all pairs differ.
  const weights = columns.map((column) => column.toString(2).replaceAll("0", "").length);
  expect(weights.map((weight) => weight % 2)).toEqual(Array(289).fill(1));
  const pairs = columns.flatMap((column, index) => columns.slice(0, index).map((other) => column ^ other));
  expect(new Set([0, ...pairs]).size).toBe(1 + (289 * 288) / 2);
});

test("without a seed the hash is the released one, so that saved cases replay", () => {
  const keys = [1n, 2n ** 288n, 2n ** 289n - 1n, 3n ** 180n];
  expect(keys.map((key) => connectionHash(key))).toEqual([4262018, 3221233669, 4214439147, 3909663874]);
});

test("connections that collide under one seed collide under no other", () => {
  const seeds = [0, 1, 2, 2 ** 31, 2 ** 32 - 1];
  const random = new Random(1);
  for (const hashSeed of seeds) {
    for (let firstBit = 0; firstBit < 96; firstBit += 4) {
      const one = new Connection(random, { ...PRESETS["10g"], hashSeed });
      const [a, b] = [one, collidingConnection(one, firstBit)].map(({ key }) =>
        Buffer.from(key).toString("latin1"),
      );
      expect(seeds.filter((seed) => hashOf(a, seed) === hashOf(b, seed))).toEqual([hashSeed]);
    }
  }
});
