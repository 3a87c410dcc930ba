import type { Settings } from "../../../hdl/rsc/params.js";
import { Mismatch } from "../mismatch.js";
import type { DeviceState } from "./device.js";
import { HEADER_BYTES } from "./header.js";
import type { ComingChange } from "./listener.js";

/**
 * Without MRG_RXBUF the device lowers max-unit-bytes to its buffers. That is a change of a setting which no write
 * announces, so the bench learns the value from the trace, and checks that the buffers explain it.
 */
export class UnitLimit {
  /** The changes that have not reached deciding. */
  readonly coming: ComingChange[] = [];
  private isLowered = false;

  /** `asked` is what the registers and the driver's features make of the settings. */
  constructor(
    private asked: Settings,
    private readonly device: DeviceState,
  ) {}

  /** The settings in force from now on. Without `asked`, the limit alone has changed. */
  apply(cycle: number, bytes: number, asked?: Settings): Settings {
    this.asked = asked ?? this.asked;
    const mayBeWhole = asked !== undefined || this.isLowered;
    this.isLowered = bytes < this.asked.maxUnitBytes;
    const isExplained = this.isLowered
      ? this.device.mayHaveBufferOf(bytes + HEADER_BYTES)
      : mayBeWhole && bytes === this.asked.maxUnitBytes;
    if (!isExplained)
      throw new Mismatch(
        "settings",
        cycle,
        `max-unit-bytes is ${bytes}, which neither its register nor a buffer explains`,
      );
    return { ...this.asked, maxUnitBytes: bytes };
  }
}
