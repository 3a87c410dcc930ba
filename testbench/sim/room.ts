import { FEEDBACK_CYCLES, geometryOf, PAGE_RESERVE, type Geometry } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import type { InputFrame } from "../model/index.js";
import { EntryCheck } from "./entries.js";
import type { SentFrame } from "./frames.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";

/**
 * Checks T3 and overflow drops: room really was short. Otherwise a core that never merges would pass.
 * The core acts on what it knew up to FEEDBACK_CYCLES ago, so each shortage counts for that long.
 */
export class RoomCheck {
  readonly entries: EntryCheck;
  private openPages = 0;
  /** Units that are open or have not wholly left. */
  private slots = 0;
  /** Of the frames that are ready to leave. */
  private waitingFrames = 0;
  private waitingPages = 0;
  private framesLeft = 0;
  /** Chains of pages that hold only a trailer. Each is free once `until` frames have left. */
  private readonly discarded = new Queue<{ pages: number; until: number }>();

  private readonly geometry: Geometry;
  private readonly crowdedPages: number;
  /** The last cycle with each shortage. */
  private readonly last = {
    overLimit: -Infinity,
    overCeiling: -Infinity,
    slots: -Infinity,
    crowded: -Infinity,
  };

  constructor(private readonly hardware: Hardware) {
    this.entries = new EntryCheck(hardware);
    this.geometry = geometryOf(hardware);
    this.crowdedPages = this.geometry.pages - PAGE_RESERVE - FEEDBACK_CYCLES;
  }

  opened(): void {
    this.slots++;
  }

  resized(fromBytes: number, toBytes: number): void {
    this.openPages += this.pagesOf(toBytes) - this.pagesOf(fromBytes);
  }

  released(bytes: number, wasUnit: boolean): void {
    this.waitingFrames++;
    this.waitingPages += this.waitingPagesOf(bytes, wasUnit);
  }

  left(bytes: number, wasUnit: boolean): void {
    this.waitingFrames--;
    this.waitingPages -= this.waitingPagesOf(bytes, wasUnit);
    if (wasUnit) this.slots--;
    this.framesLeft++;
    while (this.discarded.peek()?.until === this.framesLeft)
      this.waitingPages -= this.discarded.take()?.pages ?? 0;
  }

  /** A unit's first join makes its first frame's trailer useless. Those pages queue with the frames that leave. */
  trimmed(frameBytes: number, keptBytes: number): void {
    const pages = this.pagesOf(frameBytes) - this.pagesOf(keptBytes);
    if (pages === 0) return;
    this.waitingPages += pages;
    // A unit that this join closes may go first.
    this.discarded.push({ pages, until: this.framesLeft + this.waitingFrames + 2 });
  }

  /** The counts have stood like this up to `cycle`. Call it before changing them. */
  note(cycle: number): void {
    const { openPageLimit, openPageCeiling, slots, slotReserve, releaseDepth } = this.geometry;
    if (this.openPages > openPageLimit) this.last.overLimit = cycle;
    if (this.openPages > openPageCeiling) this.last.overCeiling = cycle;
    if (slots - this.slots < slotReserve + FEEDBACK_CYCLES) this.last.slots = cycle;
    if (
      this.openPages + this.waitingPages >= this.crowdedPages ||
      this.waitingFrames + this.discarded.size >= releaseDepth - 2 * FEEDBACK_CYCLES
    )
      this.last.crowded = cycle;
  }

  checkRefusal(reason: Reason, cycle: number, frame: SentFrame): void {
    this.note(cycle);
    const objection = this.objectionToRefusal(reason, cycle, frame);
    if (objection) throw new Mismatch("room", cycle, `it was refused for ${reason}, but ${objection}`, frame);
  }

  /** Without a `first` frame, every unit was closed. */
  checkClose(reason: Reason, cycle: number, first?: InputFrame): void {
    const objection = this.objectionToClose(reason, cycle, first !== undefined);
    const closed = first ? "its unit" : "every unit";
    if (objection)
      throw new Mismatch("room", cycle, `${closed} closed for ${reason}, but ${objection}`, first);
  }

  checkOverflow(cycle: number, frame: SentFrame): void {
    if (this.hardware.ingress !== "drop")
      throw new Mismatch("drop", cycle, "it was dropped, but its length is legal", frame);
    if (frame.firstBeatCycle - this.last.crowded <= FEEDBACK_CYCLES) return;
    const state = `${this.openPages + this.waitingPages} of ${this.geometry.pages} pages are taken`;
    throw new Mismatch("drop", cycle, `it was dropped for lack of room, but only ${state}`, frame);
  }

  private objectionToRefusal(reason: Reason, cycle: number, frame: SentFrame): string | false {
    if (reason === "tableFull") return this.entries.objectionToFullness(cycle, frame.connection);
    if (reason !== "bufferShort") return "that is no reason to refuse";
    return (
      cycle - this.last.slots > FEEDBACK_CYCLES &&
      `only ${this.slots} of ${this.geometry.slots} slots are taken`
    );
  }

  private objectionToClose(reason: Reason, cycle: number, isOneUnit: boolean): string | false {
    if (reason !== "bufferShort") return "that is no reason for such a close";
    const limit = isOneUnit ? this.geometry.openPageLimit : this.geometry.openPageCeiling;
    const lastOver = isOneUnit ? this.last.overLimit : this.last.overCeiling;
    return cycle - lastOver > FEEDBACK_CYCLES && `open units hold only ${this.openPages} of ${limit} pages`;
  }

  /** Lone frames share pages. */
  private waitingPagesOf(bytes: number, wasUnit: boolean): number {
    const { beatBytes, pageBytes } = this.geometry;
    return wasUnit ? this.pagesOf(bytes) : (Math.ceil(bytes / beatBytes) * beatBytes) / pageBytes;
  }

  private pagesOf(bytes: number): number {
    return Math.ceil(bytes / this.geometry.pageBytes);
  }
}
