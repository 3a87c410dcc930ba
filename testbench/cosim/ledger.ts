import { CheckFailure } from "../../tools/errors.js";
import { TUNNEL_PORTS, type CoreParams, type Settings } from "../../hdl/rsc/params.js";
import { CHECKSUM_STATUS, KINDS } from "../../hdl/rsc/reasons.js";
import { dissect, type Dissection, type Reading } from "../packets/index.js";
import type { Counters, DropCause, OutputFrame, Step } from "../sim/types.js";
import { QueueOrder } from "./queue-order.js";
import { faultInMerge, type MergedInput } from "./merge-check.js";

interface Entry extends MergedInput {
  readonly id: bigint;
  /** How many resets came before it. */
  readonly resets: number;
}

/** A merged frame, with the segments that went into it. */
export interface Merge {
  readonly unit: Dissection;
  readonly segments: readonly Dissection[];
}

type Tally = Record<"units" | "frames" | "octets", number>;

const noTotals = (): Record<"kept" | "left" | "refusedLength", number> & Record<"tcp" | "udp", Tally> => ({
  kept: 0,
  left: 0,
  refusedLength: 0,
  tcp: { units: 0, frames: 0, octets: 0 },
  udp: { units: 0, frames: 0, octets: 0 },
});

// prettier-ignore
const UNIT_COUNTERS = [
  "coalesceEvents", "coalescedPkts", "coalescedOctets", "udpCoalesceEvents", "udpCoalescedPkts", "udpCoalescedOctets",
];

/** Frames with the same key must keep their order. */
const orderKey = (tcp: Dissection | undefined): string => tcp?.connection ?? tcp?.hosts ?? "";

/**
 * The checks that need no model: nothing is lost, doubled, changed or reordered within a connection, nothing
 * corrupt is merged or called good, and the counters add up. It takes an output's `inputs` as a claim to verify.
 */
export class Ledger {
  private readonly waiting = new Map<string, Entry[]>();
  /** In its place with several receive queues, between which there is no order. */
  private readonly queues: QueueOrder<Entry> | undefined;
  private framesIn = 0;
  private framesOut = 0;
  private resets = 0;
  /** Since the last reset, as the core's counters are. */
  private totals = noTotals();

  /** Frames that a virtio device was allowed to throw away, until a later one of their connection leaves. */
  private readonly thrownAway = new Set<number>();
  /** Those whose length no core takes, until they are dropped. */
  private readonly illegal = new Set<number>();
  private framesBeforeReset = 0;
  /** A frame that the device threw away may have been too long, and a unit that its reset took may have been counted. */
  private readonly mayCountMore = new Set<string>();

  /** Gone once a tunnel port has changed: from the ports alone, nobody can tell which value a frame met. */
  private reading: Reading | undefined;

  /** `settings` are written over the reset values at the start. */
  constructor(
    private readonly hardware: CoreParams,
    settings: Partial<Settings> = {},
  ) {
    const { vxlanPort, genevePort } = { ...TUNNEL_PORTS, ...hardware.resetSettings, ...settings };
    if ((hardware.queuePairs ?? 1) > 1) this.queues = new QueueOrder();
    this.reading = {
      udp: hardware.udp,
      onlyIpv4: !hardware.ipv6,
      ...(hardware.tunnels && { vxlanPort, genevePort }),
    };
  }

  /** Call with each step before the core sees it. */
  enter(step: Step): void {
    if (step.kind === "reset") {
      this.resets++;
      this.framesBeforeReset = this.framesIn;
      this.totals = noTotals();
    }
    if (step.kind === "configure") this.notePorts(step.settings);
    if (step.kind === "reset" && step.unconfigured)
      this.notePorts({ ...TUNNEL_PORTS, ...this.hardware.resetSettings });
    if (step.kind !== "frame") return;
    const { bytes, user = 0n, id = 0n, number = this.framesIn + 1 } = step;
    this.framesIn++;
    if (bytes.length === 0 || bytes.length > this.hardware.maxFrame) {
      this.totals.refusedLength++;
      this.illegal.add(number);
      return;
    }
    this.totals.kept++;
    const entry = {
      number,
      bytes,
      user,
      id,
      tcp: this.reading && dissect(bytes, this.reading),
      resets: this.resets,
    };
    if (this.queues) return this.queues.enter(entry);
    const key = orderKey(entry.tcp);
    const queue = this.waiting.get(key);
    if (queue) queue.push(entry);
    else this.waiting.set(key, [entry]);
  }

  dropped(number: number, cause: DropCause): void {
    this.queues?.forget(number);
    if (cause === "overflowDrops" || this.illegal.delete(number)) return;
    if (!this.queues) this.thrownAway.add(number);
    if (number <= this.framesBeforeReset) return;
    this.totals.kept--;
    if (cause !== "badFrameDrops") this.mayCountMore.add("lengthDrops");
    if (cause === "deviceReset") for (const name of UNIT_COUNTERS) this.mayCountMore.add(name);
  }

  /** Checks an output frame. If it is a merged one, returns what went into it. */
  leave(output: OutputFrame): Merge | undefined {
    this.framesOut++;
    const reading = this.reading ?? this.claimedReading(output);
    const unit = dissect(output.bytes, reading);
    const entries =
      this.queues?.take(orderKey(unit), output, (complaint) => this.fail(output, complaint)) ??
      (this.reading ? this.take(orderKey(unit), output) : this.takeAnywhere(output));
    const [first] = entries;
    this.require(output.user === first.user && output.id === first.id, output, "has another tuser or tid");
    if (output.segCount === 0 && output.tcpChecksum === CHECKSUM_STATUS.good)
      this.require(
        unit?.hasGoodTcpChecksum === true,
        output,
        "is passed up as good, but a checksum is wrong",
      );
    const totals = first.resets === this.resets ? this.totals : noTotals();
    totals.left += entries.length;
    if (output.segCount === 0 || !unit) {
      const isSame = entries.length === 1 && Buffer.compare(output.bytes, first.bytes) === 0;
      this.require(isSame, output, "left alone, but is not the frame that came in");
      return undefined;
    }
    const tally = unit.isUdp ? totals.udp : totals.tcp;
    tally.units++;
    tally.frames += entries.length;
    tally.octets += unit.payloadBytes;
    const inputs = entries.map((entry) => ({
      ...entry,
      tcp: this.reading ? entry.tcp : dissect(entry.bytes, reading),
    }));
    const complaint = faultInMerge(output, unit, inputs);
    if (complaint) this.fail(output, complaint);
    return { unit, segments: inputs.map(({ tcp }) => tcp as Dissection) };
  }

  /** Call when the core is idle after the last step. */
  close(counters: Counters): void {
    const { kept, left, refusedLength, tcp, udp } = this.totals;
    if (this.hardware.ingress === "stall" && left !== kept) {
      throw new CheckFailure(`Stream check: ${kept} frames went in, but only ${left} came out.`);
    }
    const expected = {
      coalesceEvents: tcp.units,
      coalescedPkts: tcp.frames,
      coalescedOctets: tcp.octets,
      ...(this.hardware.udp && {
        udpCoalesceEvents: udp.units,
        udpCoalescedPkts: udp.frames,
        udpCoalescedOctets: udp.octets,
      }),
      lengthDrops: refusedLength,
      overflowDrops: kept - left,
    };
    for (const [name, count] of Object.entries(expected)) {
      const actual = counters[name as keyof typeof expected] ?? 0n;
      if (actual === BigInt(count) || (actual > count && this.mayCountMore.has(name))) continue;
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
      const passed = queue
        .slice(start, next)
        .filter((entry) => !this.thrownAway.delete(entry.number))
        .at(-1);
      if (this.hardware.ingress === "stall" && passed?.resets === queue[next].resets)
        this.fail(output, `overtook frame ${passed.number} of its connection`);
      return queue[next++];
    });
    this.require(entries.length > 0, output, "holds no input frame");
    if (next === queue.length) this.waiting.delete(key);
    else queue.splice(0, next);
    return entries;
  }

  private notePorts(settings: Partial<Settings>): void {
    const { reading } = this;
    const { vxlanPort, genevePort } = { ...reading, ...settings };
    if (this.hardware.tunnels && (vxlanPort !== reading?.vxlanPort || genevePort !== reading?.genevePort))
      this.reading = undefined;
  }

  /** For when the order cannot be known. */
  private takeAnywhere(output: OutputFrame): Entry[] {
    return output.inputs.map((number) => {
      for (const [key, queue] of this.waiting) {
        const index = queue.findIndex((entry) => entry.number === number);
        if (index < 0) continue;
        if (queue.length === 1) this.waiting.delete(key);
        return queue.splice(index, 1)[0];
      }
      return this.fail(output, `holds frame ${number}, which is doubled`);
    });
  }

  /** Takes the output's word for its kind. */
  private claimedReading({ bytes, kind }: OutputFrame): Reading {
    const port = dissect(bytes, { udp: true })?.destinationPort;
    return {
      udp: kind === KINDS.udp,
      vxlanPort: kind === KINDS.vxlan ? port : 0,
      genevePort: kind === KINDS.geneve ? port : 0,
    };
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
