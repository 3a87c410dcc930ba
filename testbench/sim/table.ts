import type { CoreParams } from "../../hdl/rsc/params.js";
import type { Reason } from "../../hdl/rsc/reasons.js";
import { frameBytesOf, type Unit } from "../model/index.js";
import type { SentFrame } from "./frames.js";
import { hashIn } from "./hash.js";
import { Mismatch } from "./mismatch.js";
import type { RoomCheck } from "./room.js";
import { TimerCheck, type OpenUnit } from "./timers.js";

/** Which unit is in which entry of the core's flow table. The trace names entries, and the model connections. */
export class TableShadow {
  readonly timers: TimerCheck;
  private readonly entries: (OpenUnit | undefined)[];
  private readonly hashes = new Set<number>();

  constructor(
    private readonly params: CoreParams,
    private readonly room: RoomCheck,
  ) {
    this.entries = Array.from({ length: params.flows }, () => undefined);
    this.timers = new TimerCheck(params, this.entries, params.resetSettings);
  }

  connectionIn(entry: number): string | undefined {
    return this.entries[entry]?.connection;
  }

  open(cycle: number, entry: number, connection: string, frame: SentFrame): void {
    if (entry >= this.entries.length || this.entries[entry])
      throw new Mismatch("decision", cycle, `it opened a unit in entry ${entry}, which is not free`, frame);
    if (!this.room.entries.mayHold(entry, connection))
      throw new Mismatch(
        "decision",
        cycle,
        `it opened a unit in entry ${entry}, which is not in its sets`,
        frame,
      );
    // The core's hash shows only here, and a weaker one than the documented one would merge less.
    const hash = hashIn(this.params, connection);
    if (this.hashes.has(hash))
      throw new Mismatch("decision", cycle, "it opened a unit beside another with the same hash", frame);
    this.hashes.add(hash);
    const unit = { connection, hash, first: frame, last: frame, bytes: 0 };
    frame.entry = entry;
    this.entries[entry] = unit;
    this.timers.opened(unit);
    this.room.opened();
    this.room.entries.opened(connection, entry);
  }

  /** The unit has taken `frame` and stays open. */
  grow(entry: number, frame: SentFrame, grown: Unit): void {
    const unit = this.entries[entry] as OpenUnit;
    const bytes = frameBytesOf(grown);
    this.timers.touched(unit);
    this.room.resized(unit.bytes, bytes);
    unit.bytes = bytes;
    unit.last = frame;
  }

  /** All units are about to close. */
  closesAll(): void {
    this.timers.closesAll(this.hashes.size);
  }

  /** Frees the entry of the unit that `first` opened, if it opened one, and returns its connection. */
  vacate(cycle: number, { entry }: SentFrame): string | undefined {
    if (entry === undefined) return undefined;
    const unit = this.entries[entry] as OpenUnit;
    const { connection, hash, bytes } = unit;
    this.timers.touched(unit);
    this.hashes.delete(hash);
    this.entries[entry] = undefined;
    this.room.resized(bytes, 0);
    this.room.entries.closed(cycle, connection, entry);
    return connection;
  }

  /** Returns the connection whose unit closes. */
  checkEviction(cycle: number, entry: number, reason: Reason): string {
    const unit = this.unitIn(cycle, entry, `was evicted for ${reason}`);
    if (reason === "idleTimeout" || reason === "maxAge") this.timers.checkDue(unit, reason, cycle);
    else this.room.checkClose(reason, cycle, unit.first);
    return unit.connection;
  }

  /** Returns the connection whose unit closes, and why. */
  checkCollision(cycle: number, entry: number, frame: SentFrame): [string, Reason] {
    const { connection: victim, hash } = this.unitIn(cycle, entry, "had a collision");
    const { connection } = frame;
    const isOther = connection !== undefined && connection !== victim;
    if (isOther && hashIn(this.params, connection) === hash) return [victim, "hashCollision"];
    const { entries } = this.room;
    const objection =
      isOther && entries.mayHold(entry, connection)
        ? entries.objectionToFullness(cycle, connection)
        : "it has no claim to that entry";
    if (!objection) return [victim, "tableFull"];
    const problem = `it collided in entry ${entry}, but not with another connection of its hash, and ${objection}`;
    throw new Mismatch("room", cycle, problem, frame);
  }

  private unitIn(cycle: number, entry: number, event: string): OpenUnit {
    const unit = this.entries[entry];
    if (!unit) throw new Mismatch("decision", cycle, `entry ${entry} ${event}, but it holds no unit`);
    return unit;
  }
}
