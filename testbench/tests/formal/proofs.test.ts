import { describe, expect, test } from "vitest";
import { PROOFS } from "../../../formal/proofs/list.js";
import { resolveConfig, runProofs } from "../../../gen/index.js";

// Segments come in every cycle, which needs every bypass. What is left out only makes the searches longer.
const config = resolveConfig({
  dataWidth: 512,
  flows: 2,
  bufferKib: 32,
  maxFrame: 1518,
  ipv6: false,
  vlanTags: 0,
});

describe.each(PROOFS.map(({ name }) => name))("the proof %s", (name) => {
  test("holds, and reaches its covers", async () => {
    const [proof] = (await runProofs(config, { only: [name] })).proofs;
    expect(proof.message).toBeUndefined();
    expect(proof.status).toBe("proved");
    expect(Object.keys(proof.covers ?? {})).not.toEqual([]);
  });

  test("finds its planted fault in a run from reset", async () => {
    const [proof] = (await runProofs(config, { only: [name], plantFaults: true })).proofs;
    expect(proof.status, proof.message).toBe("failed");
  });
});
