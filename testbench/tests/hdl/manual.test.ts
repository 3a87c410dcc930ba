// The examples of docs/hdl.md, simulated as they stand there.
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { expect, test } from "vitest";
import type { Module } from "../../../hdl/lang/index.js";
import { packageFile, withTempFolder } from "../../../tools/index.js";
import { Random } from "../../traffic/random.js";
import { runInIcarus } from "../support/icarus.js";
import { expectLintClean } from "./lint.js";
import { received } from "./traffic.js";

const page = await readFile(packageFile("docs/hdl.md"), "utf8");

function example(heading: string): Promise<Module> {
  const [, text] = new RegExp(`## ${heading}\n.*?\`\`\`ts\n(.*?)\`\`\``, "s").exec(page) ?? [];
  const source = text
    .replace('"rscgen/hdl"', JSON.stringify(packageFile("hdl/lang/index.ts")))
    .replace('"rscgen/hdl/lib"', JSON.stringify(packageFile("hdl/lib/index.ts")));
  return withTempFolder(async (folder) => {
    await writeFile(join(folder, "example.ts"), source);
    const { m } = await import(join(folder, "example.ts"));
    await expectLintClean(m);
    return m;
  });
}

test("the pipeline adds three numbers in two cycles", async () => {
  const cycles = [
    { rst: 1 },
    { rst: 0, valid: 1, a: 255, b: 255, c: 255 },
    { a: 1, b: 2, c: 3 },
    { valid: 0 },
    {},
    {},
  ];
  const outputs = await runInIcarus(await example("A pipeline"), cycles as Record<string, number>[]);
  expect(outputs.slice(1).map(({ out_valid, out_sum }) => out_valid && out_sum)).toEqual([
    0n,
    0n,
    765n,
    6n,
    0n,
  ]);
});

test("the state machine counts down from each number", async () => {
  const traffic = { sources: { start: [3, 0, 2] }, sinks: ["count"], cycles: 70, random: new Random(1) };
  expect(await received(await example("A state machine"), traffic)).toEqual({
    count: [3, 2, 1, 0, 0, 2, 1, 0],
  });
});

test("the stream merges in turn and drops the zeros", async () => {
  const traffic = { sources: { a: [1, 0, 3], b: [7, 8, 0, 9] }, sinks: ["out"], cycles: 15 };
  expect(await received(await example("A stream"), traffic)).toEqual({ out: [1, 7, 8, 3, 9] });
});
