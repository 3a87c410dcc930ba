import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { hashOf } from "../../sim/hash.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, Script, type Stimulus } from "./driver.js";
import { addressesOf, keyOf, randomSegment } from "./frames.js";

const hasher = blocksOf({}).block("hasher");

/** Gives a key in every cycle. The key 0 hashes to 0, which shows the latency. */
async function hashesOf(keys: Stimulus[]) {
  const script = new Script();
  keys.forEach((key, index) => script.at(8 + index, { key }));
  const hashes = (await script.run(hasher)).map(({ hash }) => Number(hash));
  const first = hashes.findIndex((hash) => hash > 0);
  return hashes.slice(first, first + keys.length);
}

test("the flow hash is the one that the bench computes, for IPv4 and IPv6", async () => {
  const random = new Random(1);
  const segments = range(200).map(() => randomSegment(random, 0));
  const connections = segments.map((segment) => {
    const ports = Buffer.alloc(4);
    ports.writeUint32BE(keyOf(segment).ports);
    return Buffer.concat([addressesOf(segment), ports]).toString("latin1");
  });
  expect(await hashesOf(segments.map(keyOf))).toEqual(connections.map(hashOf));
});

test("keys that differ in fewer than six bits never collide", async () => {
  const columns = await hashesOf([
    { isIpv6: 1 },
    ...range(256).map((bit) => ({ addresses: 1n << BigInt(bit) })),
    ...range(32).map((bit) => ({ ports: 2 ** bit })),
  ]);
  // The hash is linear. Columns of odd weight cannot cancel in odd numbers, nor in twos or fours if all pairs differ.
  const weights = columns.map((column) => column.toString(2).replaceAll("0", "").length);
  expect(weights.map((weight) => weight % 2)).toEqual(Array(289).fill(1));
  const pairs = columns.flatMap((column, index) => columns.slice(0, index).map((other) => column ^ other));
  expect(new Set([0, ...pairs]).size).toBe(1 + (289 * 288) / 2);
});
