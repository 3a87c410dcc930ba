import type { CoreParams } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import {
  classify,
  Coalescer,
  connectionOf,
  explain,
  frameBytesOf,
  isLegalLength,
  type Decision,
  type ModelOutput,
  type Unit,
} from "../model/index.js";
import { ControlCheck } from "./control.js";
import { Departures } from "./departures.js";
import type { ObservedFrame } from "./events.js";
import type { SentFrame } from "./frames.js";
import { hashOf } from "./hash.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";
import { RoomCheck } from "./room.js";
import { TimerCheck, type OpenUnit } from "./timers.js";
import type { RunOptions, TraceEvent } from "./types.js";

/** Follows the core from one reset to the next: checks that each event was due, then plays it to the model. */
export class Referee {
  readonly model: Coalescer;
  readonly control = new ControlCheck();
  overflowDrops = 0;

  /** Frames that are neither admitted nor dropped yet. */
  private readonly arrived = new Queue<SentFrame>();
  private readonly admitted = new Queue<SentFrame>();
  private readonly table: (OpenUnit | undefined)[];
  private readonly timers: TimerCheck;
  private readonly room: RoomCheck;
  private readonly departures: Departures;
  private cycle = 0;

  constructor(
    private readonly params: CoreParams,
    patience: number,
    private readonly hooks: Pick<RunOptions, "onDecision" | "onDrop">,
  ) {
    this.model = new Coalescer(params, params.resetSettings, (output) => this.released(output));
    this.table = Array.from({ length: params.flows }, () => undefined);
    this.timers = new TimerCheck(params, this.table, params.resetSettings);
    this.room = new RoomCheck(params);
    this.departures = new Departures(patience);
  }

  accepted(frame: SentFrame): void {
    this.arrived.push(frame);
  }

  /** Nothing has happened between the last event and `cycle`. */
  advance(cycle: number): void {
    this.cycle = cycle;
    this.timers.checkNoneOverdue(cycle);
    this.control.checkNoneOverdue(cycle);
    this.room.note(cycle);
  }

  traced(event: TraceEvent): void {
    this.advance(event.cycle);
    if (event.admitted) this.sort(true);
    if (event.dropped) this.sort(false);
    const settings = this.control.checkSettingsChange(event);
    if (event.closedAll) this.closeAll(event.closedAll);
    if (settings) {
      this.model.changeSettings(settings);
      this.timers.settings = settings;
    }
    if (event.evicted) this.evict(event.evictedEntry, event.evicted);
    if (event.decided) this.decide(event);
  }

  output(number: number, actual: ObservedFrame): ModelOutput {
    this.advance(actual.lastBeatCycle);
    const { output, connection } = this.departures.match(number, actual);
    this.room.waitingFrames--;
    this.room.waitingPages -= this.room.pagesOf(output.bytes.length);
    if (connection !== undefined) this.room.slots--;
    return output;
  }

  checkEmpty(cycle: number): void {
    this.advance(cycle);
    const lost = this.admitted.peek() ?? this.arrived.peek();
    if (lost) throw new Mismatch("decision", cycle, "it was never decided", lost);
    this.departures.checkAllLeft(cycle);
  }

  private fail(problem: string, frame?: SentFrame): never {
    throw new Mismatch("decision", this.cycle, problem, frame);
  }

  private sort(isAdmitted: boolean): void {
    const frame = this.arrived.take() ?? this.fail("a frame was admitted or dropped before its last beat");
    const isLegal = isLegalLength(frame, this.params);
    if (isAdmitted) {
      if (!isLegal)
        throw new Mismatch(
          "drop",
          this.cycle,
          `it was kept, although it has ${frame.bytes.length} bytes`,
          frame,
        );
      return this.admitted.push(frame);
    }
    if (isLegal) {
      this.room.checkOverflow(this.cycle, frame);
      this.overflowDrops++;
    } else {
      const decision = this.model.accept(frame);
      this.hooks.onDecision?.(decision);
    }
    this.hooks.onDrop?.(frame.number, isLegal ? "overflowDrops" : "lengthDrops");
  }

  private closeAll(reason: Reason): void {
    const next = this.admitted.peek();
    if (reason === "flush") this.control.checkFlushClose(this.cycle, next ?? this.arrived.peek());
    else if (reason === "hiddenPorts") {
      const { enableIpv4, enableIpv6 } = this.timers.settings;
      const found = next && classify(next, this.params);
      if (found?.class !== "C2" || !(found.segment.isIpv4 ? enableIpv4 : enableIpv6))
        this.fail("every unit closed for hiddenPorts, but the next frame does not call for that", next);
    } else if (reason !== "settingChanged") this.room.checkClose(reason, this.cycle);
    this.departures.inAnyOrder(() => this.model.closeAll(reason));
  }

  private unitIn(entry: number, event: string): OpenUnit {
    return this.table[entry] ?? this.fail(`entry ${entry} ${event}, but it holds no unit`);
  }

  private evict(entry: number, reason: Reason): void {
    const unit = this.unitIn(entry, `was evicted for ${reason}`);
    if (reason === "idleTimeout" || reason === "maxAge") this.timers.checkDue(unit, reason, this.cycle);
    else this.room.checkClose(reason, this.cycle, unit.first);
    this.model.close(unit.connection, reason);
  }

  private collide(entry: number, frame: SentFrame): void {
    const victim = this.unitIn(entry, "had a collision").connection;
    const connection = connectionOf(frame.bytes);
    if (connection === undefined || connection === victim || hashOf(connection) !== hashOf(victim))
      throw new Mismatch(
        "room",
        this.cycle,
        `it collided in entry ${entry}, but not with another connection of its hash`,
        frame,
      );
    this.model.close(victim, "hashCollision");
  }

  private decide(event: TraceEvent): void {
    const { cycle, entry, refused } = event;
    const frame = this.admitted.take() ?? this.fail("a frame was decided, but none was admitted");
    this.control.decided(cycle, frame);
    if (refused) this.room.checkRefusal(refused, cycle, frame);
    if (event.collided) this.collide(entry, frame);

    const resident = this.table[entry];
    const decision = this.model.accept(frame, refused);
    const { action, connection, reason } = decision;
    if (
      event.joined !== (action === "joined") ||
      event.opened !== (action === "opened") ||
      (refused && refused !== reason)
    )
      this.disagree(event, decision);
    if (event.joined && resident?.connection !== connection)
      this.fail(`it joined entry ${entry}, which is not its unit's`, frame);

    if (connection !== undefined) {
      if (event.opened) this.open(entry, connection, frame);
      if (!reason) this.grow(this.table[entry] as OpenUnit, frame);
      else if (action === "alone" && refused !== "tableFull") this.room.entryLingers(cycle, connection);
    }
    this.hooks.onDecision?.(decision);
  }

  private disagree({ joined, opened, refused }: TraceEvent, decision: Decision): never {
    const { summary, checks } = explain(decision);
    const did = joined
      ? "joined it to a unit"
      : opened
        ? "opened a unit with it"
        : `let it leave alone${refused ? ` for ${refused}` : ""}`;
    const failed = checks.find((check) => !check.holds);
    const model = `${summary.slice(0, -1)}${failed ? ` [${failed.values}]` : ""}`;
    return this.fail(`the core ${did}. The model says: ${model}`, decision.frame as SentFrame);
  }

  private open(entry: number, connection: string, frame: SentFrame): void {
    if (entry >= this.table.length || this.table[entry])
      this.fail(`it opened a unit in entry ${entry}, which is not free`, frame);
    const unit = { connection, first: frame, last: frame, pages: 0 };
    frame.entry = entry;
    this.table[entry] = unit;
    this.timers.opened(unit, this.cycle);
    this.room.openUnits++;
    this.room.slots++;
  }

  private grow(unit: OpenUnit, frame: SentFrame): void {
    const pages = this.room.pagesOf(frameBytesOf(this.model.unitFor(unit.connection) as Unit));
    this.room.openPages += pages - unit.pages;
    unit.pages = pages;
    unit.last = frame;
  }

  private released(output: ModelOutput): void {
    const { entry } = output.frames[0] as SentFrame;
    const unit = entry === undefined ? undefined : this.table[entry];
    if (entry !== undefined && unit) {
      this.table[entry] = undefined;
      this.room.openUnits--;
      this.room.openPages -= unit.pages;
      this.room.entryLingers(this.cycle);
    }
    this.room.waitingFrames++;
    this.room.waitingPages += this.room.pagesOf(output.bytes.length);
    this.departures.expect(output, this.cycle, unit?.connection);
  }
}
