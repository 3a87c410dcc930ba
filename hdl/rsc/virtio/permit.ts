import { Any, If, selfStarting, type Fields, type Module, type Value } from "../../lang/index.js";
import type { SettingsInForce } from "../seam.js";

/** What the driver's doings mean to deciding. Each change is high in the first cycle of the new values. */
export const FROM_DRIVER = {
  permits: { enableIpv4: 1, enableIpv6: 1, enableUdp: 1 },
  permitsChanged: 1,
  unitLimit: { bytes: 17, changed: 1 },
  steeringChanged: 1,
};

export type PermitInputs = {
  readonly settings: SettingsInForce;
  readonly driver: Fields<typeof FROM_DRIVER>;
};

export function permit(m: Module, { settings, driver }: PermitInputs): SettingsInForce {
  m.describe("Holds the core's settings to what the driver has agreed to, and to what its buffers hold.", {
    fields: "The settings in force.",
    changed: "The first cycle of new settings, or of a new steering (T5).",
  });
  const { unitLimit } = driver;
  const permits: Readonly<Record<string, Value>> = driver.permits;
  const { maxUnitBytes } = settings.fields;
  const isLimited = m.wire("is_limited", unitLimit.bytes.lt(maxUnitBytes));
  const limitMatters = isLimited.or(m.pipeWithReset("was_limited", isLimited));
  const allowed = Object.entries(settings.fields).map(([name, value]): [string, Value] => [
    name,
    name in permits ? value.and(permits[name]) : value,
  ]);
  const changes = Any(settings.changed, driver.permitsChanged, unitLimit.changed.and(limitMatters));
  const fields = m.pipeWithReset("in_force", {
    ...Object.fromEntries(allowed),
    maxUnitBytes: If(isLimited, unitLimit.bytes, maxUnitBytes),
  });
  selfStarting.offer(m, fields);
  return {
    fields,
    changed: m.pipeWithReset("has_changed", changes).or(driver.steeringChanged),
  };
}

/** For a bench: each change, the unit limit that it brings, and whether a write or a command asked for it. */
export function permitTrace(
  m: Module,
  { settings, driver }: PermitInputs,
  permitted: SettingsInForce,
): Record<string, Value> {
  const [unitLimitLow, unitLimitHigh, unitLimitTop] = permitted.fields.maxUnitBytes.extend(24).split(8);
  const wasAsked = m.pipeWithReset("change_was_asked", settings.changed.or(driver.permitsChanged));
  return {
    ...{ unitLimitLow, unitLimitHigh, unitLimitTop },
    changes: permitted.changed,
    changeIsAsked: wasAsked.or(driver.steeringChanged),
  };
}
