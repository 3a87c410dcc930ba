// The capabilities that tell a driver where the pci transport's structures are: section 4.1.4 of the specification.
import { STRUCTURE_OFFSETS } from "./layout.js";

export const CONFIG_SPACE_BYTES = 256;
/** Past the standard header. */
export const LOWEST_CAPABILITY = 0x40;

const VENDOR_SPECIFIC = 0x09;

/** `window` is the way into the BAR from configuration space. The driver writes its `offset` and `length`. */
export type CapabilityName = keyof typeof STRUCTURE_OFFSETS | "window";

export interface PciCapability {
  readonly name: CapabilityName;
  /** Where it lies in configuration space. */
  readonly configOffset: number;
  /** Its `cfg_type`. */
  readonly type: number;
  /** Of its structure, in BAR 0. */
  readonly offset: number;
  readonly length: number;
  readonly dwords: readonly number[];
}

/** In the order of the list. One dword more follows in `notify`, for its multiplier, and in `window`, for its data. */
const CAPABILITIES = {
  common: { type: 1, bytes: 16 },
  notify: { type: 2, bytes: 20 },
  isr: { type: 3, bytes: 16 },
  device: { type: 4, bytes: 16 },
  window: { type: 5, bytes: 20 },
} as const;

const NAMES = Object.keys(CAPABILITIES) as CapabilityName[];
const bytesOf = (names: readonly CapabilityName[]): number =>
  names.reduce((sum, name) => sum + CAPABILITIES[name].bytes, 0);

export const CAPABILITY_LIST_BYTES = bytesOf(NAMES);
/** Where AMD's blocks begin to pass configuration space on. Only four capabilities fit above it. */
const DEFAULT_FIRST = 0xb0;

/** The list from `first` on. By default it begins at 0xB0, and the window lies just below. */
export function pciCapabilities(deviceBytes: number, first?: number): PciCapability[] {
  const lengths = { common: 0x38, notify: 4, isr: 1, device: deviceBytes, window: 0 };
  const places = NAMES.map((name, index) =>
    first === undefined && name === "window"
      ? DEFAULT_FIRST - CAPABILITIES.window.bytes
      : (first ?? DEFAULT_FIRST) + bytesOf(NAMES.slice(0, index)),
  );
  return NAMES.map((name, index) => {
    const { type, bytes } = CAPABILITIES[name];
    const [offset, length] = [name === "window" ? 0 : STRUCTURE_OFFSETS[name], lengths[name]];
    const head = VENDOR_SPECIFIC | ((places[index + 1] ?? 0) << 8) | (bytes << 16) | (type << 24);
    // With a multiplier of 0, all queues are notified at one address.
    const dwords = [head, 0, offset, length, 0].slice(0, bytes / 4);
    return { name, configOffset: places[index], type, offset, length, dwords };
  });
}
