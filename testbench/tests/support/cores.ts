import { defaultSettings } from "../../../hdl/rsc/geometry.js";
import { PRESETS, type CoreParams, type Hardware, type Settings } from "../../../hdl/rsc/params.js";

export function coreOf(hardware: Hardware, settings: Partial<Settings> = {}): CoreParams {
  return { ...hardware, resetSettings: { ...defaultSettings(hardware), ...settings } };
}

/** The cores that tests simulate. Each costs a Verilator build, so tests share these and vary the registers. */
export const CORES = {
  "10g": coreOf(PRESETS["10g"]),
  "25g": coreOf(PRESETS["25g"]),
  "100g": coreOf(PRESETS["100g"]),
  /** One flow and the smallest buffer. */
  tiny: coreOf({ ...PRESETS["10g"], flows: 1, bufferKib: 32 }),
  /** Straight on a MAC, merging from reset on, with the widest sideband. */
  dropping: coreOf(
    {
      ...PRESETS["25g"],
      dataWidth: 256,
      flows: 5,
      bufferKib: 64,
      userWidth: 128,
      idWidth: 64,
      ingress: "drop",
    },
    { enableIpv4: true, enableIpv6: true },
  ),
  /** Tunnels and UDP, at the narrowest width and at one where a short frame is a single beat. */
  overlays: coreOf({ ...PRESETS["10g"], tunnels: true, udp: true }),
  wideOverlays: coreOf({ ...PRESETS["100g"], tunnels: true, udp: true }),
  /** Every optional feature left out. */
  lean: coreOf({
    ...PRESETS["25g"],
    flows: 4,
    bufferKib: 32,
    maxFrame: 1518,
    ipv6: false,
    timestamps: false,
    vlanTags: 0,
  }),
} as const;

export type CoreName = keyof typeof CORES;
