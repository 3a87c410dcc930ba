import type { Hardware } from "../params.js";
import { portsOf, type PortDescription } from "../ports.js";

export const SHELL_NAMES = ["corundum", "opennic"] as const;
export type ShellName = (typeof SHELL_NAMES)[number];

/** How a wrapper fits its shell. */
export interface ShellFit {
  /** With a shell, `idWidth` includes the sideband that its wrapper carries in tid. */
  readonly shell?: ShellName;
  /** Corundum's IF_COUNT: the wrapper has a core for each. By default 1. */
  readonly interfaces?: number;
  /** Corundum's AXIS_IF_RX_DEST_WIDTH. */
  readonly destWidth?: number;
}

/** AXIS_IF_RX_DEST_WIDTH with the stock 256 receive queues. */
export const CORUNDUM_DEST_BITS = 9;
/** AXIL_APP_CTRL_ADDR_WIDTH of the application block's template. */
const CORUNDUM_ADDRESS_BITS = 16;
/** Where a wrapper has several cores, each has a page of registers, which a host can map on its own. */
export const WINDOW_ADDRESS_BITS = 12;
export const WINDOW_BYTES = 2 ** WINDOW_ADDRESS_BITS;
export const MOST_INTERFACES = 2 ** (CORUNDUM_ADDRESS_BITS - WINDOW_ADDRESS_BITS);
export const OPENNIC_FIELD_BITS = 16;
/** tuser_src and tuser_dst. */
const OPENNIC_ROUTE_BITS = 2 * OPENNIC_FIELD_BITS;
const OPENNIC_ADDRESS_BITS = 32;

/** The bits of sideband that a wrapper carries in the core's tid, above the user's `id-width`. */
export const carriedBits = ({ shell, destWidth = CORUNDUM_DEST_BITS }: ShellFit): number =>
  shell === undefined ? 0 : { corundum: destWidth, opennic: OPENNIC_ROUTE_BITS }[shell];

/** A port of a wrapper. */
export interface ShellPort extends PortDescription {
  /** The core's port that it is wired to, bit for bit from bit 0; absent if it has a job of its own. */
  readonly corePort?: string;
}

type Adapt = (port: PortDescription, name: string, fit: ShellFit) => ShellPort[];

const wired = (port: PortDescription, name: string, changes?: Partial<PortDescription>): ShellPort => ({
  ...port,
  name,
  corePort: port.name,
  ...changes,
});

const address = (port: PortDescription, name: string, width: number): ShellPort =>
  wired(port, name, { width, doc: `${port.doc} Only the low ${port.width} bits count.` });

const adaptToCorundum: Adapt = (port, name, fit) => {
  const { direction } = port;
  if (name.endsWith("addr")) {
    const prot = { name: name.replace(/addr$/, "prot"), direction, width: 3, doc: "Ignored." };
    const windows = ` Bits ${CORUNDUM_ADDRESS_BITS - 1}:${WINDOW_ADDRESS_BITS} choose the interface.`;
    const doc = `${port.doc}${windows} Within its window, only the low ${port.width} bits count.`;
    const wide = address(port, name, CORUNDUM_ADDRESS_BITS);
    return [(fit.interfaces ?? 1) > 1 ? { ...wide, doc } : wide, prot];
  }
  if (!name.endsWith("_tid")) return [wired(port, name)];
  const dest = name.replace(/tid$/, "tdest");
  return [
    { name, direction, width: port.width - carriedBits(fit), doc: "The port that received the frame." },
    { name: dest, direction, width: carriedBits(fit), doc: "Segments merge only if tid and tdest agree." },
  ];
};

const adaptToOpenNic: Adapt = (port, name) => {
  const field = (suffix: string, doc: string): ShellPort => ({
    name: name.replace(/tuser$/, `tuser_${suffix}`),
    direction: port.direction,
    width: OPENNIC_FIELD_BITS,
    doc,
  });
  if (name === "clk") return [wired(port, "axis_aclk", { doc: "The 250 MHz clock, for AXI4-Lite too." })];
  if (name === "rst") return [{ ...port, name: "axil_aresetn", doc: "Synchronous reset, active low." }];
  if (name.endsWith("addr")) return [address(port, name, OPENNIC_ADDRESS_BITS)];
  if (name.endsWith("_tid") || name.endsWith("_wstrb")) return [];
  if (!name.endsWith("_tuser")) return [wired(port, name)];
  return [
    field("size", port.direction === "input" ? "Ignored: tkeep gives the length." : "Length of the frame."),
    field("src", "Where the frame came from."),
    field("dst", "Where it goes. Segments merge only if src and dst agree."),
  ];
};

const ADAPTERS: Record<ShellName, { prefixes: Record<string, string>; adapt: Adapt }> = {
  corundum: {
    prefixes: { s_axis_: "s_axis_if_rx_", m_axis_: "m_axis_if_rx_", s_axil_: "s_axil_app_ctrl_" },
    adapt: adaptToCorundum,
  },
  opennic: {
    prefixes: { s_axis_: "s_axis_adap_rx_250mhz_", m_axis_: "m_axis_qdma_c2h_" },
    adapt: adaptToOpenNic,
  },
};

export const wrapperName = (hardware: Hardware, shell: ShellName): string => `${hardware.name}_${shell}`;

/** All cores share the clock, the reset and the register port. */
export const isShared = ({ name }: PortDescription): boolean => /^(clk|rst|s_axil_.*)$/.test(name);

/** The ports of the wrapper around cores of `hardware`, in order. Interface 0 has the lowest bits of each. */
export function shellPortsOf(hardware: Hardware & ShellFit, shell: ShellName): ShellPort[] {
  const { prefixes, adapt } = ADAPTERS[shell];
  const { interfaces = 1 } = hardware;
  const renamed = (name: string): string => name.replace(/^._axi._/, (prefix) => prefixes[prefix] ?? prefix);
  const forEach = (port: ShellPort): ShellPort => ({
    ...port,
    width: interfaces * port.width,
    doc: `${port.doc} ${port.width === 1 ? "A bit" : `${port.width} bits`} for each interface.`,
  });
  return portsOf(hardware).flatMap((port) => {
    const adapted = adapt(port, renamed(port.name), { ...hardware, shell });
    return interfaces === 1 || isShared(port) ? adapted : adapted.map(forEach);
  });
}
