/** Reads a stream of chunks as a run of bytes, holding no more than the caller asks to see. */
export class Cursor {
  /** Bytes consumed so far. */
  offset = 0;
  private held: Buffer = Buffer.alloc(0);
  private readonly chunks: AsyncIterator<Uint8Array>;

  constructor(chunks: AsyncIterable<Uint8Array>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** The bytes ahead: at least `count` of them, unless the stream ends first. */
  async peek(count: number): Promise<Buffer> {
    if (this.held.length >= count) return this.held;
    const pieces: Uint8Array[] = [this.held];
    for (let length = this.held.length; length < count;) {
      const next = await this.chunks.next();
      if (next.done) break;
      pieces.push(next.value);
      length += next.value.length;
    }
    this.held = Buffer.concat(pieces);
    return this.held;
  }

  /** Consumes bytes that `peek` has shown. */
  advance(count: number): void {
    this.held = this.held.subarray(count);
    this.offset += count;
  }

  /** Consumes any number of bytes without holding them, or all that are left. */
  async skip(count: number): Promise<void> {
    const end = this.offset + count;
    while (this.offset < end && (await this.peek(1)).length > 0) {
      this.advance(Math.min(this.held.length, end - this.offset));
    }
  }

  /** Consumes the rest of the stream. */
  async *rest(): AsyncGenerator<Uint8Array> {
    for (let chunk = await this.peek(1); chunk.length > 0; chunk = await this.peek(1)) {
      this.advance(chunk.length);
      yield chunk;
    }
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
