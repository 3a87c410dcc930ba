import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveConfig, simulateCapture, UsageError } from "../../../gen/index.js";
import { inPieces, read } from "./files.js";
import { SAMPLES } from "./samples.js";

const SEED = Number(process.env.FUZZ_SEED ?? 1);
const RUNS = Number(process.env.FUZZ_RUNS ?? 300);
const config = resolveConfig();

/** Most of the structure is near the start of a file, and in whole words. */
const place = fc.oneof(
  fc.nat(400),
  fc.nat(100).map((word) => 4 * word),
  fc.nat(2200),
);
const edgyWord = fc
  .constantFrom(0, 1, 11, 12, 13, 0xffff, 262144, 262145, 2 ** 31, 2 ** 32 - 1)
  .map((word) => word.toString(16).padStart(8, "0"))
  .chain((hex) => fc.constantFrom(Buffer.from(hex, "hex"), Buffer.from(hex, "hex").reverse()));
const edit = fc.oneof(
  { weight: 3, arbitrary: fc.tuple(place, fc.constant(4), edgyWord) },
  { weight: 3, arbitrary: fc.tuple(place, fc.constant(1), fc.uint8Array({ minLength: 1, maxLength: 1 })) },
  fc.tuple(place, fc.oneof(fc.nat(20), fc.constant(10_000)), fc.uint8Array({ maxLength: 20 })),
);

const mutantsOf = (file: Buffer) =>
  fc
    .array(edit, { minLength: 1, maxLength: 4 })
    .map((edits) =>
      edits.reduce(
        (bytes, [at, removed, added]) =>
          Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]),
        file,
      ),
    );

function refusal(error: unknown): undefined {
  expect(error).toBeInstanceOf(UsageError);
  expect((error as Error).message).toMatch(/^.*(damaged at byte \d+|not pcap|link type \d+|empty).*(\n.*)?$/);
}

test.each(Object.entries(SAMPLES))("mutants of %s give frames or a short error", async (_, file) => {
  const property = fc.asyncProperty(
    mutantsOf(file),
    fc.integer({ min: 16, max: 4096 }),
    async (mutant, size) => {
      const { frames = [] } = (await read(inPieces(mutant, size)).catch(refusal)) ?? {};
      // Nothing is allocated for lengths that the file only claims.
      expect(frames.reduce((sum, { bytes }) => sum + bytes.length, 0)).toBeLessThan(2 * 2200);
    },
  );
  await fc.assert(property, { seed: SEED, numRuns: RUNS });
});

test("mutants that can be read run through the model with every remedy on", async () => {
  const mutants = fc.oneof(
    mutantsOf(SAMPLES["pcap, big-endian"]),
    mutantsOf(SAMPLES["pcapng with several sections"]),
  );
  const options = { engine: "model", pace: "capture", repairChecksums: true, fillTruncated: true } as const;
  const property = fc.asyncProperty(mutants, async (mutant) => {
    const result = await simulateCapture(config, mutant, options).catch(refusal);
    expect(result?.summary.framesOut).toBe(result?.summary.best.framesOut);
  });
  await fc.assert(property, { seed: SEED, numRuns: RUNS });
});
