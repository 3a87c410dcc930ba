/** First in, first out, in constant time however long it gets. */
export class Queue<T> {
  private items: (T | undefined)[] = [];
  private head = 0;

  get size(): number {
    return this.items.length - this.head;
  }

  push(item: T): void {
    this.items.push(item);
  }

  peek(index = 0): T | undefined {
    return index < this.size ? this.items[this.head + index] : undefined;
  }

  /** Removes the item at `index`. The oldest takes its place. */
  take(index = 0): T | undefined {
    const item = this.peek(index);
    if (item === undefined) return undefined;
    this.items[this.head + index] = this.items[this.head];
    this.items[this.head++] = undefined;
    if (this.head >= 1024 && this.head >= this.size) {
      this.items = this.items.slice(this.head);
      this.head = 0;
    }
    return item;
  }
}
