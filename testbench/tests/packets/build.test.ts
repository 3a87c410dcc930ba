import { join } from "node:path";
import { expect, test } from "vitest";
import { findTshark, runChecked, withTempFolder, writeFileAtomic } from "../../../tools/index.js";
import { encodePcap } from "../../capture/writer.js";
import { hashOf } from "../../sim/hash.js";
import { collidingConnection } from "../../traffic/collisions.js";
import { Connection } from "../../traffic/connection.js";
import { ALL_LAYOUTS } from "../../traffic/layouts.js";
import { Random } from "../../traffic/random.js";
import { CORES } from "../support/cores.js";

const random = new Random(1);
const connections = ALL_LAYOUTS.map((layout) => new Connection(random, CORES["10g"], layout));

test("tshark reads each layout as it was meant, and finds the checksums good", async () => {
  const expected = connections.map(({ next }, index) =>
    [next.ipVersion === 4 ? 1 : "", 1, next.seq, index + 1, next.timestamp?.value ?? ""].join("\t"),
  );
  const frames = connections.map((connection, index) => connection.send(index + 1, { padTo: 100 }));
  const fields = [
    "ip.checksum.status",
    "tcp.checksum.status",
    "tcp.seq_raw",
    "tcp.len",
    "tcp.options.timestamp.tsval",
  ];
  const args = ["-o", "ip.check_checksum:TRUE", "-o", "tcp.check_checksum:TRUE", "-T", "fields"];
  const { stdout } = await withTempFolder(async (folder) => {
    const path = join(folder, "frames.pcap");
    await writeFileAtomic(path, encodePcap(frames));
    return runChecked(await findTshark(), ["-r", path, ...args, ...fields.flatMap((field) => ["-e", field])]);
  });
  expect(stdout.split("\n").slice(0, -1)).toEqual(expected);
});

test("a colliding connection has another key with the same hash", () => {
  const text = ({ key }: Connection) => Buffer.from(key).toString("latin1");
  for (const [index, connection] of connections.entries()) {
    const twin = collidingConnection(connection, 23 * index);
    expect(text(twin)).not.toBe(text(connection));
    expect(hashOf(text(twin))).toBe(hashOf(text(connection)));
  }
});
