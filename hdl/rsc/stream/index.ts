// The stream delivery: from the frame FIFO through the unit buffer to m_axis.
import { anyStage, Constant, stageOf, type Module } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Plan } from "../plan.js";
import type { Delivered, DeliveryInputs } from "../seam.js";
import { dispatcher } from "./dispatcher.js";
import { egress } from "./egress.js";
import { headerRewrite } from "./header-rewrite.js";
import { slotAllocator } from "./slot-allocator.js";
import { pageBudget } from "./page-budget.js";
import { pageLinker } from "./page-linker.js";
import { reader } from "./reader.js";
import { scheduler } from "./scheduler.js";
import { unitBuffer } from "./unit-buffer.js";
import { writer } from "./writer.js";

export function deliverStream(
  top: Module,
  plan: Plan,
  { verdict, fetchedData, ports }: DeliveryInputs,
): Delivered {
  const place = placer(top, plan);
  const { page } = plan.bits;
  const back = top.forward("feedback", {
    canStore: 1,
    freePage: page,
    nextPage: page,
    freedSlot: { valid: 1, payload: plan.bits.slot },
    output: { isBusy: 1, hasRoom: 1 },
  });

  const { frame, swept, sweeps, sweepsAll, header } = verdict;
  const { slot, closedUnit, sweptUnit, ...slots } = place("slot_allocator", slotAllocator, {
    frame,
    swept,
    freedSlot: back.freedSlot,
  });
  const { request, extent, ...requests } = place("dispatcher", dispatcher, {
    frame,
    sweeps,
    slot: slots.newSlot,
  });
  const budget = place("page_budget", pageBudget, {
    frame,
    swept,
    sweepsAll,
    lastByte: extent.payload.lastByte,
  });

  const written = place("writer", writer, {
    request,
    hasRoom: back.canStore,
    data: fetchedData,
    output: back.output,
  });
  const { target, link, origin, release } = place("page_linker", pageLinker, {
    beat: written.placed,
    nextEntry: written.nextEntry,
    freePage: back.freePage,
  });
  const scheduled = place("scheduler", scheduler, {
    release,
    closedUnit,
    sweptUnit,
    extent: {
      valid: top.atWithReset(extent.valid, stageOf(slot)),
      payload: { slot, extent: top.at(extent.payload, stageOf(slot)) },
    },
    origin,
  });
  const { beat, coming, summary, read, freedPage, ...reading } = place("reader", reader, {
    readRequest: scheduled.readRequest,
    hasRoom: back.output.hasRoom,
    nextPage: back.nextPage,
    header,
    slot,
  });
  const buffer = place("buffer", unitBuffer, {
    aligned: written.aligned,
    target,
    link,
    takesPage: written.placed.needsPage,
    read,
    freedPage,
  });
  const { valid, outgoing, coalesced } = place("rewrite", headerRewrite, {
    beat,
    coming,
    words: buffer.words,
    summary,
    direct: written.direct,
  });
  const output = place("egress", egress, { push: { valid, payload: outgoing }, isBusy: back.output.isBusy });
  top.drive(output.head.ready, ports.read("m_axis", "tready").tready);

  top.drive(back, {
    canStore: top.pipeWithReset("can_store", buffer.hasPages.andNot(scheduled.almostFull)),
    freePage: buffer.freePage,
    nextPage: buffer.nextPage,
    freedSlot: reading.freedSlot,
    output: { isBusy: scheduled.isBusy.or(reading.isBusy), hasRoom: output.hasRoom },
  });

  const {
    data,
    keep,
    last,
    meta: { user, id, ...meta },
  } = output.head.payload;
  ports.drive("m_axis", {
    tdata: data,
    tkeep: keep,
    tvalid: output.head.valid,
    tlast: last,
    tuser: user,
    tid: id,
  });
  ports.drive("m_meta", meta);

  // Out of slots, segments leave alone. If that is the sink's doing, waiting for it is the better choice.
  const waitsForSlots = plan.ingress === "stall" ? slots.slotsRunLow.and(output.sinkIsSlow) : Constant(0n, 1);
  return {
    room: { canOpen: slots.hasSlot, ...budget },
    status: {
      fetch: written.fetch,
      isCongested: requests.almostFull.or(waitsForSlots),
      frameLeft: output.frameLeft,
      isBusy: back.output.isBusy,
      coalesced: anyStage(coalesced),
    },
  };
}
