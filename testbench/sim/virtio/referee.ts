import type { CoreParams, Settings } from "../../../hdl/rsc/params.js";
import { KINDS } from "../../../hdl/rsc/reasons.js";
import { Coalescer, frameBytesOf, type Decision, type InputFrame } from "../../model/index.js";
import type { Departures } from "../departures.js";
import type { ObservedFrame } from "../events.js";
import { countersOf, type SentFrame } from "../frames.js";
import { Mismatch } from "../mismatch.js";
import { Queue } from "../queue.js";
import { Referee, type CounterBounds, type Hooks, type Move } from "../referee.js";
import type { TraceEvent } from "../types.js";
import { DeviceState } from "./device.js";
import { DropCheck } from "./drops.js";
import { faultInHeader, readPacket } from "./header.js";
import type { ComingChange, HostListener, JobEvent, Phase, RoomEvent } from "./listener.js";
import { PauseCheck } from "./pause.js";
import { ReceiveQueues } from "./queues.js";
import { PostedRoomCheck } from "./room.js";
import { effectiveSettings, NO_DRIVER, type Change } from "./shadow.js";
import { UnitLimit } from "./unit-limit.js";

/**
 * A frame is decided long before it gets its buffers, and if they then run out the delivery closes units that were to
 * grow. So a second model follows behind the first, frame by frame as the delivery does, and says what must leave.
 */
export class VirtioReferee extends Referee implements HostListener {
  private readonly delivery: Coalescer;
  /** What the first model has done and the second has not. The oldest is a frame. */
  private readonly jobs = new Queue<Decision | Move>();
  private readonly queues = new ReceiveQueues(this.params);
  private readonly pause = new PauseCheck(this.params);
  private readonly drops: DropCheck;
  private readonly limit: UnitLimit;
  private hasAbandonedFrames = false;
  /** Since the last cut, no unit has opened and the device has not come to rest. */
  private followsCut = false;
  private readonly discarded = new WeakSet<InputFrame>();

  constructor(
    params: CoreParams,
    hooks: Hooks,
    private readonly onFrame: (frame: ObservedFrame) => void,
    private readonly device = new DeviceState(),
    private readonly buffers = new PostedRoomCheck(params, device),
  ) {
    const resetSettings = effectiveSettings(params.resetSettings, NO_DRIVER);
    super({ ...params, resetSettings }, Infinity, hooks, buffers);
    this.drops = new DropCheck(params, device, buffers);
    this.limit = new UnitLimit(resetSettings, device);
    this.delivery = new Coalescer(params, resetSettings, (output) => {
      if (!this.discarded.has(output.frames[0])) this.queues.expect(output, this.cycle);
    });
  }

  override writeStarted(change: Change): void {
    super.writeStarted(change);
    this.device.changeStarted(change.driver);
    if (change.driver) this.queues.changeStarted(change.driver.steering);
  }

  override writeDone(cycle: number): void {
    super.writeDone(cycle);
    this.device.changeDone(cycle);
    this.queues.changeDone(cycle);
  }

  job(event: JobEvent): void {
    const { cycle, cut, unitCut, delivered } = event;
    this.advance(cycle);
    if (cut) {
      this.buffers.checkShort(cycle, "the delivery closed every unit");
      this.hooks.onCut?.();
      this.followsCut = true;
      this.follow((model) => model.closeAll("bufferShort"));
    }
    if (!unitCut && !delivered) return;
    const decision = this.jobs.peek() as Decision | undefined;
    if (!decision) throw new Mismatch("decision", cycle, "a frame was delivered, but none was decided");
    if (unitCut) this.cutUnitOf(decision);
    if (delivered) this.deliver(this.jobs.take() as Decision, event);
  }

  packet(cycle: number, queue: number, buffers: Uint8Array): void {
    const { header, bytes } = readPacket(buffers);
    const kind = this.params.udp ? KINDS.udp : KINDS.tcp;
    const expected = this.queues.departures[queue].candidateFor({ bytes, kind });
    if (!expected)
      throw new Mismatch(
        "output",
        cycle,
        `a frame is in the used ring of queue ${queue}, but the model has released none`,
      );
    const first = expected.frames[0] as SentFrame;
    const fault =
      bytes.length === expected.bytes.length &&
      faultInHeader(expected, header, this.device.licenceFor(first));
    if (fault) throw new Mismatch("output", cycle, fault[1], first, fault[0]);
    // No port shows the rest of the metadata.
    this.onFrame({
      ...expected,
      bytes,
      queue,
      offeredCycle: cycle,
      firstBeatCycle: cycle,
      lastBeatCycle: cycle,
    });
  }

  entered(cycle: number, phase: Phase): void {
    this.advance(cycle);
    this.device.entered(cycle, phase);
    if (phase !== "stopped") return;
    this.buffers.forgetBuffers();
    this.follow((model) => model.closeAll("settingChanged"));
    for (const { frames } of this.queues.departures.flatMap((queue) => [...queue.abandon()])) {
      this.hasAbandonedFrames = true;
      for (const frame of frames) this.hooks.onDrop?.(frame.number, "deviceReset");
    }
  }

  roomChanged(event: RoomEvent): void {
    this.buffers.changed(event);
  }

  changeComes(change: ComingChange): void {
    this.limit.coming.push(change);
  }

  paused(cycle: number, isPaused: boolean): void {
    this.pause.changed(cycle, isPaused);
  }

  settled(cycle: number): void {
    const waiting = this.jobs.peek() as Decision | undefined;
    if (waiting)
      throw new Mismatch("watchdog", cycle, "the device rests, but has not written it", waiting.frame);
    this.followsCut = false;
    this.buffers.forgetBegun();
    this.pause.settled(cycle);
    for (const queue of this.queues.departures) queue.checkAllLeft(cycle);
  }

  override checkEmpty(cycle: number): void {
    super.checkEmpty(cycle);
    this.settled(cycle);
  }

  override counters(): CounterBounds {
    const { aborts, lengthDrops, overflowDrops } = super.counters().most;
    const units = countersOf(this.delivery, 0);
    const [least, most] = [this.drops.least, this.drops.most].map((counts) => ({
      ...{ aborts, overflowDrops, ...counts },
      lengthDrops: lengthDrops + (counts.lengthDrops ?? 0n),
    }));
    // A unit that a reset took may or may not have been counted.
    return { least: { ...(!this.hasAbandonedFrames && units), ...least }, most: { ...units, ...most } };
  }

  override checkTotals(counters: Readonly<Record<string, bigint>>): void {
    this.drops.checkTotal(this.cycle, counters, super.counters().most.lengthDrops);
  }

  protected override newSettings(event: TraceEvent): Settings | undefined {
    const change = event.settingsChanged ? this.limit.coming.shift() : undefined;
    if (!change) return super.newSettings(event);
    return this.limit.apply(
      event.cycle,
      change.unitBytes,
      change.isAsked ? super.newSettings(event) : undefined,
    );
  }

  protected override departuresFor({ queue = 0 }: ObservedFrame): Departures {
    return this.queues.departures[queue];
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
    this.pause.queued(this.cycle, decision.frame);
  }

  protected override expect(): void {}

  /** The frame cannot join, so its unit closes as it stands. */
  private cutUnitOf({ action, connection = "", frame }: Decision): void {
    const { cycle, device } = this;
    const unit = action === "joined" ? this.delivery.unitFor(connection) : undefined;
    if (!unit) throw new Mismatch("room", cycle, "its unit was closed, but it was to join none", frame);
    const mayLackRoom =
      !device.isOwed(frame as SentFrame) ||
      device.mayNotFit(frameBytesOf(unit) + frame.bytes.length) ||
      this.drops.mayBeDry(cycle, frame, this.queues.queueOf(unit.first.frame));
    if (!mayLackRoom)
      throw new Mismatch("room", cycle, "its unit was closed, although there is room for it", frame);
    this.delivery.close(connection, "bufferShort");
  }

  private deliver(decision: Decision, { cycle, unmerged, discarded, queue }: JobEvent): void {
    const frame = decision.frame as SentFrame;
    const unit = decision.action === "joined" ? this.delivery.unitFor(decision.connection ?? "") : undefined;
    if (unit && discarded) this.delivery.close(decision.connection ?? "", "bufferShort");
    else if (unit && unmerged)
      throw new Mismatch("room", cycle, "it left alone, but no cut parted it from its unit", frame);
    if (!discarded || this.device.isOwed(frame))
      this.queues.checkQueue(cycle, frame, queue, unit?.first.frame);
    if (discarded) {
      const counter = this.drops.discarded(cycle, frame, queue);
      this.discarded.add(frame);
      this.hooks.onDrop?.(frame.number, counter);
    } else {
      this.drops.kept(cycle, frame, queue);
      this.hooks.onPlaced?.(cycle, frame);
    }
    this.buffers.started(cycle, frame);
    this.pause.started();

    const { action } = this.delivery.accept(frame, unmerged || discarded ? "bufferShort" : decision.reason);
    const isAllowed = unmerged ? decision.action === "joined" || this.followsCut : action === decision.action;
    if (!isAllowed && !discarded) {
      const problem = unmerged
        ? "it left alone, but no cut parted it from its unit"
        : "it joined a unit that was cut";
      throw new Mismatch("room", cycle, problem, frame);
    }
    if (action === "opened") this.followsCut = false;
    this.followMoves();
  }

  private follow(move: Move): void {
    this.queues.inAnyOrder(() => move(this.delivery));
  }

  private followMoves(): void {
    while (typeof this.jobs.peek() === "function") this.follow(this.jobs.take() as Move);
  }
}
