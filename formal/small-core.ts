// A core small enough to search from the parser's outputs to the output queue.
import { All, Constant } from "../hdl/lang/index.js";
import { classifier } from "../hdl/rsc/parse/classifier.js";
import { comparator } from "../hdl/rsc/decide/comparator.js";
import { dispatcher } from "../hdl/rsc/stream/dispatcher.js";
import { egress } from "../hdl/rsc/stream/egress.js";
import { evictor } from "../hdl/rsc/decide/evictor.js";
import { flowTable } from "../hdl/rsc/decide/flow-table.js";
import { joiner } from "../hdl/rsc/decide/joiner.js";
import { slotAllocator } from "../hdl/rsc/stream/slot-allocator.js";
import { openUnits } from "../hdl/rsc/decide/open-units.js";
import { PRESETS, type CoreParams } from "../hdl/rsc/params.js";
import { planOf } from "../hdl/rsc/plan.js";
import { writer } from "../hdl/rsc/stream/writer.js";
import { CoreHarness } from "./blocks.js";
import { ALWAYS, zeros } from "./harness.js";

export const SMALL = { flows: 2, pages: 8, slots: 32, frames: 2, lengthBits: 8 } as const;

/** The widest core, whose pages are two beats, does the most in the fewest cycles. */
export function smallCore({ name, resetSettings }: CoreParams): CoreHarness {
  const { flows, pages, slots } = SMALL;
  const params = { ...PRESETS["100g"], name, resetSettings, flows };
  const plan = planOf(params);
  const bits = { ...plan.bits, page: Math.log2(pages), slot: Math.log2(slots) };
  return new CoreHarness(params, {
    ...plan,
    pages,
    openPageLimit: pages,
    openPageCeiling: pages,
    slots,
    bits,
  });
}

/** A few IPv4 segments of any lengths, with any trailers, which join, restart or leave alone as the solver likes. */
export function offerFrames(h: CoreHarness): void {
  const { stages } = h;
  const { lengthBits, frames } = SMALL;
  const free = h.free("frame", { bytes: lengthBits, ipLength: lengthBits, psh: 1, hash: 1, matches: 1 });
  const arrives = h.pastSinceReset(ALWAYS).andNot(h.pastSinceReset(ALWAYS, frames + 1));
  const isParsed = h.pastSinceReset(arrives, stages.parsed - stages.admitted);
  h.assumeOneReset();
  h.assume({
    framesHaveBytes: free.bytes.any(),
  });

  const { inputs, outputs } = h.portsOf(classifier);
  const { outline, sorted, claims, settings } = zeros(inputs);
  h.replace(inputs, {
    hasHeader: isParsed,
    outline: { ...outline, valid: isParsed, bytes: free.bytes.extend(outline.bytes.width) },
    sorted: { ...sorted, showsPorts: h.pastSinceReset(isParsed) },
    claims: {
      ...claims,
      ipLength: free.ipLength.extend(16),
      dataOffset: Constant(5, 4),
      flags: { ...claims.flags, hasAck: ALWAYS, psh: free.psh },
    },
    settings: {
      ...settings,
      closeOnPsh: ALWAYS,
      maxUnitBytes: settings.maxUnitBytes.not(),
    },
  });
  const { hash } = h.portsOf(flowTable).inputs;
  h.replace(hash, free.hash.extend(hash.width));
  const { hasPayload } = h.past(
    outputs.classified.traits,
    stages.decide - 1 - h.stagesOf(outputs.classified.traits.hasPayload).first,
  );
  const { joinable } = h.portsOf(comparator).outputs;
  h.replace(joinable, {
    ...zeros(joinable),
    asData: All(free.matches, hasPayload),
    asWindowUpdate: free.matches.andNot(hasPayload),
    idRepeats: ALWAYS,
  });
  h.replace(h.portsOf(joiner).inputs.checksums, {
    ipIsGood: ALWAYS,
    tcpIsGood: ALWAYS,
    allAreGood: ALWAYS,
  });

  const { hasTimestamp, aloneReason, sideband } = h.portsOf(dispatcher).inputs.frame;
  // The port `flush` stands for all other reasons to close a unit.
  const { eviction } = h.portsOf(openUnits).inputs;
  const { settingsChanged, room } = h.portsOf(evictor).inputs;
  const { closeReason } = h.portsOf(slotAllocator).inputs.frame;
  const unused = [
    closeReason,
    hasTimestamp,
    aloneReason,
    sideband,
    eviction,
    settingsChanged,
    room.isExhausted,
  ];
  h.replace(unused, zeros(unused));
}

/** Waits at any time would multiply the runs to search. The unbounded proofs of the writer and reader have them. */
export function neverWait(h: CoreHarness): void {
  h.replace(h.portsOf(writer).inputs.hasRoom, ALWAYS);
  h.replace(h.portsOf(egress).outputs.hasRoom, ALWAYS);
}
