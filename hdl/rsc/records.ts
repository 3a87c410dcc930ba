// The records that pass between blocks, where more than two blocks share them or they feed back.
import { Constant, First, type Value } from "../lang/index.js";
import { REASONS, type Reason } from "./reasons.js";

export const REASON_BITS = 6;

export const reasonCode = (reason: Reason): Value => Constant(REASONS[reason].code, REASON_BITS);

/** The code of the first reason that applies, in the order written. */
export function firstReason(applies: Partial<Record<Reason, Value>>, otherwise: Value): Value {
  return First(
    Object.entries(applies).map(([reason, condition]) => [condition, reasonCode(reason as Reason)]),
    otherwise,
  );
}

export type SettingValues = Readonly<
  Record<
    | "enableIpv4"
    | "enableIpv6"
    | "gro"
    | "countDupAcks"
    | "closeOnPsh"
    | "maxUnitBytes"
    | "idleTimeoutUs"
    | "maxAgeUs",
    Value
  >
> &
  Readonly<Partial<Record<"enableTunnels" | "enableUdp" | "vxlanPort" | "genevePort", Value>>>;

/** The flow table entry that a frame has, if `valid`. */
export type EntryEvent = { readonly valid: Value; readonly entry: Value };
