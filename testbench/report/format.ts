import type { Settings } from "../../hdl/rsc/params.js";
import { formatCount } from "../../tools/index.js";
import type { LinkedCore } from "../capture/feed.js";
import type { InterfaceFacts } from "../capture/selection.js";

export type Timers = Pick<Settings, "idleTimeoutUs" | "maxAgeUs">;

const THREE_FIGURES = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });
const LIST = new Intl.ListFormat("en-GB");

export const counted = (count: number, noun: string): string =>
  `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;

export const capitalised = (text: string): string => text[0].toUpperCase() + text.slice(1);

export const ratioText = (ratio: number): string => ratio.toFixed(2);

export const percent = (part: number, all: number): string => `${THREE_FIGURES.format((100 * part) / all)}%`;

/** In the largest of `units`, each a thousand times the one before, that leaves at least 1. */
function scaled(value: number, units: readonly string[]): string {
  if (value >= 999.5 && units.length > 1) return scaled(value / 1000, units.slice(1));
  return `${THREE_FIGURES.format(value)} ${units[0]}`;
}

export const duration = (microseconds: number): string =>
  scaled(microseconds * 1000, ["ns", "µs", "ms", "s"]);

export const size = (bytes: number): string => scaled(bytes, ["bytes", "kB", "MB", "GB", "TB"]);

/** Names the interfaces that have frames of this kind. */
export function interfacesText(interfaces: readonly InterfaceFacts[], kind: "kept" | "copies"): string {
  const names = interfaces.filter((row) => row[kind] > 0).map(({ name }) => name);
  if (names.length === 0) return "other interfaces";
  return `interface${names.length > 1 ? "s" : ""} ${LIST.format(names)}`;
}

/** Where the units lie. */
export const roomText = ({ bufferKib, queueSize }: Pick<LinkedCore, "bufferKib" | "queueSize">): string =>
  queueSize ? `a ring of ${formatCount(queueSize)}` : `${bufferKib} KiB`;

export const hardwareText = (core: LinkedCore): string =>
  `${core.dataWidth} bits at ${core.clockMhz} MHz, ${counted(core.flows, "flow")}, ${roomText(core)}`;

export function rulesText({ resetSettings: { rules, dupAcks }, tunnels, udp }: LinkedCore): string {
  const extras = [
    rules === "ndis" && dupAcks === "count" && "duplicate ACKs counted",
    tunnels && "tunnels",
    udp && "UDP",
  ];
  return [`${rules} rules`, ...extras].filter(Boolean).join(", ");
}

export function timersText({ idleTimeoutUs, maxAgeUs }: Timers): string {
  const timer = (us: number): string => (us === 0 ? "off" : `${us} µs`);
  return `idle timeout ${timer(idleTimeoutUs)}, max age ${timer(maxAgeUs)}`;
}
