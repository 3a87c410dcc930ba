export type DataWidth = 64 | 128 | 256 | 512;

/** What the driver may change at run time. */
export interface Settings {
  readonly enableIpv4: boolean;
  readonly enableIpv6: boolean;
  readonly rules: "ndis" | "gro";
  readonly dupAcks: "individual" | "count";
  readonly closeOnPsh: boolean;
  readonly maxUnitBytes: number;
  /** 0 is off. */
  readonly idleTimeoutUs: number;
  /** 0 is off. */
  readonly maxAgeUs: number;
}

/** What is fixed when the core is generated. */
export interface Hardware {
  readonly name: string;
  readonly dataWidth: DataWidth;
  readonly clockMhz: number;
  readonly flows: number;
  /** Chooses the flow hash. None is the same as 0. */
  readonly hashSeed?: number;
  readonly bufferKib: number;
  readonly maxFrame: number;
  readonly userWidth: number;
  readonly idWidth: number;
  readonly ipv6: boolean;
  readonly timestamps: boolean;
  readonly vlanTags: 0 | 1 | 2;
  readonly ingress: "stall" | "drop";
  /** `stream` when absent. With `virtio` there is no unit buffer, and `bufferKib` means nothing. */
  readonly delivery?: "stream" | "virtio";
  /** This and the next two belong to the virtio delivery. */
  readonly transport?: "mmio" | "pci";
  readonly queueSize?: number;
  /** As in 02:00:00:00:00:01. */
  readonly mac?: string;
}

/** Everything that the Verilog depends on. */
export interface CoreParams extends Hardware {
  readonly resetSettings: Settings;
}

/** Two VLAN tags and a 65,535-byte datagram. */
export const LONGEST_UNIT_BYTES = 65557;
export const LONGEST_TIMEOUT_US = 10000;
/** The timers count sixteenths of a microsecond, so the clock must be faster than that. */
export const TICKS_PER_US = 16;
export const SLOWEST_CLOCK_MHZ = 20;

const COMMON = {
  name: "rsc_core",
  maxFrame: 9728,
  userWidth: 1,
  idWidth: 0,
  ipv6: true,
  timestamps: true,
  vlanTags: 2,
  ingress: "stall",
} as const;

export const PRESETS = {
  "10g": { ...COMMON, dataWidth: 64, clockMhz: 156.25, linkGbps: 10, flows: 16, bufferKib: 128 },
  "25g": { ...COMMON, dataWidth: 128, clockMhz: 250, linkGbps: 25, flows: 32, bufferKib: 256 },
  "100g": { ...COMMON, dataWidth: 512, clockMhz: 250, linkGbps: 100, flows: 64, bufferKib: 512 },
} as const satisfies Record<string, Hardware & { linkGbps: number }>;

export type PresetName = keyof typeof PRESETS;
