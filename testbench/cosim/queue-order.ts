import type { OutputFrame } from "../sim/types.js";

/** The ledger's order with several receive queues: a connection's frames keep theirs within each queue. */
export class QueueOrder<Entry extends { readonly number: number }> {
  private readonly waiting = new Map<number, Entry>();
  /** The last frame to leave, for each queue and connection. */
  private readonly newest = new Map<string, number>();

  enter(entry: Entry): void {
    this.waiting.set(entry.number, entry);
  }

  forget(number: number): void {
    this.waiting.delete(number);
  }

  take(connection: string, { inputs, queue }: OutputFrame, fail: (complaint: string) => never): Entry[] {
    const key = `${queue} ${connection}`;
    return inputs.map((number) => {
      const entry =
        this.waiting.get(number) ?? fail(`holds frame ${number}, which is doubled or was dropped`);
      const newest = this.newest.get(key) ?? 0;
      if (number < newest) fail(`holds frame ${number}, which frame ${newest} of its connection overtook`);
      this.waiting.delete(number);
      this.newest.set(key, number);
      return entry;
    });
  }
}
