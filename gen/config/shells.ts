import { CORUNDUM_DEST_BITS, type ShellName } from "../../hdl/rsc/shells/ports.js";
import { UsageError } from "../../tools/errors.js";
import { flagOf, type OptionName, type Options } from "./schema.js";

interface ShellRules {
  /** In place of the usual defaults. */
  readonly defaults: Options;
  /** The lowest and the highest value that fits the shell. */
  readonly ranges: Partial<Record<OptionName, readonly [number, number]>>;
  /** What an integrator must know before switching merging on. */
  readonly caution: string;
}

/** Both shells hold a frame's length in 16 bits. */
export const LONGEST_SHELL_FRAME = 65535;

/** The stock driver gives each frame one page, less XDP_PACKET_HEADROOM and struct skb_shared_info. */
const OPENNIC_FRAME_BYTES = 4096 - 256 - 320;
/** MAX_RX_SIZE. */
const CORUNDUM_FRAME_BYTES = 9214;

export const SHELLS: Readonly<Record<ShellName, ShellRules>> = {
  corundum: {
    defaults: { clockMhz: 250, userWidth: 97, idWidth: 1, maxUnitBytes: CORUNDUM_FRAME_BYTES },
    ranges: { idWidth: [1, 64 - CORUNDUM_DEST_BITS], maxUnitBytes: [0, LONGEST_SHELL_FRAME] },
    caution:
      `Corundum cuts frames off at MTU + 14 bytes, ${CORUNDUM_FRAME_BYTES} at most. ` +
      "Raise the MTU, or lower max-unit-bytes, before you switch merging on.",
  },
  opennic: {
    defaults: { preset: "100g", maxUnitBytes: OPENNIC_FRAME_BYTES },
    ranges: {
      dataWidth: [512, 512],
      userWidth: [1, 1],
      idWidth: [0, 0],
      maxUnitBytes: [0, LONGEST_SHELL_FRAME],
    },
    caution:
      `OpenNIC's stock driver has room for ${OPENNIC_FRAME_BYTES} bytes a frame. ` +
      "The wrapper's AXI4-Lite port runs on axis_aclk, so it needs a clock converter.",
  },
};

export function checkFitsShell(shell: ShellName, options: Options): void {
  for (const [name, [lowest, highest]] of Object.entries(SHELLS[shell].ranges)) {
    const value = Number(options[name as OptionName]);
    if (value < lowest || value > highest) {
      const wanted =
        lowest === highest ? lowest : value < lowest ? `at least ${lowest}` : `at most ${highest}`;
      throw new UsageError(`${flagOf(name)} ${value} does not fit shell ${shell}. Make it ${wanted}.`);
    }
  }
}
