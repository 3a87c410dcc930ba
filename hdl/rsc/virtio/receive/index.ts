// The receive path: from verdicts and the frame FIFO to the driver's buffers and the used ring.
import { Any, type Module, type Value } from "../../../lang/index.js";
import { placer } from "../../block.js";
import type { Plan } from "../../plan.js";
import type { Delivered, DeliveryInputs } from "../../seam.js";
import type { FromReceivePath, ToReceivePath } from "../records.js";
import { budget } from "./budget.js";
import { keepBuffers } from "./buffers/index.js";
import { layFrames } from "./frames/index.js";
import { bufferLayout, widthsOf } from "./shape.js";
import { supervisor } from "./supervisor.js";
import { writeToMemory } from "./write/index.js";
import type { BusInputs, BusOutputs } from "./write/port.js";

export type ReceivePathInputs = Omit<DeliveryInputs, "ports"> & {
  readonly device: ToReceivePath;
  readonly bus: BusInputs;
};

export type ReceivePathOutputs = Delivered & { readonly device: FromReceivePath; readonly bus: BusOutputs };

type Traced = ReceivePathOutputs & { readonly trace: Readonly<Record<string, Value>> };

function connect(m: Module, plan: Plan, { verdict, fetchedData, device, bus }: ReceivePathInputs): Traced {
  m.describe("Writes frames and units to the driver's buffers, and those to the used ring.");
  const { queue, word, takesRead, stopsWrites } = device;
  const buffer = { valid: 1, payload: bufferLayout(plan) };
  const supply = m.forward("supply", {
    free: buffer,
    link: buffer,
    freeBytes: widthsOf(plan).freeBytes,
    canClose: 1,
  });
  const orders = m.forward("orders", { cut: 1, dropFrame: 1, discardAll: 1, openNothing: 1 });
  const takes = m.forward("writing_takes", { piece: 1, element: 1 });
  const supervised = m.forward("state", { clears: 1, awaitsOldUnits: 1, isStopped: 1 });
  const { clears, awaitsOldUnits, isStopped } = supervised;

  const frames = layFrames(m, plan, { verdict, queue, ...supply, orders, takesPiece: takes.piece });
  const { piece, closed, request, start, unitBuffers, isClosing, isScanning, holdsSweeps, jobs } = frames;
  const buffers = keepBuffers(m, plan, {
    ...{ queue, word, takesRead, clears, request, closed },
    isWritten: takes.piece.and(piece.payload.endsChain),
    takesElement: takes.element,
  });
  const { element, freeBuffers, isFetching, isRetiring } = buffers;
  const written = writeToMemory(m, plan, {
    ...{ piece, element, small: device.write, fetched: buffers.address, usedAddress: queue.usedAddress },
    ...{ stopsWrites, bus, fetchedData },
    // A write can fail although the receive queue never ran.
    clears: clears.or(isStopped),
  });
  const { acknowledged, usedIndex } = written;
  const { room, cuts, dropsFrame, holdsUnits } = placer(m, plan)("budget", budget, {
    ...{ start, clears, unitBuffers, freeBuffers, isClosing, awaitsOldUnits, sizeMask: queue.sizeMask },
    hasSweeps: frames.hasSweeps,
    takesBuffer: request.takes,
    isStarved: frames.lacksRoom.andNot(isFetching.or(isRetiring)),
  });
  const progress = {
    ...{ queue, cuts, jobs, holdsSweeps, isScanning, isFetching },
    chains: { enters: closed.valid, leaves: acknowledged.chain },
    isWriting: Any(frames.hasPieces, isRetiring, written.isBusy),
  };
  const state = m.child("supervisor", progress, supervisor);
  const { isSettled, isStopping, openNothing } = state;

  m.drive(supply, buffers);
  m.drive(orders, { cut: cuts, dropFrame: dropsFrame, discardAll: isStopping, openNothing });
  m.drive(takes, written.takes);
  m.drive(supervised, state);
  return {
    room,
    status: { ...frames.status, fetch: written.fetch, isBusy: state.isBusy.or(holdsUnits) },
    device: {
      ...{ read: buffers.read, usedIndex, isSettled, isStopped, drops: frames.drops },
      takesWrite: written.takes.small,
      writeIsDone: acknowledged.smallWrite,
      faults: { ...buffers.faults, writeError: acknowledged.error },
    },
    bus: written.bus,
    trace: { ...frames.trace, cut: cuts },
  };
}

export function receivePath(top: Module, plan: Plan, inputs: ReceivePathInputs): ReceivePathOutputs {
  const { trace, ...outputs } = placer(top, plan)("receive", connect, inputs);
  top.expose("trace", trace);
  return outputs;
}
