import { Random } from "../traffic/random.js";
import { frameOf, headerBytes } from "./build.js";
import { DEFAULT_SEGMENT, outside, type Segment } from "./segment.js";

const STREAM_PERIOD = 2 ** 16;
const ONE_PERIOD = new Random(1).bytes(STREAM_PERIOD);
const TWO_PERIODS = Uint8Array.from(Buffer.concat([ONE_PERIOD, ONE_PERIOD]));

/** One direction of a connection: each frame continues the sequence numbers and the IPv4 IDs of the last. */
export class Sender {
  /** The next segment, but for its payload. */
  readonly next: { -readonly [Field in keyof Segment]: Segment[Field] };

  constructor(fields: Partial<Segment> = {}) {
    this.next = { ...DEFAULT_SEGMENT, ...fields };
  }

  /** The bytes ahead of the next segment's payload. */
  get headerBytes(): number {
    return headerBytes(this.next);
  }

  /** Changes fields of all later frames. */
  set(fields: Partial<Segment>): this {
    Object.assign(this.next, fields);
    return this;
  }

  /** The next segment, with `length` bytes of a fixed random stream, and `once` changed in it alone. */
  segment(length: number, once?: Partial<Segment>): Segment {
    const { next } = this;
    const start = (next.seq + 251 * next.sourcePort) % STREAM_PERIOD;
    const segment = { ...next };
    segment.payload = TWO_PERIODS.subarray(start, start + length);
    Object.assign(segment, once);
    next.seq = (next.seq + segment.payload.length) >>> 0;
    next.ipId = (next.ipId + 1) & 0xffff;
    if (next.tunnel) this.set(outside(next, { ipId: (next.tunnel.outer.ipId + 1) & 0xffff }));
    return segment;
  }

  data(length: number, once?: Partial<Segment>): Uint8Array {
    return frameOf(this.segment(length, once));
  }

  /** A frame with no payload. */
  ack(once?: Partial<Segment>): Uint8Array {
    return this.data(0, once);
  }

  burst(count: number, length: number, each?: Partial<Segment>): Uint8Array[] {
    return Array.from({ length: count }, () => this.data(length, each));
  }
}
