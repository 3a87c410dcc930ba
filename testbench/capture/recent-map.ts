/** A map of bounded size. It keeps at least the `capacity` keys that were set last, and at most twice as many. */
export class RecentMap<Value> {
  hasForgotten = false;
  private newer = new Map<string, Value>();
  private older = new Map<string, Value>();

  constructor(private readonly capacity: number) {}

  get(key: string): Value | undefined {
    return this.newer.get(key) ?? this.older.get(key);
  }

  set(key: string, value: Value): void {
    this.older.delete(key);
    if (this.newer.set(key, value).size < this.capacity) return;
    this.hasForgotten ||= this.older.size > 0;
    this.older = this.newer;
    this.newer = new Map();
  }

  delete(key: string): void {
    if (!this.newer.delete(key)) this.older.delete(key);
  }

  clear(): void {
    this.newer.clear();
    this.older.clear();
  }
}
