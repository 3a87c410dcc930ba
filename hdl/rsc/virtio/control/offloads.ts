import { All, Any, snakeCase, type Flow, type Module, type Value } from "../../../lang/index.js";
import { FEATURES, type Features } from "../net-device.js";

export const OFFLOADS = ["guestCsum", "guestTso4", "guestTso6", "guestUso4", "guestUso6"] as const;

/** The enable bits of the core that the driver allows. */
export type MergePermits = Readonly<Record<"enableIpv4" | "enableIpv6" | "enableUdp", Value>>;

export type OffloadsInputs = {
  readonly features: Features;
  readonly isReceiving: Value;
  /** The feature bits to keep on. */
  readonly wanted: Flow<Value>;
  readonly clears: Value;
};

export type OffloadsOutputs = Readonly<Record<"marksValid" | "changed" | "permitsChanged", Value>> & {
  readonly permits: MergePermits;
};

export function guestOffloads(
  m: Module,
  { features, isReceiving, wanted, clears }: OffloadsInputs,
): OffloadsOutputs {
  m.describe("Keeps the receive offloads in force, and says what they allow.", {
    marksValid: "GUEST_CSUM is in force.",
    changed: "The first cycle of new offloads.",
    permits: "What may merge.",
    permitsChanged: "The first cycle of new permits.",
  });
  const [csum, tso4, tso6, uso4, uso6] = OFFLOADS.map((name) => {
    if (features[name].constant === 0n) return features[name];
    const isOff = wanted.valid.andNot(wanted.payload.bit(FEATURES[name]));
    return features[name].andNot(
      m.pipeWithReset(`${snakeCase(name)}_is_off`, isOff, wanted.valid.or(clears)),
    );
  });
  const withChange = <B extends Record<string, Value>>(name: string, next: B): [B, Value] => {
    const now = m.pipeWithReset(name, next);
    const differs = Any(...Object.keys(next).map((key) => next[key].ne(now[key])));
    return [now, m.pipeWithReset(`${name}_differ`, differs)];
  };
  const merges = csum.and(isReceiving);
  const [offloads, changed] = withChange("offloads", { csum, tso4, tso6, uso4, uso6 });
  const [permits, permitsChanged] = withChange("allowed", {
    enableIpv4: merges.and(tso4),
    enableIpv6: merges.and(tso6),
    enableUdp: All(merges, uso4, uso6),
  });
  return { marksValid: offloads.csum, changed, permits, permitsChanged };
}
