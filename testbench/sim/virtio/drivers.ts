// What each real driver does, as read from its source.
import { ALL_FEATURES, type Feature } from "./features.js";

/** Which chains go into an indirect table: none, those of two or more descriptors, or any, whole or in part. */
export const INDIRECT = ["never", "chains", "random"] as const;

export interface Habits {
  /** This and the next two are as in `HostProfile`. */
  readonly mostPosted?: number;
  readonly transmitPieces?: number;
  readonly indirect?: (typeof INDIRECT)[number];
  readonly declines: readonly Feature[];
  /** The lengths of a receive buffer's descriptors. With none, one descriptor that follows the frames' average. */
  readonly pieces: readonly number[];
  /** Each starts this many bytes before a cache line. */
  readonly skew?: number;
  readonly sharesHeader?: boolean;
  /** Now and then a long descriptor is cut into up to 16. */
  readonly isFragmented?: boolean;
  /** It starts with this many buffers, before DRIVER_OK, and adds the others over time. */
  readonly firstPosted?: number;
  /** It refills once more than this many buffers are missing, or half of a small ring. */
  readonly refillAbove?: number;
  readonly notifies: "eachRefill" | "eachQuarter" | "once";
  /** It takes no interrupts. */
  readonly isPolling?: boolean;
  /** The virtio header of a frame to transmit has a descriptor of its own. */
  readonly hasHeaderApart?: boolean;
  /** Windows's ways: it enables only the pairs that it uses, maps vectors last, and starts with RSS switched off. */
  readonly isWindows?: boolean;
  /** It asks for GUEST_ECN in the offloads command, although that was not negotiated. */
  readonly asksForEcn?: boolean;
}

const PAGE = 4096;
const MODERATION = ["NOTF_COAL", "VQ_NOTF_COAL"] as const;
const UDP_UNITS = ["GUEST_USO4", "GUEST_USO6"] as const;

const LINUX: Habits = {
  declines: [],
  pieces: [],
  refillAbove: 32,
  notifies: "eachRefill",
  indirect: "chains",
};

const WINDOWS: Habits = {
  declines: [...MODERATION, ...UDP_UNITS],
  // The header, sixteen pages, and what is left of the longest unit behind one VLAN tag.
  pieces: [12, 16 * PAGE, 17],
  isFragmented: true,
  firstPosted: 16,
  mostPosted: 1024,
  notifies: "eachQuarter",
  indirect: "chains",
  hasHeaderApart: true,
  isWindows: true,
};

const FIRMWARE_FEATURES: readonly Feature[] = ["VERSION_1", "ACCESS_PLATFORM", "MAC", "MTU", "STATUS"];
const FIRMWARE = {
  declines: ALL_FEATURES.filter((name) => !FIRMWARE_FEATURES.includes(name)),
  notifies: "eachRefill",
  isPolling: true,
  transmitPieces: 2,
  hasHeaderApart: true,
} as const;

export const DRIVERS = {
  linux: LINUX,
  "linux-chains": {
    ...LINUX,
    declines: ["MRG_RXBUF"],
    pieces: [12, PAGE - 32, ...Array<number>(17).fill(PAGE)],
  },
  windows: { ...WINDOWS, declines: [...WINDOWS.declines, "MRG_RXBUF"] },
  "windows-mm320": WINDOWS,
  dpdk: {
    declines: ["EVENT_IDX", ...MODERATION, ...UDP_UNITS],
    pieces: [12 + 2048],
    skew: 12,
    mostPosted: 1024,
    notifies: "eachRefill",
    isPolling: true,
    transmitPieces: 1,
  },
  freebsd: {
    declines: ["RSS", ...MODERATION, ...UDP_UNITS],
    pieces: [2048],
    notifies: "eachRefill",
    indirect: "chains",
    hasHeaderApart: true,
    asksForEcn: true,
  },
  ipxe: { ...FIRMWARE, pieces: [12, 1518], sharesHeader: true, mostPosted: 8 },
  edk2: { ...FIRMWARE, pieces: [12, 1514], mostPosted: 64 },
  "u-boot": { ...FIRMWARE, pieces: [1526], mostPosted: 32, notifies: "once" },
} as const satisfies Record<string, Habits>;

export type DriverName = keyof typeof DRIVERS;
export const DRIVER_NAMES = Object.keys(DRIVERS) as readonly DriverName[];

/** A PCIe block's AXI bridge, which answers a write once it has posted it. */
export const BRIDGE = { mostInFlight: 32, writeLatency: 50 } as const;
