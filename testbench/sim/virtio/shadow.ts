import { isDeepStrictEqual } from "node:util";
import { enableBits, type CoreParams, type Settings } from "../../../hdl/rsc/params.js";
import { OFFLOADS, type Offload } from "./features.js";
import type { Setup } from "./setup.js";
import type { Steering } from "./steering.js";

/** What the driver has asked of the device. */
export interface DriverState {
  /** Absent between a reset and the next DRIVER_OK. */
  readonly setup?: Setup;
  readonly offloads: readonly Offload[];
  readonly steering: Steering;
}

export const NO_DRIVER: DriverState = { offloads: [], steering: { pairs: 1 } };

/** What merges: an enable bit counts only with its offloads. */
export function effectiveSettings(settings: Settings, { offloads }: DriverState): Settings {
  const has = (...needed: Offload[]): boolean =>
    ["GUEST_CSUM" as const, ...needed].every((name) => offloads.includes(name));
  return {
    ...settings,
    enableIpv4: settings.enableIpv4 && has("GUEST_TSO4"),
    enableIpv6: settings.enableIpv6 && has("GUEST_TSO6"),
    ...(settings.enableUdp && { enableUdp: has("GUEST_USO4", "GUEST_USO6") }),
  };
}

/** Something that the bench does which may change the settings in force. */
export interface Change {
  readonly changesTo: Settings | undefined;
  readonly driver?: DriverState;
}

/** Follows the registers and the driver, which together make the settings in force. */
export class DriverShadow {
  state = NO_DRIVER;
  private registers: Settings;

  constructor(private readonly params: CoreParams) {
    this.registers = params.resetSettings;
  }

  wrote({ changesTo = this.registers }: Change): Change {
    return this.change(changesTo, this.state);
  }

  stopped(): Change {
    return this.change(this.registers, NO_DRIVER);
  }

  started(setup: Setup): Change {
    const offloads = OFFLOADS.filter((name) => setup.negotiated.includes(name));
    return this.change(this.registers, { ...NO_DRIVER, setup, offloads });
  }

  setOffloads(wanted: readonly Offload[]): Change {
    const offloads = OFFLOADS.filter(
      (name) => wanted.includes(name) && this.state.setup?.negotiated.includes(name),
    );
    return this.change(this.registers, { ...this.state, offloads });
  }

  steer(steering: Steering): Change {
    return this.change(this.registers, { ...this.state, steering }, true);
  }

  /** T5 holds for a register and for what the driver permits, also where the one hides the other. */
  private change(registers: Settings, driver: DriverState, closesUnits = false): Change {
    const allOn = { ...registers, ...enableBits(this.params, true) };
    const [before, after] = [this.state, driver].map((state) => effectiveSettings(allOn, state));
    const changes = closesUnits || registers !== this.registers || !isDeepStrictEqual(before, after);
    [this.registers, this.state] = [registers, driver];
    return { changesTo: changes ? effectiveSettings(registers, driver) : undefined, driver };
  }
}
