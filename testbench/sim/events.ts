import { REASON_NAMES, type Reason } from "../../hdl/rsc/reasons.js";
import type { FrameMeta, TraceEvent } from "./types.js";
import { PHASES, type HostListener, type JobEvent, type RoomEvent } from "./virtio/listener.js";

/** A frame as it left the Verilog. */
export interface ObservedFrame extends FrameMeta {
  readonly bytes: Uint8Array;
  readonly kind: number;
  /** Only with virtio. */
  readonly queue?: number;
  /** When `m_axis_tvalid` rose for it. */
  readonly offeredCycle: number;
  readonly firstBeatCycle: number;
  readonly lastBeatCycle: number;
}

/** In the order of `Totals` in harness/sink.h. */
// prettier-ignore
const HOST_TOTALS = [
  "interrupts", "notifications", "readBursts", "writeBursts", "writeBeats", "pcieBytesToHost", "pcieBytesFromHost",
  "framesTransmitted", "transmitCycles", "mistakeBits", "indexWraps",
  "countedFrames", "countedBytes", "refusedLeast", "refusedMost",
] as const;
/** In the order of `Totals` in harness/bench.h; then the sink's, and the processor time that the run took. */
const TOTALS = [
  "beatsIn",
  "stallCycles",
  "evaluatedCycles",
  "firstOffer",
  "lastAccept",
  "drained",
  ...HOST_TOTALS,
  "seconds",
] as const;
export type HarnessTotals = Readonly<Record<(typeof TOTALS)[number], number>>;

/** What the harness saw, in order of time. */
export interface EventListener {
  accepted(cycle: number, firstBeatCycle: number): void;
  traced(event: TraceEvent): void;
  output(frame: ObservedFrame): void;
  flushed(cycle: number): void;
  writeStarted(cycle: number): void;
  writeDone(cycle: number): void;
  readDone(cycle: number, word: number): void;
  reset(cycle: number): void;
  /** Only for a virtio core. */
  readonly host?: HostListener;
  /** Time has reached this cycle. */
  tick(cycle: number): void;
  violated(cycle: number, check: "port" | "watchdog", text: string): void;
}

/** As `Event` in harness/channel.h. */
// prettier-ignore
const EVENT = {
  accepted: 0, trace: 1, output: 2, flush: 3, writeStarted: 4, writeDone: 5,
  readDone: 6, reset: 7, tick: 8, violation: 9, hang: 10, finished: 11, hungry: 12,
  packet: 13, job: 14, phase: 15, room: 16, settled: 17, change: 18, pause: 19,
} as const;
const HEADER_BYTES = 16;
const TRACE_BYTES = 32;
const OUTPUT_BYTES = 64;

function bodyBytes(kind: number, value: number): number {
  if (kind === EVENT.trace) return TRACE_BYTES;
  if (kind === EVENT.output) return OUTPUT_BYTES + value;
  if (kind === EVENT.violation || kind === EVENT.hang || kind === EVENT.packet) return value;
  return kind === EVENT.finished ? 8 * TOTALS.length : 0;
}

/** A code that does not exist gets a name that matches nothing. */
const reasonOf = (code: number): Reason => REASON_NAMES[code] ?? `code ${code}`;

/** The wires come in the order of `TRACE_WIRES` in harness/core.h. */
function traceEvent(cycle: number, view: DataView, at: number): TraceEvent {
  const wire = (index: number): number => view.getUint16(at + 2 * index, true);
  const decided = wire(8) !== 0;
  return {
    cycle,
    admitted: wire(0) !== 0,
    dropped: wire(1) !== 0,
    settingsChanged: wire(2) !== 0,
    closedAll: wire(3) ? reasonOf(wire(4)) : undefined,
    evicted: wire(5) ? reasonOf(wire(7)) : undefined,
    evictedEntry: wire(6),
    decided,
    entry: wire(9),
    collided: decided && wire(10) !== 0,
    joined: decided && wire(11) !== 0,
    opened: decided && wire(12) !== 0,
    refused: decided && wire(13) ? reasonOf(wire(14)) : undefined,
  };
}

/** The bits come in the order of `JOB_WIRES` in harness/core.h. */
function jobEvent(cycle: number, bits: number, queue: number): JobEvent {
  const wire = (index: number): boolean => (bits & (1 << index)) !== 0;
  return {
    cycle,
    cut: wire(0),
    delivered: wire(1),
    unmerged: wire(2),
    discarded: wire(3),
    unitCut: wire(4),
    queue,
  };
}

/** As `reportRoom` in harness/virtio/receiver.h packs it. */
function roomEvent(cycle: number, view: DataView, at: number): RoomEvent {
  const half = (offset: number): number => view.getUint16(at + offset, true);
  return {
    cycle,
    queue: view.getUint8(at + 1),
    heldDescriptors: half(2),
    known: half(4),
    announced: half(6),
  };
}

function wideValue(view: DataView, at: number): bigint {
  return view.getUint32(at) | view.getUint32(at + 4) ? view.getBigUint64(at, true) : 0n;
}

/** The layout is that of `takeBeat` in harness/output-monitor.h. */
function observedFrame(cycle: number, view: DataView, at: number, length: number): ObservedFrame {
  const highUser = wideValue(view, at + 24);
  return {
    offeredCycle: view.getFloat64(at, true),
    firstBeatCycle: view.getFloat64(at + 8, true),
    lastBeatCycle: cycle,
    user: highUser ? wideValue(view, at + 16) | (highUser << 64n) : wideValue(view, at + 16),
    id: wideValue(view, at + 32),
    tsDelta: view.getUint32(at + 44, true),
    segCount: view.getUint16(at + 48, true),
    dupAckCount: view.getUint16(at + 50, true),
    segSize: view.getUint16(at + 52, true),
    ipChecksum: view.getUint8(at + 54),
    tcpChecksum: view.getUint8(at + 55),
    reason: reasonOf(view.getUint8(at + 56)),
    kind: view.getUint8(at + 57),
    bytes: new Uint8Array(view.buffer, view.byteOffset + at + OUTPUT_BYTES, length),
  };
}

/** Turns the harness's output, cut anywhere, into calls of a listener. */
export class EventReader {
  /** Set once the harness has run every command. */
  totals: HarnessTotals | undefined;
  /** Called when the harness has used up its input, with the count of those bytes modulo 2³². */
  onHungry: ((bytes: number) => void) | undefined;
  private rest: Buffer = Buffer.alloc(0);

  constructor(private readonly listener?: EventListener) {}

  read(chunk: Buffer): void {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = 0;
    while (at + HEADER_BYTES <= bytes.length) {
      const end = at + HEADER_BYTES + bodyBytes(bytes[at], view.getUint32(at + 4, true));
      if (end > bytes.length) break;
      this.dispatch(bytes, view, at);
      at = end;
    }
    this.rest = bytes.subarray(at);
  }

  private dispatch(bytes: Buffer, view: DataView, at: number): void {
    const { listener } = this;
    const kind = bytes[at];
    const value = view.getUint32(at + 4, true);
    const cycle = view.getFloat64(at + 8, true);
    const body = at + HEADER_BYTES;
    if (kind === EVENT.accepted) listener?.accepted(cycle, cycle - value);
    else if (kind === EVENT.trace) listener?.traced(traceEvent(cycle, view, body));
    else if (kind === EVENT.output) listener?.output(observedFrame(cycle, view, body, value));
    else if (kind === EVENT.flush) listener?.flushed(cycle);
    else if (kind === EVENT.writeStarted) listener?.writeStarted(cycle);
    else if (kind === EVENT.writeDone) listener?.writeDone(cycle);
    else if (kind === EVENT.readDone) listener?.readDone(cycle, value);
    else if (kind === EVENT.reset) listener?.reset(cycle);
    else if (kind === EVENT.tick) listener?.tick(cycle);
    else if (kind === EVENT.packet)
      listener?.host?.packet(cycle, bytes[at + 1], bytes.subarray(body, body + value));
    else if (kind === EVENT.job) listener?.host?.job(jobEvent(cycle, value, bytes[at + 1]));
    else if (kind === EVENT.phase) listener?.host?.entered(cycle, PHASES[value]);
    else if (kind === EVENT.room) listener?.host?.roomChanged(roomEvent(cycle, view, at));
    else if (kind === EVENT.change)
      listener?.host?.changeComes({ unitBytes: value, isAsked: bytes[at + 1] > 0 });
    else if (kind === EVENT.pause) listener?.host?.paused(cycle, value !== 0);
    else if (kind === EVENT.settled) listener?.host?.settled(cycle);
    else if (kind === EVENT.hungry) this.onHungry?.(value);
    else if (kind === EVENT.finished) {
      const entries = TOTALS.map((name, index) => [name, view.getFloat64(body + 8 * index, true)]);
      this.totals = Object.fromEntries(entries) as HarnessTotals;
    } else
      listener?.violated(
        cycle,
        kind === EVENT.hang ? "watchdog" : "port",
        bytes.toString("utf8", body, body + value),
      );
  }
}
