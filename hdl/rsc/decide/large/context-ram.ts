import { anyStage, Join, OneHot, range, type Module, type Value } from "../../../lang/index.js";
import { CONTEXTS_PER_ROW } from "../../geometry.js";
import type { Plan } from "../../plan.js";
import { clock, timeoutTicks, type TimeoutInputs } from "../clock.js";
import type { ContextAllocatorOutputs } from "./context-allocator.js";

export type ContextRamInputs = TimeoutInputs &
  Pick<ContextAllocatorOutputs, "event" | "offer"> &
  Readonly<Record<"leastSize" | "row" | "advances", Value>> & {
    readonly unit: Readonly<Record<"staysOpen" | "size", Value>>;
  };

/** A bit for each context of a row. The other three mean something only where it `isHeld`. */
export type RowState = Readonly<Record<"isHeld" | "isOld" | "isIdle" | "isLarge", Value>>;

export const LANE_BITS = Math.log2(CONTEXTS_PER_ROW);
export const rowOf = (context: Value): Value => context.slice(LANE_BITS);
export const laneOf = (context: Value): Value => context.truncate(LANE_BITS);

/** The sign of `a - b`. A comparison takes fewer LUTs than a subtraction. */
function isEarlier(a: Value, b: Value): Value {
  const low = a.width - 1;
  return a.msb.xor(b.msb).xor(a.truncate(low).lt(b.truncate(low)));
}

/** What is read of a context in the cycle in which a frame touches it must not be used. */
export function contextRam(m: Module, plan: Plan, staged: ContextRamInputs): { state: RowState } {
  m.describe(
    "Keeps the time stamps and the size of each context's unit, and judges a row of contexts at once (T2, T3).",
    {
      state: "Of the row that was asked for two advances before.",
    },
  );
  const inputs = anyStage(staged);
  const { event, unit, offer, advances } = inputs;
  const timeouts = timeoutTicks(m, plan, inputs);
  // One more bit than a timeout has gives the difference of two times a sign.
  const now = clock(m, plan, timeouts.age.width + 1);
  const hasRunOut = (name: string, timeout: Value): ((stamp: Value) => Value) => {
    const isOn = m.pipe(`${name}_is_on`, timeout.any());
    const cutoff = m.pipe(`${name}_cutoff`, now.sub(timeout.extend(now.width)));
    return (stamp) => isOn.and(isEarlier(stamp, cutoff));
  };
  const [isIdle, isOld] = [hasRunOut("idle", timeouts.idle), hasRunOut("age", timeouts.age)];

  const style = plan.flows / CONTEXTS_PER_ROW > 64 ? "block" : "distributed";
  const read = { enable: advances, address: inputs.row };
  const lanes = m.wire("lanes", {
    event: OneHot(laneOf(event.context), CONTEXTS_PER_ROW),
    offered: OneHot(laneOf(offer.context), CONTEXTS_PER_ROW),
  });
  const contexts = range(CONTEXTS_PER_ROW).map((lane) => {
    const [isHere, address] = [lanes.event.bit(lane), rowOf(event.context)];
    const words = {
      unit: m.ram(`lane${lane}_unit`, {
        style,
        write: { enable: isHere.and(event.replaces), address, data: { isOpen: unit.staysOpen, opened: now } },
        read,
      }),
      last: m.ram(`lane${lane}_last`, {
        style,
        write: { enable: isHere.and(event.touches), address, data: { joined: now, size: unit.size } },
        read,
      }),
      // Evictions have no port to the RAMs above. Every evicted context is offered, so this marks it until it is taken.
      isTaken: m.ram(`lane${lane}_is_taken`, {
        style,
        write: {
          enable: lanes.offered.bit(lane).and(offer.changes),
          address: rowOf(offer.context),
          data: offer.isTaken,
        },
        read,
      }),
    };
    return m.pipe(
      `context${lane}`,
      { ...words.last, opened: words.unit.opened, isHeld: words.unit.isOpen.and(words.isTaken) },
      advances,
    );
  });
  return {
    state: {
      isHeld: Join(contexts.map((context) => context.isHeld)),
      isOld: Join(contexts.map((context) => isOld(context.opened))),
      isIdle: Join(contexts.map((context) => isIdle(context.joined))),
      isLarge: Join(contexts.map((context) => context.size.ge(inputs.leastSize))),
    },
  };
}
