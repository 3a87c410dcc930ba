// The half of the core that moves bytes: from the frame FIFO through the unit buffer to the output queue.
import type { Module, Stream, Value } from "../../lang/index.js";
import { placer } from "../block.js";
import type { Orders } from "../decide/index.js";
import { egress, type EgressOutputs } from "./egress.js";
import { headerRewrite, type HeaderRewriteOutputs } from "./header-rewrite.js";
import { pager } from "./pager.js";
import type { Plan } from "../plan.js";
import { reader } from "./reader.js";
import { scheduler } from "./scheduler.js";
import { unitBuffer } from "./unit-buffer.js";
import { writer } from "./writer.js";

export interface StoragePathInputs {
  readonly orders: Orders;
  readonly frameData: Value;
  readonly tready: Value;
}

export interface StoragePathOutputs {
  readonly jobDone: Value;
  readonly fetch: Value;
  readonly freedSlot: Stream<Value>;
  readonly output: EgressOutputs;
  readonly isReading: Value;
  readonly coalesced: HeaderRewriteOutputs["coalesced"];
}

export function storagePath(
  top: Module,
  plan: Plan,
  { orders, frameData, tready }: StoragePathInputs,
): StoragePathOutputs {
  const place = placer(top, plan);
  const { page } = plan.bits;
  const back = top.forward("feedback", {
    canStore: 1,
    freePage: page,
    nextPage: page,
    departed: 1,
    output: { isBusy: 1, hasRoom: 1 },
  });

  const written = place("writer", writer, {
    job: orders.job,
    hasRoom: back.canStore,
    data: frameData,
    output: back.output,
  });
  const { target, link, origin, release } = place("pager", pager, {
    beat: written.placed,
    nextEntry: written.nextEntry,
    freePage: back.freePage,
  });
  const { closedUnit, sweptUnit, extent, summaryWrite } = orders;
  const scheduled = place("scheduler", scheduler, {
    release,
    closedUnit,
    sweptUnit,
    extent,
    origin,
    departed: back.departed,
  });
  const { beat, coming, summary, read, freedPage, ...reading } = place("reader", reader, {
    departure: scheduled.departure,
    hasRoom: back.output.hasRoom,
    nextPage: back.nextPage,
    summaryWrite,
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
  const output = top.child(
    "egress",
    { push: { valid, payload: outgoing }, tready, isBusy: back.output.isBusy },
    egress,
  );

  top.drive(back, {
    canStore: top.pipeWithReset("can_store", buffer.hasPages.andNot(scheduled.almostFull)),
    freePage: buffer.freePage,
    nextPage: buffer.nextPage,
    departed: reading.departed,
    output: { isBusy: scheduled.isBusy.or(reading.isBusy), hasRoom: output.hasRoom },
  });
  const { jobDone, fetch } = written;
  return { jobDone, fetch, freedSlot: reading.freedSlot, output, isReading: back.output.isBusy, coalesced };
}
