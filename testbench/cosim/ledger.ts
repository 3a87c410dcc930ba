import { CheckFailure } from "../../tools/errors.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { CHECKSUM_STATUS } from "../../hdl/rsc/reasons.js";
import { dissect, type Dissection } from "../packets/index.js";
import type { Counters, OutputFrame, Step } from "../sim/types.js";

interface Entry {
  readonly number: number;
  readonly bytes: Uint8Array;
  readonly user: bigint;
  readonly id: bigint;
  readonly tcp: Dissection | undefined;
  /** How many resets came before it. */
  readonly resets: number;
}

/** A merged frame, with the segments that went into it. */
export interface Merge {
  readonly unit: Dissection;
  readonly segments: readonly Dissection[];
}

const noTotals = (): Record<"kept" | "left" | "refusedLength" | "units" | "merged" | "octets", number> => ({
  kept: 0,
  left: 0,
  refusedLength: 0,
  units: 0,
  merged: 0,
  octets: 0,
});

/** Frames with the same key must keep their order. */
const orderKey = (tcp: Dissection | undefined): string => tcp?.connection ?? tcp?.hosts ?? "";

/**
 * The checks that need no model: nothing is lost, doubled, changed or reordered within a connection, nothing
 * corrupt is merged or called good, and the counters add up. It takes an output's `inputs` as a claim to verify.
 */
export class Ledger {
  private readonly waiting = new Map<string, Entry[]>();
  private framesIn = 0;
  private framesOut = 0;
  private resets = 0;
  /** Since the last reset, as the core's counters are. */
  private totals = noTotals();

  constructor(private readonly hardware: Hardware) {}

  /** Call with each step before the core sees it. */
  enter(step: Step): void {
    if (step.kind === "reset") {
      this.resets++;
      this.totals = noTotals();
    }
    if (step.kind !== "frame") return;
    const { bytes, user = 0n, id = 0n, number = this.framesIn + 1 } = step;
    this.framesIn++;
    if (bytes.length === 0 || bytes.length > this.hardware.maxFrame) {
      this.totals.refusedLength++;
      return;
    }
    this.totals.kept++;
    const entry = { number, bytes, user, id, tcp: dissect(bytes), resets: this.resets };
    const key = orderKey(entry.tcp);
    const queue = this.waiting.get(key);
    if (queue) queue.push(entry);
    else this.waiting.set(key, [entry]);
  }

  /** Checks an output frame. If it is a merged one, returns what went into it. */
  leave(output: OutputFrame): Merge | undefined {
    this.framesOut++;
    const unit = dissect(output.bytes);
    const entries = this.take(orderKey(unit), output);
    const [first] = entries;
    this.require(output.user === first.user && output.id === first.id, output, "has another tuser or tid");
    if (output.tcpChecksum === CHECKSUM_STATUS.good || output.segCount > 0) {
      const isGood = output.segCount > 0 ? unit?.hasGoodChecksums : unit?.hasGoodTcpChecksum;
      this.require(isGood === true, output, "is passed up as good, but a checksum is wrong");
    }
    const totals = first.resets === this.resets ? this.totals : noTotals();
    totals.left += entries.length;
    if (output.segCount === 0 || !unit) {
      const isSame = entries.length === 1 && Buffer.compare(output.bytes, first.bytes) === 0;
      this.require(isSame, output, "left alone, but is not the frame that came in");
      return undefined;
    }
    totals.units++;
    totals.merged += entries.length;
    totals.octets += unit.payloadBytes;
    return { unit, segments: this.checkStream(output, unit, entries) };
  }

  /** Call when the core is idle after the last step. */
  close(counters: Counters): void {
    const { kept, left, refusedLength, units, merged, octets } = this.totals;
    if (this.hardware.ingress === "stall" && left !== kept) {
      throw new CheckFailure(`Stream check: ${kept} frames went in, but only ${left} came out.`);
    }
    const expected = {
      coalesceEvents: units,
      coalescedPkts: merged,
      coalescedOctets: octets,
      lengthDrops: refusedLength,
      overflowDrops: kept - left,
    };
    for (const [name, count] of Object.entries(expected)) {
      const actual = counters[name as keyof typeof expected];
      if (actual === BigInt(count)) continue;
      throw new CheckFailure(
        `Counter check: ${name} is ${actual}, but the frames in and out add up to ${count}.`,
      );
    }
  }

  /** Removes the output's inputs from the head of their queue, with the frames that a reset or a drop took. */
  private take(key: string, output: OutputFrame): Entry[] {
    const queue = this.waiting.get(key) ?? [];
    let next = 0;
    const entries = output.inputs.map((number) => {
      const start = next;
      while (next < queue.length && queue[next].number !== number) next++;
      if (next === queue.length)
        this.fail(output, `holds frame ${number}, which is doubled, late or not its own`);
      if (
        next > start &&
        this.hardware.ingress === "stall" &&
        queue[next - 1].resets === queue[next].resets
      ) {
        this.fail(output, `overtook frame ${queue[next - 1].number} of its connection`);
      }
      return queue[next++];
    });
    this.require(entries.length > 0, output, "holds no input frame");
    if (next === queue.length) this.waiting.delete(key);
    else queue.splice(0, next);
    return entries;
  }

  private checkStream(output: OutputFrame, unit: Dissection, entries: readonly Entry[]): Dissection[] {
    let offset = 0;
    let withData = 0;
    const segments = entries.map(({ number, bytes, user, tcp }) => {
      if (tcp?.connection === undefined || !tcp.hasGoodChecksums || (user & 1n) === 1n) {
        this.fail(output, `merges frame ${number}, which is corrupt`);
      }
      if (tcp.seq !== (unit.seq + offset) >>> 0) this.fail(output, `moves frame ${number} in the sequence`);
      const at = unit.payloadStart + offset;
      const length = tcp.payloadBytes;
      if (
        Buffer.compare(bytes.subarray(tcp.payloadStart, tcp.end), unit.bytes.subarray(at, at + length)) !== 0
      ) {
        this.fail(output, `changes the payload of frame ${number}`);
      }
      offset += length;
      if (length > 0) withData++;
      return tcp;
    });
    const isExact = unit.payloadBytes === offset && unit.end === output.bytes.length;
    this.require(isExact, output, "is not as long as its headers and payloads");
    this.require(output.segCount === Math.max(1, withData), output, "has the wrong seg_count");
    return segments;
  }

  private require(holds: boolean, output: OutputFrame, complaint: string): void {
    if (!holds) this.fail(output, complaint);
  }

  private fail({ inputs }: OutputFrame, complaint: string): never {
    throw new CheckFailure(
      `Stream check: output frame ${this.framesOut} (from input ${inputs[0]}) ${complaint}.`,
    );
  }
}
