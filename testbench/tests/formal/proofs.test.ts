// @module-tag slow
import { describe, expect, test } from "vitest";
import { PROOFS, proofsFor, withCam } from "../../../formal/proofs/list.js";
import { resolveConfig, runProofs } from "../../../gen/index.js";

// Segments come in every cycle, which needs every bypass. What is left out only makes the searches longer.
const small = { flows: 2, maxFrame: 1518, ipv6: false, vlanTags: 0 } as const;
const stream = resolveConfig({ ...small, dataWidth: 512, bufferKib: 32 });
const overlays = resolveConfig({ ...small, dataWidth: 512, bufferKib: 32, tunnels: true, udp: true });
const card = { delivery: "virtio", queueSize: 64, queuePairs: 3, transmitOffloads: "checksum" } as const;
const virtio = resolveConfig({ ...small, ...card, dataWidth: 64 });

// The longest has bytes.test.ts to itself.
describe.each(PROOFS.map(({ name }) => name).filter((name) => name !== "bytes"))("the proof %s", (name) => {
  const config = proofsFor(stream).some((proof) => proof.name === name) ? stream : virtio;

  test("holds, and reaches its covers", async () => {
    // The comparator without tunnels and UDP is this one with some inputs tied low.
    const fullest = name === "comparator" ? overlays : config;
    const [proof] = (await runProofs(fullest, { only: [name] })).proofs;
    expect(proof.message).toBeUndefined();
    expect(proof.status).toBe("proved");
    expect(Object.keys(proof.covers ?? {})).not.toEqual([]);
  });

  test("finds its planted fault in a run from reset", async () => {
    const [proof] = (await runProofs(config, { only: [name], plantFaults: true })).proofs;
    expect(proof.status, proof.message).toBe("failed");
  });
});

// Only a narrow core holds a frame's fields in place of passing them on.
test("the proofs that depend on held fields also hold at 64 bits", async () => {
  const narrow = resolveConfig({ ...small, dataWidth: 64, bufferKib: 32 });
  const { proofs } = await runProofs(narrow, { only: ["checksum", "metadata"] });
  expect(proofs.map(({ status, message }) => message ?? status)).toEqual(["proved", "proved"]);
});

test.each([
  { preset: "10g", tunnels: true, udp: true },
  { preset: "200g", flows: 4096 },
  { preset: "200g", delivery: "virtio", transport: "pci", udp: true },
] as const)("every proof can be stated for %o", (options) => {
  const config = resolveConfig(options);
  for (const { name, setUp } of proofsFor(config))
    expect(setUp(withCam(config)).harness.assertions, name).not.toEqual({});
});
