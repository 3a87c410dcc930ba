import { isDeepStrictEqual } from "node:util";
import { enableBits, type CoreParams, type Settings } from "../../../hdl/rsc/params.js";
import { longestFrameFor, negotiatedWith, queueSizeOf } from "./profile.js";
import { OFFLOADS, type DriverState, type HostProfile, type Offload } from "./types.js";

export const NO_DRIVER: DriverState = { queueSize: 0, longestFrame: Infinity, negotiated: [], offloads: [] };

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

  started(host: HostProfile): Change {
    const negotiated = negotiatedWith(this.params, host);
    const offloads = OFFLOADS.filter((name) => negotiated.includes(name));
    const sizes = {
      queueSize: queueSizeOf(this.params, host),
      longestFrame: longestFrameFor(this.params, host),
    };
    return this.change(this.registers, { ...sizes, negotiated, offloads });
  }

  setOffloads(wanted: readonly Offload[]): Change {
    const offloads = wanted.filter((name) => this.state.negotiated.includes(name));
    return this.change(this.registers, { ...this.state, offloads });
  }

  /** T5 holds for a register and for what the driver permits, also where the one hides the other. */
  private change(registers: Settings, driver: DriverState): Change {
    const allOn = { ...registers, ...enableBits(this.params, true) };
    const [before, after] = [this.state, driver].map((state) => effectiveSettings(allOn, state));
    const changes = registers !== this.registers || !isDeepStrictEqual(before, after);
    [this.registers, this.state] = [registers, driver];
    return { changesTo: changes ? effectiveSettings(registers, driver) : undefined, driver };
  }
}
