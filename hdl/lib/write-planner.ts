import { bitsFor, Constant, Probe, type Channel, type Module, type Value } from "../lang/index.js";
import { forwardSlice } from "./slices.js";
import { LITERAL_BYTES, OFFSET_BITS, type WriteRequest } from "./write-request.js";

/** No burst crosses a page of 4 KiB. */
export const PAGE_BITS = 12;
/** A literal repeats across the lanes with this period, so it needs only a small rotator. */
export const LITERAL_PERIOD_BITS = 4;

export type ClientRequest = WriteRequest & { readonly client: Value };

/**
 * A write in beats, which count from the start of `page`. A beat on the bus takes its lanes below `shift` from one beat
 * of the client's RAM, and the others from the next. If the first takes bytes from below `shift`, the write `startsEarly`
 * with an extra read; unless it `isShort`, and has no others.
 */
export type WritePlan = Readonly<
  Record<"client" | "isEmpty" | "page" | "firstBeat" | "lastBeat" | "firstLane" | "lastLane", Value> &
    Record<
      "sourceBeat" | "shift" | "startsEarly" | "isShort" | "literal" | "literalTurn" | "literalEnd",
      Value
    >
>;

/** The two slices before `plans`. */
export const writePlannerProbe = new Probe<{
  readonly started: Channel<Readonly<Record<"client" | "isEmpty" | "page" | "start" | "lastByte", Value>>>;
  readonly ended: Channel<Omit<WritePlan, "startsEarly" | "isShort">>;
}>("the write planner");

export function writePlanner(
  m: Module,
  laneBits: number,
  { requests }: { readonly requests: Channel<ClientRequest> },
): { plans: Channel<WritePlan> } {
  m.describe("Works out where each write begins and ends, in beats and lanes.", {
    requests: "The writes, in bytes.",
    plans: "The same, in beats.",
  });
  const placeBits = OFFSET_BITS + 1;
  const started = forwardSlice(
    m,
    "started",
    requests.map(({ base, offset, bytes, literalSkip, ...rest }) => ({
      ...{ ...rest, literalSkip },
      page: base.slice(PAGE_BITS),
      start: base.truncate(PAGE_BITS).extend(placeBits).add(offset.extend(placeBits)),
      lastByte: bytes.sub(1),
      isEmpty: bytes.eq(0),
      literalBytes: Constant(LITERAL_BYTES, literalSkip.width).sub(literalSkip),
    })),
  );

  const literalEndBits = bitsFor(2 ** laneBits - 1 + LITERAL_BYTES);
  const ended = forwardSlice(
    m,
    "ended",
    started.map(({ start, lastByte, position, literalSkip, literalBytes, ...rest }) => {
      const firstLane = start.truncate(laneBits);
      const end = m.wire("last_place", start.add(lastByte.extend(placeBits)));
      // The byte of the RAM that belongs in the first beat's top lane.
      const topSource = m.wire("top_source", position.add(firstLane.not().extend(position.width)));
      return {
        ...{ ...rest, firstLane },
        firstBeat: start.slice(laneBits),
        lastBeat: end.slice(laneBits),
        lastLane: end.truncate(laneBits),
        sourceBeat: topSource.slice(laneBits),
        shift: topSource.truncate(laneBits).not(),
        literalTurn: literalSkip.sub(start.truncate(LITERAL_PERIOD_BITS)),
        literalEnd: firstLane.extend(literalEndBits).add(literalBytes.extend(literalEndBits)),
      };
    }),
  );

  writePlannerProbe.offer(m, { started, ended });
  const judged = ended.map((plan) => ({
    ...plan,
    startsEarly: plan.literalEnd.lt(plan.shift.extend(literalEndBits)).andNot(plan.isEmpty),
    isShort: plan.firstBeat.eq(plan.lastBeat).and(plan.lastLane.lt(plan.shift)),
  }));
  return { plans: forwardSlice(m, "planned", judged) };
}
