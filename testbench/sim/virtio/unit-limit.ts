import type { Settings } from "../../../hdl/rsc/params.js";
import { Mismatch } from "../mismatch.js";
import type { DeviceState } from "./device.js";
import { HEADER_BYTES } from "./header.js";

/** The most cycles from a new value to its effect on deciding. */
const EFFECT_CYCLES = 48;

/**
 * Without MRG_RXBUF the device lowers max-unit-bytes to its buffers. That is a change of a setting which no write
 * announces, so the bench learns the value from the trace, and checks that the buffers explain it.
 */
export class UnitLimit {
  private bytes: number;
  /** The trace needs a cycle after `rst` to show the value. */
  private hasBegun = false;
  /** New values that have not reached deciding. */
  private readonly coming: { readonly bytes: number; readonly cycle: number }[] = [];

  /** `asked` is what the registers and the driver's features make of the settings. */
  constructor(
    private asked: Settings,
    private readonly device: DeviceState,
  ) {
    this.bytes = asked.maxUnitBytes;
  }

  traced(cycle: number, bytes: number): void {
    this.hasBegun ||= bytes === this.bytes;
    if (this.hasBegun && bytes !== (this.coming.at(-1)?.bytes ?? this.bytes))
      this.coming.push({ bytes, cycle });
  }

  /** Whether a change of the settings is this one alone. `pending` is what the writes under way ask for. */
  explainsChange(cycle: number, pending: readonly Settings[]): boolean {
    // A reset of the device lifts the limit while nothing merges, and need not close units for it.
    while (this.coming.length > 0 && this.coming[0].cycle < cycle - EFFECT_CYCLES) this.takeNext();
    return (
      this.coming.length > 0 && pending.every(({ maxUnitBytes }) => maxUnitBytes === this.asked.maxUnitBytes)
    );
  }

  /** The settings in force from now on: for a write that asks for some, or else for the limit alone. */
  apply(cycle: number, asked = this.asked): Settings {
    const isOfLimit = asked === this.asked || asked.maxUnitBytes !== this.asked.maxUnitBytes;
    const bytes = isOfLimit ? this.takeNext() : this.bytes;
    const isLowered = bytes < asked.maxUnitBytes && this.device.mayHaveBufferOf(bytes + HEADER_BYTES);
    if (bytes !== asked.maxUnitBytes && !isLowered)
      throw new Mismatch(
        "settings",
        cycle,
        `max-unit-bytes is ${bytes}, which neither its register nor a buffer explains`,
      );
    this.asked = asked;
    return { ...asked, maxUnitBytes: bytes };
  }

  private takeNext(): number {
    return (this.bytes = this.coming.shift()?.bytes ?? this.bytes);
  }
}
