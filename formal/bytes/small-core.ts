// The stream core at its smallest, with the solver in place of deciding, of flow control and of the free lists.
import { range, type Value } from "../../hdl/lang/index.js";
import { idleMonitor } from "../../hdl/rsc/idle-monitor.js";
import type { CoreParams } from "../../hdl/rsc/params.js";
import { ingress } from "../../hdl/rsc/parse/ingress.js";
import { planOf } from "../../hdl/rsc/plan.js";
import { dispatcher } from "../../hdl/rsc/stream/dispatcher.js";
import { egress } from "../../hdl/rsc/stream/egress.js";
import { slotAllocator, slotAllocatorProbe } from "../../hdl/rsc/stream/slot-allocator.js";
import { pageLinker } from "../../hdl/rsc/stream/page-linker.js";
import { reader } from "../../hdl/rsc/stream/reader.js";
import { schedulerProbe } from "../../hdl/rsc/stream/scheduler.js";
import { writer } from "../../hdl/rsc/stream/writer.js";
import { CoreHarness } from "../blocks.js";
import { followSeam, wholeVerdict, type Seam, type Sweep, type WholeVerdict } from "../seam.js";

export const SMALL = { flows: 2, slots: 4, pages: 8, queueWords: 2, ticketBits: 3 } as const;
/** The pages of a page list are numbered round and round. */
export const PAGE_NUMBER_BITS = Math.log2(SMALL.pages) + 1;

/** What the solver chooses in each cycle, beside the ports. */
export interface Choices {
  readonly verdict: WholeVerdict;
  readonly sweeps: readonly Sweep[];
  readonly seam: Seam;
  /** For the unit that this verdict opens. */
  readonly newSlot: Value;
  readonly newPage: Value;
  readonly writerMayGo: Value;
  readonly readerMayGo: Value;
}

/** The longest frame or unit is a byte short of the buffer. */
export function smallCore(given: CoreParams): CoreHarness {
  const { flows, slots, pages } = SMALL;
  const plain = { tunnels: false, udp: false, ingress: "stall", userWidth: 1, idWidth: 0 } as const;
  const params = { ...given, ...plain, flows };
  const plan = planOf(params);
  const bufferBytes = pages * plan.pageBytes;
  const frameBytes = Math.log2(bufferBytes);
  return new CoreHarness(params, {
    ...{
      ...plan,
      slots,
      pages,
      openPageLimit: pages,
      openPageCeiling: pages,
      slotReserve: 2,
      // Keeps the slot allocator's threshold for low slots within the width of its count.
      lookupSpacing: 8,
      slotStyle: "distributed",
    },
    ...{ maxFrame: bufferBytes - 1, frameFifoBeats: bufferBytes / plan.beatBytes },
    bits: { ...plan.bits, frameBytes, page: Math.log2(pages), slot: Math.log2(slots) },
  });
}

function cutAtTheSeam(h: CoreHarness): void {
  const { frame, sweeps } = h.portsOf(dispatcher).inputs;
  const { inputs } = h.portsOf(slotAllocator);
  const free = h.cut("verdict", { frame, sweeps, swept: inputs.swept });
  h.replace(inputs.frame, free.frame);
  h.replace(h.portsOf(idleMonitor).inputs.ends.joined, free.frame.joins);
  h.cut("header", h.portsOf(reader).inputs.header);
}

export function letSolverChoose(h: CoreHarness): Choices {
  const { bits } = h.plan;
  cutAtTheSeam(h);
  const verdict = wholeVerdict(h);
  const sweeps = range(SMALL.flows).map((at) => h.free(`sweep${at}`, { isSwept: 1, rank: bits.units }));
  const seam = followSeam(h, verdict, sweeps, bits.frameBytes);
  h.assume(seam.rules);
  const { joins, unitBytes } = verdict.frame;
  h.assume({ unitsAreSmall: joins.and(unitBytes.gt(h.plan.maxFrame)).not() });

  h.cut("congested", h.portsOf(ingress).inputs.congested);
  h.cut("read_requests_wait", h.probe(schedulerProbe).readRequests.almostFull);
  const { freeSlots } = h.probe(slotAllocatorProbe);
  return {
    ...{ verdict, sweeps, seam },
    newSlot: h.past(h.cut("slot", freeSlots.next)),
    newPage: h.cut("page", h.portsOf(pageLinker).inputs.freePage),
    writerMayGo: h.cut("writer_may_go", h.portsOf(writer).inputs.hasRoom),
    readerMayGo: h.cut("output_has_room", h.portsOf(egress).outputs.hasRoom),
  };
}
