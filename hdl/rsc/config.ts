import { PRESETS, type CoreParams, type PresetName, type Settings } from "./params.js";
import { carriedBits, type ShellFit } from "./shells/ports.js";

/** A configuration with every default filled in and every combination checked. */
export interface Config extends CoreParams, ShellFit {
  readonly preset: PresetName;
  readonly linkGbps: number;
  /** Only with a shell. */
  readonly hostMtu?: number;
}

/** A configuration in the words of the command line, as result files record it. With virtio it lacks `bufferKib`. */
export type SpeltOptions = Omit<Config & Settings, "resetSettings" | `enable${string}`> & {
  readonly enableAtReset: boolean;
};

/** Every option spelt out, such that `resolveConfig` gives `config` again. */
export function optionsOf({ resetSettings, ...sizes }: Config): SpeltOptions {
  const { enableIpv4, enableIpv6, enableTunnels, enableUdp, ...settings } = resetSettings;
  const idWidth = sizes.idWidth - carriedBits(sizes);
  const enableAtReset = ![enableIpv4, enableIpv6, enableTunnels, enableUdp].includes(false);
  const options = { ...sizes, idWidth, enableAtReset, ...settings };
  // The virtio delivery has no unit buffer, and refuses the option.
  if (sizes.delivery === "virtio") Reflect.deleteProperty(options, "bufferKib");
  // Left out, the address would be the preset's again.
  return "mac" in PRESETS[sizes.preset] ? { ...options, mac: sizes.mac ?? "none" } : options;
}
