import { describe, expect, test } from "vitest";
import { PROOFS } from "../../../formal/proofs/list.js";
import { resolveConfig, runProofs } from "../../../gen/index.js";

const config = resolveConfig({});

describe.each(PROOFS.map(({ name }) => name))("the proof %s", (name) => {
  test("holds, and reaches its covers", async () => {
    const [proof] = (await runProofs(config, { only: [name] })).proofs;
    expect(proof.message).toBeUndefined();
    expect(proof.status).toBe("proved");
    expect(Object.keys(proof.covers ?? {})).not.toEqual([]);
  });

  test("finds its planted fault", async () => {
    const [proof] = (await runProofs(config, { only: [name], plantFaults: true })).proofs;
    expect(proof.status).toBe("failed");
  });
});
