import { read16 } from "../model/bytes.js";
import type { Segment } from "../model/index.js";
import { TCP } from "../model/segment.js";
import { TCP_FLAGS } from "../packets/segment.js";
import { reverseOf } from "./address.js";
import { RecentMap } from "./recent-map.js";

const STANDARD_MTU = 1500;
const JUMBO_MTU = { lowest: 8900, highest: 9216 };
const REMEMBERED_HANDSHAKES = 32768;
const OPTION = { end: 0, nop: 1, mss: 2 };

function announcedMss({ bytes, transport, payloadStart }: Segment): number | undefined {
  const end = Math.min(payloadStart, bytes.length);
  for (let at = transport + TCP.options; at + 4 <= end && bytes[at] !== OPTION.end;) {
    if (bytes[at] === OPTION.mss) return read16(bytes, at + 2);
    at += bytes[at] === OPTION.nop ? 1 : Math.max(2, bytes[at + 1]);
  }
  return undefined;
}

/** Counts the segments that are too long to have been on the wire: the capturing host's TSO or GRO made them. */
export class PremergedCounter {
  private readonly announced = new RecentMap<number>(REMEMBERED_HANDSHAKES);
  private certain = 0;
  /** Over the standard MTU, with no handshake to go by. They are no fault if the link has jumbo frames. */
  private doubtful = 0;
  private longestDoubtful = 0;

  get count(): number {
    const isJumboLink = this.longestDoubtful >= JUMBO_MTU.lowest && this.longestDoubtful <= JUMBO_MTU.highest;
    return this.certain + (isJumboLink ? 0 : this.doubtful);
  }

  /** Takes segments of both directions. */
  noteHandshake(segment: Segment): void {
    const mss = segment.flags & TCP_FLAGS.syn ? announcedMss(segment) : undefined;
    if (mss) this.announced.set(segment.connection, mss);
  }

  judge(segment: Segment, wireBytes: number): void {
    const datagramBytes = segment.end - segment.ip;
    // A length of 0 is how offload marks a datagram whose length the hardware is to fill in.
    if (segment.end <= segment.transport) this.certain += Number(wireBytes - segment.ip > STANDARD_MTU);
    if (datagramBytes <= STANDARD_MTU || segment.end > wireBytes) return;

    const { connection } = segment;
    // The receiver's MSS binds the sender. The sender's own tells its MTU.
    const mss = this.announced.get(reverseOf(connection)) ?? this.announced.get(connection);
    if (mss !== undefined) this.certain += Number(segment.length > mss);
    else {
      this.doubtful++;
      this.longestDoubtful = Math.max(this.longestDoubtful, datagramBytes);
    }
  }
}
