import type { Config } from "../../hdl/rsc/config.js";
import { CORUNDUM_DEST_BITS, type ShellName } from "../../hdl/rsc/shells/ports.js";
import { UsageError } from "../../tools/errors.js";
import { flagOf, type OptionName, type Options } from "./schema.js";

interface ShellRules {
  /** In place of the usual defaults. */
  readonly defaults: Options;
  /** The lowest and the highest value that fits the shell. */
  ranges(options: Options): Partial<Record<OptionName, readonly [number, number]>>;
  readonly driver: string;
  /** The highest MTU that the stock driver can be set to. */
  readonly highestMtu: number;
  /** What the stock shell and driver have room for at any MTU. */
  readonly longestFrame: number;
  /** How to get units of `longestFrame` bytes. */
  readonly remedy: string;
  readonly caution?: string;
}

/** Both shells hold a frame's length in 16 bits. */
export const LONGEST_SHELL_FRAME = 65535;

const USUAL_MTU = 1500;
const ETHERNET_HEADER_BYTES = 14;
const IP_AND_TCP_HEADER_BYTES = 40;
const WIDEST_ID = 64;
/** The stock driver gives each frame one page, less XDP_PACKET_HEADROOM and struct skb_shared_info. */
const OPENNIC_FRAME_BYTES = 4096 - 256 - 320;
/** MAX_RX_SIZE. */
const CORUNDUM_FRAME_BYTES = 9214;
const CORUNDUM_MTU = CORUNDUM_FRAME_BYTES - ETHERNET_HEADER_BYTES;

const SHELLS: Readonly<Record<ShellName, ShellRules>> = {
  corundum: {
    defaults: { clockMhz: 250, userWidth: 97, idWidth: 1, interfaces: 1, destWidth: CORUNDUM_DEST_BITS },
    ranges: ({ destWidth = CORUNDUM_DEST_BITS }) => ({ idWidth: [1, WIDEST_ID - destWidth] }),
    driver: "mqnic",
    highestMtu: CORUNDUM_MTU,
    longestFrame: CORUNDUM_FRAME_BYTES,
    remedy: `run the host at MTU ${CORUNDUM_MTU} and generate with --host-mtu ${CORUNDUM_MTU}`,
  },
  opennic: {
    defaults: { preset: "100g" },
    ranges: () => ({ dataWidth: [512, 512], userWidth: [1, 1], idWidth: [0, 0] }),
    driver: "onic",
    // Its ndo_change_mtu only logs the request.
    highestMtu: USUAL_MTU,
    longestFrame: OPENNIC_FRAME_BYTES,
    remedy: `raise max_len of the driver's page pool and generate with --max-unit-bytes ${OPENNIC_FRAME_BYTES}`,
    caution: "The wrapper's AXI4-Lite port runs on axis_aclk, so it needs a clock converter.",
  },
};

/** The longest frame that the stock shell and driver deliver whole. */
const wholeFrameBytes = (shell: ShellName, hostMtu: number): number =>
  Math.min(hostMtu + ETHERNET_HEADER_BYTES, SHELLS[shell].longestFrame);

/** What the chosen shell puts in place of the usual defaults. Refuses options that belong to another choice. */
export function shellDefaults(given: Options): Options {
  const { shell, hostMtu = USUAL_MTU } = given;
  const defaults: Options =
    shell === undefined
      ? {}
      : { ...SHELLS[shell].defaults, hostMtu, maxUnitBytes: wholeFrameBytes(shell, hostMtu) };
  const needs = { hostMtu: "a --shell", interfaces: "--shell corundum", destWidth: "--shell corundum" };
  for (const [name, needed] of Object.entries(needs)) {
    if (name in given && !(name in defaults)) {
      throw new UsageError(`${flagOf(name)} needs ${needed}. Choose that, or leave ${flagOf(name)} out.`);
    }
  }
  return defaults;
}

export function checkFitsShell(shell: ShellName, options: Options): void {
  const ranges = { ...SHELLS[shell].ranges(options), maxUnitBytes: [0, LONGEST_SHELL_FRAME] as const };
  for (const [name, [lowest, highest]] of Object.entries(ranges)) {
    const value = Number(options[name as OptionName]);
    if (value < lowest || value > highest) {
      const wanted =
        lowest === highest ? lowest : value < lowest ? `at least ${lowest}` : `at most ${highest}`;
      throw new UsageError(`${flagOf(name)} ${value} does not fit shell ${shell}. Make it ${wanted}.`);
    }
  }
}

/** The ways in which the stock shell and driver would lose this core's data. */
export function shellWarnings({ shell, hostMtu = USUAL_MTU, resetSettings }: Config): string[] {
  if (shell === undefined) return [];
  const { driver, highestMtu } = SHELLS[shell];
  const stockBytes = wholeFrameBytes(shell, Math.min(hostMtu, highestMtu));
  const wholeBytes = wholeFrameBytes(shell, hostMtu);
  if (resetSettings.maxUnitBytes > wholeBytes) {
    return [
      `max-unit-bytes ${resetSettings.maxUnitBytes} is more than the ${wholeBytes} bytes that the stock ${driver} ` +
        `driver delivers whole at host-mtu ${hostMtu}: a longer unit loses data, and no counter shows it. ` +
        "Leave max-unit-bytes out, give the real host-mtu, or change the driver.",
    ];
  }
  if (hostMtu <= highestMtu) return [];
  return [
    `The stock ${driver} driver cannot be set to host-mtu ${hostMtu}: its highest MTU is ${highestMtu}, at which it ` +
      `delivers ${stockBytes} bytes whole. Lower host-mtu, or change the driver.`,
  ];
}

/** How many full segments from a sender at the usual MTU fit a unit. */
const fullSegmentsIn = (unitBytes: number): number =>
  Math.floor(
    (unitBytes - ETHERNET_HEADER_BYTES - IP_AND_TCP_HEADER_BYTES) / (USUAL_MTU - IP_AND_TCP_HEADER_BYTES),
  );

/** What an integrator must know before switching merging on: what there is to gain, and how to get more. */
export function shellAdvice({ shell, hostMtu = USUAL_MTU, resetSettings }: Config): string[] {
  if (shell === undefined) return [];
  const { driver, longestFrame, remedy, caution } = SHELLS[shell];
  const { maxUnitBytes } = resetSettings;
  const wholeBytes = wholeFrameBytes(shell, hostMtu);
  const segments = fullSegmentsIn(maxUnitBytes);
  const gain =
    segments < 2
      ? "full-size segments do not merge at all, only short ones"
      : `a unit holds up to ${segments} full segments of a sender at MTU ${USUAL_MTU}`;
  const more =
    fullSegmentsIn(Math.max(maxUnitBytes, wholeBytes)) < fullSegmentsIn(longestFrame)
      ? [`For ${fullSegmentsIn(longestFrame)} full segments in a unit, ${remedy}.`]
      : [];
  return [
    `At host-mtu ${hostMtu} the stock ${driver} driver delivers at most ${wholeBytes} bytes of a frame whole.`,
    `With max-unit-bytes ${maxUnitBytes}, ${gain}.`,
    ...more,
    `Units above ${longestFrame} bytes need the changes in rscgen's docs/integration.md.`,
    ...(caution === undefined ? [] : [caution]),
  ];
}
