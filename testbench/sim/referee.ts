import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import {
  Coalescer,
  explain,
  frameBytesOf,
  isLegalLength,
  memberOf,
  type Decision,
  type ModelOutput,
  type Unit,
} from "../model/index.js";
import { ControlCheck } from "./control.js";
import { Departures } from "./departures.js";
import type { ObservedFrame } from "./events.js";
import { countersOf, type SentFrame } from "./frames.js";
import { Mismatch } from "./mismatch.js";
import { Queue } from "./queue.js";
import { RoomCheck } from "./room.js";
import { TableShadow } from "./table.js";
import type { Counters, RunOptions, TraceEvent } from "./types.js";
import type { Change } from "./virtio/shadow.js";

export type Hooks = Pick<RunOptions, "onDecision" | "onDrop" | "onCut" | "onPlaced">;
/** Something other than a frame that the model must hear of. */
export type Move = (model: Coalescer) => void;
/** A counter that `least` lacks may be as low as 0. */
export type CounterBounds = Readonly<{ least: Partial<Counters>; most: Counters }>;

/** Follows the core from one reset to the next: checks that each event was due, then plays it to the model. */
export class Referee {
  protected readonly model: Coalescer;
  readonly control = new ControlCheck();
  private overflowDrops = 0;

  /** Frames that are neither admitted nor dropped yet. */
  private readonly arrived = new Queue<SentFrame>();
  private readonly admitted = new Queue<SentFrame>();
  private readonly table: TableShadow;
  private readonly departures: Departures;
  protected cycle = 0;

  constructor(
    protected readonly params: CoreParams,
    patience: number,
    protected readonly hooks: Hooks,
    private readonly room = new RoomCheck(params),
  ) {
    this.model = new Coalescer(params, params.resetSettings, (output) => this.released(output));
    this.table = new TableShadow(params, this.room);
    this.departures = new Departures(patience);
  }

  accepted(frame: SentFrame): void {
    this.arrived.push(frame);
  }

  writeStarted({ changesTo }: Change): void {
    this.control.writeStarted(changesTo);
  }

  writeDone(cycle: number): void {
    this.control.writeDone(cycle);
  }

  /** Nothing has happened between the last event and `cycle`. */
  advance(cycle: number): void {
    this.cycle = cycle;
    this.table.timers.checkNoneOverdue(cycle);
    this.control.checkNoneOverdue(cycle);
    this.room.note(cycle);
  }

  traced(event: TraceEvent): void {
    const { cycle, evicted } = event;
    this.advance(cycle);
    if (event.admitted) this.sort(true);
    if (event.dropped) this.sort(false);
    const settings = this.newSettings(event);
    if (event.closedAll) this.closeAll(event.closedAll);
    if (settings) {
      this.play((model) => model.changeSettings(settings));
      this.table.timers.settings = settings;
    }
    if (evicted) this.close(this.table.checkEviction(cycle, event.evictedEntry, evicted), evicted);
    if (event.decided) this.decide(event);
  }

  output(number: number, actual: ObservedFrame): ModelOutput {
    this.advance(actual.lastBeatCycle);
    const { output, connection } = this.departuresFor(actual).match(number, actual);
    this.room.left(output.bytes.length, connection !== undefined);
    return output;
  }

  checkEmpty(cycle: number): void {
    this.advance(cycle);
    const lost = this.admitted.peek() ?? this.arrived.peek();
    if (lost) throw new Mismatch("decision", cycle, "it was never decided", lost);
    this.departures.checkAllLeft(cycle);
  }

  counters(): CounterBounds {
    const exact = countersOf(this.model, this.overflowDrops);
    return { least: exact, most: exact };
  }

  /** Checks what `counters` cannot say of each counter alone. */
  checkTotals(_counters: Readonly<Record<string, bigint>>): void {}

  /** The settings, if they changed in this cycle. */
  protected newSettings(event: TraceEvent): Settings | undefined {
    return this.control.checkSettingsChange(event);
  }

  protected departuresFor(_actual: ObservedFrame): Departures {
    return this.departures;
  }

  protected play(move: Move): void {
    this.departures.inAnyOrder(() => move(this.model));
  }

  /** The core and the model agree on this frame. */
  protected decided(decision: Decision): void {
    this.hooks.onDecision?.(decision);
  }

  protected expect(output: ModelOutput, connection: string | undefined): void {
    this.departures.expect(output, this.cycle, connection);
  }

  private close(connection: string, reason: Reason): void {
    this.play((model) => model.close(connection, reason));
  }

  private fail(problem: string, frame?: SentFrame): never {
    throw new Mismatch("decision", this.cycle, problem, frame);
  }

  private sort(isAdmitted: boolean): void {
    const frame = this.arrived.take() ?? this.fail("a frame was admitted or dropped before its last beat");
    const isLegal = isLegalLength(frame, this.params);
    if (isAdmitted && isLegal) return this.admitted.push(frame);
    if (isAdmitted) throw new Mismatch("drop", this.cycle, "it was kept, but its length is not legal", frame);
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
      const found = next && this.model.classify(next);
      if (found?.class !== "C2" || !found.isEnabled)
        this.fail("every unit closed for hiddenPorts, but the next frame does not call for that", next);
    } else if (reason !== "settingChanged") this.room.checkClose(reason, this.cycle);
    this.table.closesAll();
    this.play((model) => model.closeAll(reason));
  }

  private decide(event: TraceEvent): void {
    const { cycle, entry, refused } = event;
    const frame = this.admitted.take() ?? this.fail("a frame was decided, but none was admitted");
    this.control.decided(cycle, frame);
    if (refused || event.collided) frame.connection = memberOf(this.model.classify(frame))?.connection;
    if (refused) this.room.checkRefusal(refused, cycle, frame);
    if (event.collided) this.close(...this.table.checkCollision(cycle, entry, frame));

    const resident = this.table.connectionIn(entry);
    const unit = event.joined && resident !== undefined ? this.model.unitFor(resident) : undefined;
    if (unit && !unit.before) this.room.trimmed(frameBytesOf(unit), unit.first.payloadStart + unit.length);
    const decision = this.model.accept(frame, refused);
    frame.connection = decision.connection;
    const { action, connection, reason } = decision;
    const agrees = event.joined === (action === "joined") && event.opened === (action === "opened");
    if (!agrees || (refused && refused !== reason)) this.fail(disagreement(event, decision), frame);
    if (event.joined && resident !== connection)
      this.fail(`it joined entry ${entry}, which is not its unit's`, frame);

    if (connection !== undefined) {
      if (event.opened) this.table.open(cycle, entry, connection, frame);
      if (!reason) this.table.grow(entry, frame, this.model.unitFor(connection) as Unit);
      else if (action === "alone" && refused !== "tableFull") this.room.entries.lingers(cycle, connection);
    }
    this.decided(decision);
  }

  private released(output: ModelOutput): void {
    const connection = this.table.vacate(this.cycle, output.frames[0] as SentFrame);
    this.room.released(output.bytes.length, connection !== undefined);
    this.expect(output, connection);
  }
}

function disagreement({ joined, opened, refused }: TraceEvent, decision: Decision): string {
  const { summary, checks } = explain(decision);
  const failed = checks.find((check) => !check.holds);
  const alone = `let it leave alone${refused ? ` for ${refused}` : ""}`;
  const did = joined ? "joined it to a unit" : opened ? "opened a unit with it" : alone;
  return `the core ${did}. The model says: ${summary.slice(0, -1)}${failed ? ` [${failed.values}]` : ""}`;
}
