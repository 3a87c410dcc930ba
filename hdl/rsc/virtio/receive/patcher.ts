import {
  All,
  Gate,
  If,
  Join,
  OneOf,
  Probe,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { lowestSet } from "../../../lib/arbiters.js";
import { filter } from "../../../lib/channels.js";
import { forwardSlice } from "../../../lib/slices.js";
import { LITERAL_BYTES, literalWrite, type WriteRequest } from "../../../lib/write-request.js";
import { lengthBase, numberFor, transportBytes, type Placement } from "../../framing.js";
import type { Plan } from "../../plan.js";
import type { DeliveryStatus } from "../../seam.js";
import { NET_HEADER_BYTES } from "../card.js";
import type { PacketDescriptor } from "./list-reader.js";
import { PATCH_PLACE_BITS, patchesOf } from "./patches.js";
import type { ClosedSummary } from "./shape.js";

export type PatcherInputs = {
  readonly descriptors: Channel<PacketDescriptor>;
  readonly summaries: Channel<ClosedSummary>;
  readonly marksValid: Value;
};

export type PatcherOutputs = {
  readonly writes: Channel<WriteRequest>;
  readonly patched: Channel<PacketDescriptor>;
  readonly coalesced: DeliveryStatus["coalesced"];
};

/** The descriptor lies from `start` to `end` of its packet. `hasBegun` and `isDone` concern its patches. */
export const patcherProbe = new Probe<
  Readonly<Record<"start" | "end" | "needsPatches" | "hasBegun" | "isDone", Value>> & {
    readonly picked: Flow<Readonly<Record<"from" | "to", Value>>>;
    readonly clamped: Flow<Readonly<Record<"first" | "past" | "isInside", Value>>>;
  }
>("the patcher");

/** Headers may lie across any number of descriptors, so each that holds some gets its part of every patch. */
export function patcher(m: Module, plan: Plan, inputs: PatcherInputs): PatcherOutputs {
  m.describe("Writes a merged unit's new headers, as its first descriptors pass.", {
    writes: "The part of a patch that lies in one descriptor.",
    patched: "The descriptors, once their patches were taken.",
    coalesced: "What a merged unit adds to the counters.",
  });
  const { descriptors, summaries } = inputs;
  const [descriptor, summary] = [descriptors.payload, summaries.payload];
  const bytesFrom = (start: (place: Placement) => number): Value =>
    summary.bytes
      .truncate(16)
      .sub(numberFor(plan, summary.framing, 16, (place) => NET_HEADER_BYTES + start(place)));
  const lengths = m.pipe("length", {
    ip: bytesFrom(lengthBase),
    transport: bytesFrom(({ transport }) => transport),
  });
  const patches = patchesOf(plan, summary, lengths, inputs.marksValid);

  // Where the descriptor begins and ends in its packet, as far as patches reach.
  const start = m.register("start", PATCH_PLACE_BITS, 0);
  const isPastHeaders = m.register("is_past_headers", 1, 0);
  const reach = m.wire("reach", start.addWithCarry(descriptor.length.truncate(PATCH_PLACE_BITS)));
  const isLong = reach.msb.or(descriptor.length.slice(PATCH_PLACE_BITS).any());
  const end = m.pipe("end", If(isLong, 2 ** PATCH_PLACE_BITS - 1, reach.truncate(PATCH_PLACE_BITS)));

  const state = m.stateMachine("state", ["passing", "listing", "draining", "done"]);
  const left = m.register("left", patches.length);
  const next = m.wire("next", lowestSet(left));
  const pick = (field: "from" | "to" | "bytes", width: number): Value =>
    OneOf(
      width,
      patches.map((patch, index) => [next.bit(index), patch[field].extend(width)]),
    );
  const listed = m.offer("listed", state.is("listing"), {
    ...{ from: pick("from", PATCH_PLACE_BITS), to: pick("to", PATCH_PLACE_BITS) },
    bytes: pick("bytes", 8 * LITERAL_BYTES),
  });
  const picked = forwardSlice(m, "picked", listed);
  const clamped = forwardSlice(
    m,
    "clamped",
    picked.map((patch) => ({
      ...patch,
      first: If(patch.from.lt(start), start, patch.from),
      past: If(patch.to.lt(end), patch.to, end),
      isInside: patch.from.lt(end).and(start.lt(patch.to)),
    })),
  );
  const writes = forwardSlice(
    m,
    "write",
    filter(m, "inside", clamped, clamped.payload.isInside).map(({ from, first, past, bytes }) => ({
      ...literalWrite(descriptor.address, first.sub(start), bytes, past.sub(first).truncate(4)),
      literalSkip: first.sub(from).truncate(4),
    })),
  );

  const needsPatches = m.wire("needs_patches", descriptor.isMerged.andNot(isPastHeaders));
  const mayPass = m.wire("may_pass", state.is("done").or(needsPatches.not()));
  const patched = m.offer("patched", descriptors.valid.and(mayPass), descriptor);
  m.drive(descriptors.ready, patched.ready.and(mayPass));
  state.in("passing", () =>
    m.when(All(descriptors.valid, needsPatches, summaries.valid), () => {
      m.set(left, Join(patches.map(({ applies }) => applies)));
      state.goto("listing");
    }),
  );
  state.in("listing", () =>
    m.when(listed.fires, () => {
      m.set(left, left.andNot(next));
      m.when(left.eq(next), () => state.goto("draining"));
    }),
  );
  state.in("draining", () =>
    m.when(All(picked.valid.not(), clamped.valid.not(), writes.valid.not()), () => state.goto("done")),
  );
  state.in("done", () =>
    m.when(patched.fires, () => {
      m.set([start, isPastHeaders], [end, end.all()]);
      state.goto("passing");
    }),
  );
  m.when(patched.fires.and(descriptor.endsPacket), () => m.set([start, isPastHeaders], 0));
  const [hasBegun, isDone] = [state.is("passing").not(), state.is("done")];
  patcherProbe.offer(m, { start, end, needsPatches, hasBegun, isDone, picked, clamped });

  const endsUnit = m.wire("ends_unit", All(patched.fires, descriptor.endsPacket, descriptor.isMerged));
  m.drive(summaries.ready, endsUnit);
  const { framing, hasTimestamp, hasData, count } = summary;
  const counts = m.pipe("counts", {
    frames: If(hasData, count, 1),
    octets: lengths.transport.sub(transportBytes(framing.isUdp, hasTimestamp, 16)),
    isUdp: framing.isUdp,
  });
  const events = m.pipeWithReset("has_ended", endsUnit);
  return {
    ...{ writes, patched },
    coalesced: {
      events,
      frames: Gate(events, counts.frames),
      octets: Gate(events, counts.octets),
      isUdp: events.and(counts.isUdp),
    },
  };
}
