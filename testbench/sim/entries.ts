import { setMasksOf, setOfHash, WAYS, type SetMasks } from "../../hdl/rsc/decide/large/sets.js";
import { FEEDBACK_CYCLES, geometryOf, SPARE_CONTEXTS } from "../../hdl/rsc/geometry.js";
import type { Hardware } from "../../hdl/rsc/params.js";
import { hashIn } from "./hash.js";
import { Queue } from "./queue.js";

/** Checks that the flow table really was full (T3). The CAM is a table of one set. */
export class EntryCheck {
  private readonly masks: readonly SetMasks[] | undefined;
  private readonly ways: number;
  /** The connections with an open unit, by set. */
  private readonly members: Set<string>[];
  private openUnits = 0;
  /** The connections whose entries hold no unit but may not be free yet. */
  private readonly lingering = new Queue<{ cycle: number; connection: string }>();

  constructor(private readonly hardware: Hardware) {
    this.masks = geometryOf(hardware).hasLargeTable ? setMasksOf(hardware) : undefined;
    this.ways = this.masks ? WAYS : hardware.flows;
    this.members = Array.from({ length: hardware.flows / this.ways }, () => new Set());
  }

  mayHold(entry: number, connection: string): boolean {
    return this.setsOf(connection).includes(Math.floor(entry / this.ways));
  }

  opened(connection: string, entry: number): void {
    this.members[Math.floor(entry / this.ways)].add(connection);
    this.openUnits++;
  }

  closed(cycle: number, connection: string, entry: number): void {
    this.members[Math.floor(entry / this.ways)].delete(connection);
    this.openUnits--;
    this.lingers(cycle, connection);
  }

  lingers(cycle: number, connection: string): void {
    this.forgetBefore(cycle - FEEDBACK_CYCLES);
    this.lingering.push({ cycle, connection });
  }

  /** The same holds for a segment that is refused, and for one that takes another connection's entry. */
  objectionToFullness(cycle: number, connection?: string): string | false {
    if (connection === undefined) return "it is no segment";
    this.forgetBefore(cycle - FEEDBACK_CYCLES);
    const { flows } = this.hardware;
    if (this.masks ? this.openUnits + this.lingering.size >= flows - SPARE_CONTEXTS : this.openUnits >= flows)
      return false;
    const sets = this.setsOf(connection);
    const holders = new Set(sets.flatMap((set) => [...this.members[set]]));
    const [open, entries] = [holders.size, sets.length * this.ways];
    for (let index = 0; index < this.lingering.size; index++) {
      const other = this.lingering.peek(index)?.connection as string;
      if (this.setsOf(other).some((set) => sets.includes(set))) holders.add(other);
    }
    holders.delete(connection);
    return holders.size < entries && `only ${open} of ${entries} entries hold a unit`;
  }

  private setsOf(connection: string): number[] {
    if (!this.masks) return [0];
    const hash = hashIn(this.hardware, connection);
    return this.masks.map((masks, half) => (half << masks.length) + setOfHash(masks, hash));
  }

  private forgetBefore(cycle: number): void {
    while ((this.lingering.peek()?.cycle ?? cycle) < cycle) this.lingering.take();
  }
}
