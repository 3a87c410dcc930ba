import { expect, test } from "vitest";
import { SPREAD } from "../../../gen/faults.js";
import { PRESETS } from "../../../hdl/rsc/params.js";
import { LARGE_CORE, NARROW_CORE, VIRTIO_CORE } from "./cores.js";

test("the blocks are taken from the cores of SPREAD", () => {
  const spread = Object.entries(SPREAD).map(([name, { preset, ...options }]) => [
    name,
    { ...PRESETS[preset], ...options },
  ]);
  expect({ stream: NARROW_CORE, large: LARGE_CORE, virtio: VIRTIO_CORE }).toEqual(Object.fromEntries(spread));
});
