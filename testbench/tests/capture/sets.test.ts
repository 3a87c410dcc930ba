import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { sweep } from "../../../gen/index.js";
import { rscgen } from "../support/cli.js";
import { scratchFolder } from "../support/programs.js";
import { inPieces, pcap, read } from "./files.js";
import { concat, modelRun, ng, saved, timed, twenty } from "./shapes.js";

const frames = twenty();
const packets = timed(frames);
const stretch = (index: number) => packets.slice(4 * index, 4 * index + 4);
const inNanoseconds = stretch(3).map((packet) => ({ ...packet, ticks: 1000n * (packet.ticks ?? 0n) }));
const PARTS = [
  pcap(stretch(0)),
  gzipSync(pcap(stretch(1), { order: "BE" })),
  concat(ng.section(), ng.interface(1), ...stretch(2).map((packet) => ng.packet(0, packet))),
  gzipSync(pcap(inNanoseconds, { magic: 0xa1b23c4d })),
  pcap(stretch(4)),
];
const WHOLE = { frames: frames.map((bytes, at) => ({ bytes, number: at + 1 })), warnings: [] };

test.each([7, 1 << 16])("parts joined with cat are one capture, read %i bytes at a time", async (size) => {
  expect(await read(inPieces(concat(pcap([]), ...PARTS), size))).toMatchObject(WHOLE);
});

test("joined parts may be compressed together, and a gzip header may have every field", async () => {
  const plain = gzipSync(concat(pcap(packets.slice(0, 9)), pcap(packets.slice(9))));
  const fields = Buffer.from("\x02\0ab" + "name\0" + "comment\0" + "..", "latin1");
  const file = concat(
    plain.subarray(0, 3),
    Buffer.of(0x1e),
    plain.subarray(4, 10),
    fields,
    plain.subarray(10),
    Buffer.alloc(9),
  );
  expect(await read(file)).toMatchObject(WHOLE);
});

test("a time that looks like the start of a gzip file is a time", async () => {
  expect((await read(pcap([{ bytes: frames[0], ticks: 0x88b1fn * 10n ** 6n }]))).frames).toHaveLength(1);
});

test("parts in any order, pipes and empty files among them, are put in order by time", async () => {
  const parts = [
    inPieces(PARTS[3], 50),
    saved(PARTS[4]),
    Buffer.alloc(0),
    PARTS[0],
    pcap([]),
    inPieces(PARTS[2], 50),
    PARTS[1],
  ];
  expect(await read(parts)).toMatchObject(WHOLE);
});

test("parts that start at the same time go by their numbers", async () => {
  const folder = scratchFolder();
  const paths = frames.map((bytes, at) => saved(pcap([{ bytes }]), `cap${at || ""}`, folder));
  expect(await read(paths.sort())).toMatchObject(WHOLE);
});

test("another compressor's parts are read with its program", async () => {
  const packed = execFileSync("xz", { input: PARTS[2] });
  expect(await read(PARTS.with(2, packed))).toMatchObject(WHOLE);
  await expect(read(concat(packed, PARTS[4]))).rejects.toThrow(
    /xz cannot unpack all .*\nName joined parts one by one/,
  );
});

test("a part that is cut off is named, and the next is read", async () => {
  const cut = saved(PARTS[0].subarray(0, -1), "first");
  expect(await modelRun([cut, ...PARTS.slice(1)])).toMatchObject({
    framesIn: 19,
    warnings: [expect.stringMatching(/first is cut off/)],
  });
});

test("sim and sweep take several files, and spare them all", async () => {
  const cwd = scratchFolder();
  for (const [at, name] of ["007", "b.gz", "c", "out.pcap"].entries()) saved(PARTS[at], name, cwd);
  const args = ["c", "007", "--engine", "model", "-", "b.gz", "out.pcap"];
  const { status, stdout } = await rscgen(["sim", ...args], { cwd, input: PARTS[4] });
  expect([status, stdout]).toEqual([0, expect.stringContaining("20 in, 1 out")]);
  await expect(modelRun([PARTS[0], join(cwd, "out.pcap")], { out: cwd })).rejects.toThrow(/its own input/);
  expect(readFileSync(join(cwd, "out.pcap"))).toEqual(PARTS[3]);
  expect((await sweep({}, PARTS.toReversed(), {})).summary.choice).toMatchObject({
    framesIn: 20,
    framesOut: 1,
  });
  expect((await sweep({}, PARTS.slice(0, 2), {})).summary.choice.framesIn).toBe(8);
});
