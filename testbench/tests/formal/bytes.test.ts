// @module-tag slow
import { expect, test } from "vitest";
import { bytesProof } from "../../../formal/proofs/bytes.js";
import { prove } from "../../../formal/prove.js";
import { resolveConfig, runProofs } from "../../../gen/index.js";

const config = resolveConfig({ preset: "10g" });

test("the proof bytes holds, and reaches its covers", async () => {
  const [proof] = (await runProofs(config, { only: ["bytes"] })).proofs;
  expect(proof.message).toBeUndefined();
  expect(Object.values(proof.covers)).toEqual([47, 47, 47]);
});

test.each([bytesProof.fault, ...bytesProof.moreFaults])(
  "it fails at the output port: $description",
  async (fault) => {
    const setup = bytesProof.setUp(config);
    fault.plant(setup.harness);
    const { status, broken } = await prove("bytes", setup, { timeoutMs: 600_000, expectsFault: true });
    expect(status).toBe("failed");
    expect(
      broken.filter((name) => /^(byte_leaves_in_its_place|frame_has_its_length)$/.test(name)),
    ).not.toEqual([]);
  },
);
