import type { CoreParams } from "../../../hdl/rsc/params.js";
import { KINDS } from "../../../hdl/rsc/reasons.js";
import { Coalescer, type Decision, type InputFrame } from "../../model/index.js";
import type { ObservedFrame } from "../events.js";
import { countersOf, type SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import { Queue } from "../queue.js";
import { Referee, type CounterBounds, type Hooks, type Move } from "../referee.js";
import { DeviceState } from "./device.js";
import { DropCheck } from "./drops.js";
import { faultInHeader, readPacket } from "./header.js";
import { PostedRoomCheck } from "./room.js";
import { effectiveSettings, NO_DRIVER, type Change } from "./shadow.js";
import type { HostListener, JobEvent, Phase } from "./types.js";

/**
 * A frame is decided long before it gets its buffers, and if they then run out the delivery closes units that were to
 * grow. So a second model follows behind the first, frame by frame as the delivery does, and says what must leave.
 */
export class VirtioReferee extends Referee implements HostListener {
  private readonly device = new DeviceState();
  private readonly delivery: Coalescer;
  /** What the first model has done and the second has not. The oldest is a frame. */
  private readonly jobs = new Queue<Decision | Move>();
  private readonly drops = new DropCheck(this.device);
  private hasAbandonedFrames = false;
  /** Since the last cut, no unit has opened and the device has not come to rest. */
  private followsCut = false;
  private readonly discarded = new WeakSet<InputFrame>();

  constructor(
    params: CoreParams,
    hooks: Hooks,
    private readonly onFrame: (frame: ObservedFrame) => void,
    private readonly buffers = new PostedRoomCheck(params),
  ) {
    const resetSettings = effectiveSettings(params.resetSettings, NO_DRIVER);
    // A frame may wait for the driver for any time. The check for one that is never shown is in `settled`.
    super({ ...params, resetSettings }, Infinity, hooks, buffers);
    this.delivery = new Coalescer(params, resetSettings, (output) => {
      const first = output.frames[0] as SentFrame;
      if (!this.discarded.has(first)) this.departures.expect(output, this.cycle, first.connection);
    });
  }

  override writeStarted(change: Change): void {
    super.writeStarted(change);
    this.device.changeStarted(change.driver);
    this.buffers.queueSize = this.device.queueSize;
  }

  override writeDone(cycle: number): void {
    super.writeDone(cycle);
    this.device.changeDone(cycle);
  }

  job({ cycle, cut, delivered, unmerged, discarded }: JobEvent): void {
    this.advance(cycle);
    if (cut) {
      this.buffers.checkShort(cycle, "the delivery closed every unit");
      this.hooks.onCut?.();
      this.followsCut = true;
      this.follow((model) => model.closeAll("bufferShort"));
    }
    if (!delivered) return;
    const decision = this.jobs.take() as Decision | undefined;
    if (!decision) throw new Mismatch("decision", cycle, "a frame was delivered, but none was decided");
    const frame = decision.frame as SentFrame;
    this.buffers.started(cycle, frame);
    if (discarded) {
      const counter = this.drops.discarded(cycle, frame);
      this.discarded.add(frame);
      this.hooks.onDrop?.(frame.number, counter);
    } else this.drops.kept(cycle, frame);
    const { action } = this.delivery.accept(frame, unmerged || discarded ? "bufferShort" : decision.reason);
    const isAllowed = unmerged
      ? action === "alone" && (decision.action === "joined" || this.followsCut)
      : action === decision.action;
    if (!isAllowed && !discarded) {
      const problem = unmerged
        ? "it left alone, but no cut parted it from its unit"
        : "it joined a unit that was cut";
      throw new Mismatch("room", cycle, problem, frame);
    }
    if (action === "opened") this.followsCut = false;
    this.followMoves();
  }

  packet(cycle: number, buffers: Uint8Array): void {
    const { header, bytes } = readPacket(buffers);
    const kind = this.params.udp ? KINDS.udp : KINDS.tcp;
    const expected = this.departures.candidateFor({ bytes, kind });
    if (!expected)
      throw new Mismatch("output", cycle, "a frame is in the used ring, but the model has released none");
    const first = expected.frames[0] as SentFrame;
    const fault =
      bytes.length === expected.bytes.length &&
      faultInHeader(expected, header, this.device.licenceFor(first));
    if (fault) throw new Mismatch("output", cycle, fault[1], first, fault[0]);
    // No port shows the rest of the metadata.
    this.onFrame({ ...expected, bytes, offeredCycle: cycle, firstBeatCycle: cycle, lastBeatCycle: cycle });
  }

  entered(cycle: number, phase: Phase): void {
    this.advance(cycle);
    this.device.entered(cycle, phase);
    if (phase !== "stopped") return;
    this.follow((model) => model.closeAll("settingChanged"));
    for (const { frames } of this.departures.abandon()) {
      this.hasAbandonedFrames = true;
      for (const frame of frames)
        if (!this.discarded.has(frame)) this.hooks.onDrop?.(frame.number, "deviceReset");
    }
  }

  spare(cycle: number, buffers: number): void {
    this.buffers.spareChanged(cycle, buffers);
  }

  settled(cycle: number): void {
    const waiting = this.jobs.peek() as Decision | undefined;
    if (waiting)
      throw new Mismatch("watchdog", cycle, "the device rests, but has not written it", waiting.frame);
    this.followsCut = false;
    this.buffers.forgetBegun();
    this.departures.checkAllLeft(cycle);
  }

  override checkEmpty(cycle: number): void {
    super.checkEmpty(cycle);
    this.settled(cycle);
  }

  override counters(): CounterBounds {
    const { aborts, lengthDrops, overflowDrops } = super.counters().most;
    const units = countersOf(this.delivery, 0);
    const [least, most] = [this.drops.least, this.drops.most].map((drops) => ({
      ...{ aborts, overflowDrops, ...drops },
      lengthDrops: lengthDrops + drops.lengthDrops,
    }));
    // A unit that a reset took may or may not have been counted.
    return { least: { ...(!this.hasAbandonedFrames && units), ...least }, most: { ...units, ...most } };
  }

  protected override play(move: Move): void {
    move(this.model);
    this.jobs.push(move);
    this.followMoves();
  }

  protected override decided(decision: Decision): void {
    super.decided(decision);
    // A unit that the frame closes without joining it needs no buffer, so it does not wait for the frame's turn.
    const { met, action, connection = "", obstacle, reason = "other" } = decision;
    if (met && action !== "joined")
      this.jobs.push((model) => model.close(connection, obstacle?.reason ?? reason));
    this.jobs.push(decision);
    this.followMoves();
    this.buffers.queued(this.cycle, decision.frame);
  }

  protected override expect(): void {}

  private follow(move: Move): void {
    this.departures.inAnyOrder(() => move(this.delivery));
  }

  private followMoves(): void {
    while (typeof this.jobs.peek() === "function") this.follow(this.jobs.take() as Move);
  }
}
