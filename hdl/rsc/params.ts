export type DataWidth = 64 | 128 | 256 | 512 | 1024;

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
  /** This and the ports belong to a core with `tunnels`. A port of 0 is off. */
  readonly enableTunnels?: boolean;
  readonly vxlanPort?: number;
  readonly genevePort?: number;
  /** Belongs to a core with `udp`. */
  readonly enableUdp?: boolean;
}

/** What only the virtio delivery takes. `cardOf` fills in the defaults. */
export interface CardOptions {
  readonly transport?: "mmio" | "pci";
  readonly queuePairs?: number;
  /** The largest receive queue. */
  readonly queueSize?: number;
  /** `segmentation` includes the checksum. */
  readonly transmitOffloads?: "none" | "checksum" | "segmentation";
  /** As in 02:00:00:00:00:01, or `port` for the input `mac_address`. */
  readonly mac?: string;
  readonly mtu?: number;
  /** Bits of an address on `m_axi`. */
  readonly addressWidth?: number;
  /** In beats. */
  readonly maxBurst?: number;
  readonly axiCache?: number;
  readonly axiProt?: number;
  /** Adds `function_reset` and `function_reset_done`. */
  readonly resetPort?: boolean;
  /** With `pci`: where the list of capabilities begins in configuration space. */
  readonly capabilityOffset?: number;
}

/** What is fixed when the core is generated. */
export interface Hardware extends CardOptions {
  readonly name: string;
  readonly dataWidth: DataWidth;
  readonly clockMhz: number;
  /** A virtio device tells its driver of it. */
  readonly linkGbps?: number;
  readonly flows: number;
  /** Chooses the flow hash. None is the same as 0. */
  readonly hashSeed?: number;
  readonly bufferKib: number;
  readonly maxFrame: number;
  /** The FIFO behind `s_axis`. When absent, what `maxFrame` needs. */
  readonly frameFifoKib?: number;
  readonly userWidth: number;
  readonly idWidth: number;
  readonly ipv6: boolean;
  readonly timestamps: boolean;
  readonly vlanTags: 0 | 1 | 2;
  /** Merges TCP inside VXLAN and Geneve. */
  readonly tunnels?: boolean;
  readonly udp?: boolean;
  readonly ingress: "stall" | "drop";
  /** `stream` when absent. With `virtio` there is no unit buffer, and `bufferKib` means nothing. */
  readonly delivery?: "stream" | "virtio";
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

/** The ports that IANA assigned. */
export const TUNNEL_PORTS = { vxlanPort: 4789, genevePort: 6081 } as const;

/** Every enable bit that this core has, set or clear. */
export const enableBits = (
  { tunnels, udp }: Hardware,
  isOn: boolean,
): Pick<Settings, "enableIpv4" | "enableIpv6" | "enableTunnels" | "enableUdp"> => ({
  enableIpv4: isOn,
  enableIpv6: isOn,
  ...(tunnels && { enableTunnels: isOn }),
  ...(udp && { enableUdp: isOn }),
});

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

const STREAM_PRESETS = {
  "10g": { ...COMMON, dataWidth: 64, clockMhz: 156.25, linkGbps: 10, flows: 16, bufferKib: 128 },
  "25g": { ...COMMON, dataWidth: 128, clockMhz: 250, linkGbps: 25, flows: 32, bufferKib: 256 },
  "100g": { ...COMMON, dataWidth: 512, clockMhz: 250, linkGbps: 100, flows: 64, bufferKib: 512 },
  "200g": { ...COMMON, dataWidth: 1024, clockMhz: 350, linkGbps: 200, flows: 128, bufferKib: 1024 },
} as const;

const NIC = { delivery: "virtio", ingress: "drop", mac: "port" } as const;

export const PRESETS = {
  ...STREAM_PRESETS,
  "nic-10g": {
    ...STREAM_PRESETS["10g"],
    ...NIC,
    clockMhz: 200,
    transmitOffloads: "checksum",
    frameFifoKib: 32,
  },
  "nic-100g": {
    ...STREAM_PRESETS["100g"],
    ...NIC,
    transport: "pci",
    queuePairs: 8,
    transmitOffloads: "segmentation",
    resetPort: true,
    frameFifoKib: 128,
  },
} as const satisfies Record<string, Hardware & { linkGbps: number }>;

export type PresetName = keyof typeof PRESETS;
