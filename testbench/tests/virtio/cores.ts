import { resolveConfig } from "../../../gen/index.js";
import { coreVerilog } from "../../../hdl/rsc/core.js";
import { withUndefinedCollisions } from "../support/rams.js";
import { saboteur } from "./saboteur.js";

/** Each costs a Verilator build, so the tests share these two. */
export const WIDE_OPTIONS = { preset: "nic-100g" } as const;
export const WIDE = resolveConfig(WIDE_OPTIONS);
export const NARROW = resolveConfig({
  ...{ delivery: "virtio", mac: "02:11:22:33:44:55", mtu: 1500, udp: true },
  ...{ addressWidth: 40, maxBurst: 16, axiCache: 15, axiProt: 1, resetPort: true },
});

/** The narrow core behind a saboteur, and with block RAMs that are no kinder than real ones. */
export const narrowVerilog = () => [
  ...withUndefinedCollisions(coreVerilog({ ...NARROW, name: "sound" })),
  { name: "saboteur.v", text: saboteur(NARROW, "sound") },
];
