import { bitsFor, If, Module } from "../../hdl/lang/index.js";
import { flowFifo } from "../../hdl/lib/fifo.js";
import { geometryOf } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";

export const BASELINE_TOP = "frame_fifo";

/**
 * The least that any core which judges whole frames must do: a store-and-forward FIFO for one longest frame,
 * with the core's stream ports.
 */
export function buildBaseline(hardware: Hardware): Module {
  const { beatBytes, frameFifoBeats: depth } = geometryOf(hardware);
  const m = new Module(BASELINE_TOP);
  m.description = "A store-and-forward frame FIFO: the floor for latency and area.";
  const beat = m.input("s_axis", {
    tdata: hardware.dataWidth,
    tkeep: beatBytes,
    tlast: 1,
    tuser: hardware.userWidth,
    tid: hardware.idWidth,
  });
  const offered = m.input("s_axis_tvalid", 1);
  const sinkReady = m.input("m_axis_tready", 1);
  const hasRoom = m.forward("has_room", 1);
  const wholeFrames = m.register("whole_frames", bitsFor(depth + 2), 0);
  const mayLeave = m.wire("may_leave", wholeFrames.any());

  const accepted = m.wire("accepted", offered.and(hasRoom));
  const shape = { depth, style: "block", margin: 1 } as const;
  const { head, almostFull } = flowFifo(m, "beats", shape, { valid: accepted, payload: beat });
  m.drive(head.ready, sinkReady.and(mayLeave));
  m.drive(hasRoom, almostFull.not());

  const frameIn = m.wire("frame_in", accepted.and(beat.tlast));
  const frameOut = m.wire("frame_out", head.fires.and(head.payload.tlast));
  m.update(wholeFrames, If(frameIn, wholeFrames.add(1), wholeFrames.sub(1)), frameIn.xor(frameOut));

  m.output("s_axis_tready", hasRoom);
  m.output("m_axis", { ...head.payload, tvalid: head.valid.and(mayLeave) });
  return m;
}
