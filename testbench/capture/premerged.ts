import { onesComplementSum, read16 } from "../model/bytes.js";
import { UDP } from "../model/datagram.js";
import { IPV4 } from "../model/packet.js";
import { TCP } from "../model/segment.js";
import { PROTOCOL, TCP_FLAGS } from "../packets/segment.js";
import { reverseOf } from "./address.js";
import type { Datagram } from "./ip.js";
import { RecentMap } from "./recent-map.js";
import { payloadBytes } from "./view.js";

const STANDARD_MTU = 1500;
const JUMBO_MTU = { lowest: 8900, highest: 9216 };
/** The payload of one datagram on a standard link. A smaller common factor of several lengths may be chance. */
const UDP_STEP = { least: 512, most: 1472 };
const REMEMBERED_HANDSHAKES = 32768;
const OPTION = { end: 0, nop: 1, mss: 2 };

const gcd = (a: number, b: number): number => (b === 0 ? a : gcd(b, a % b));

function announcedMss(frame: Uint8Array, tcp: number): number | undefined {
  const end = Math.min(tcp + 4 * (frame[tcp + TCP.flags] >> 4), frame.length);
  for (let at = tcp + TCP.options; at + 4 <= end && frame[at] !== OPTION.end;) {
    if (frame[at] === OPTION.mss) return read16(frame, at + 2);
    at += frame[at] === OPTION.nop ? 1 : Math.max(2, frame[at + 1]);
  }
  return undefined;
}

/** Linux leaves the checksum of merged datagrams unfinished. Windows leaves it zero, and the IPv4 header's too. */
function mayBeUnfinished(frame: Uint8Array, { start, addresses, payload, end = 0 }: Datagram): boolean {
  if (read16(frame, payload + UDP.checksum) === 0)
    return frame[start] >> 4 === 6 || read16(frame, start + IPV4.checksum) === 0;
  const pseudoHeader = onesComplementSum(frame, ...addresses, PROTOCOL.udp + end - payload);
  return end > frame.length || onesComplementSum(frame, payload, end, pseudoHeader) !== 0xffff;
}

/** Counts the packets that are too long to have been on the wire: the capturing host's TSO, GSO or GRO made them. */
export class PremergedCounter {
  private readonly announced = new RecentMap<number>(REMEMBERED_HANDSHAKES);
  private certain = 0;
  /** Over the standard MTU, with no handshake to go by. They are no fault if the link has jumbo frames. */
  private doubtfulTcp = 0;
  private readonly udp = { doubtful: 0, longest: 0, commonFactor: 0, isUnfinished: false };
  /** Of the datagrams that may have been on the wire. */
  private longest = 0;

  get count(): number {
    const isJumboLink = this.longest >= JUMBO_MTU.lowest && this.longest <= JUMBO_MTU.highest;
    return (
      this.certain +
      (isJumboLink ? 0 : this.doubtfulTcp) +
      (this.isUdpMerged(isJumboLink) ? this.udp.doubtful : 0)
    );
  }

  /** Takes packets of both directions. */
  noteHandshake(frame: Uint8Array, { protocol, payload }: Datagram, connection: string): void {
    if (protocol !== PROTOCOL.tcp || !(read16(frame, payload + TCP.flags) & TCP_FLAGS.syn)) return;
    const mss = announcedMss(frame, payload);
    if (mss) this.announced.set(connection, mss);
  }

  judge(frame: Uint8Array, packet: Datagram, connection: string, wireBytes: number): void {
    const datagramBytes = (packet.end ?? wireBytes) - packet.start;
    if (datagramBytes <= STANDARD_MTU) return;
    const length = payloadBytes(frame, packet);
    // The receiver's MSS binds the sender. The sender's own tells its MTU.
    const mss = this.announced.get(reverseOf(connection)) ?? this.announced.get(connection);
    // A length of 0 is how offload marks a datagram whose length the hardware is to fill in.
    if (packet.end === undefined || length > (mss ?? Infinity)) return void this.certain++;

    this.longest = Math.max(this.longest, datagramBytes);
    if (packet.protocol === PROTOCOL.tcp) return void (this.doubtfulTcp += Number(mss === undefined));
    const { udp } = this;
    udp.doubtful++;
    udp.isUnfinished ||= mayBeUnfinished(frame, packet);
    udp.longest = Math.max(udp.longest, length);
    udp.commonFactor = gcd(udp.commonFactor, length);
  }

  /** UDP has no handshake to go by, but merged lengths are multiples of one datagram's. */
  private isUdpMerged(isJumboLink: boolean): boolean {
    const { longest, commonFactor, isUnfinished } = this.udp;
    const areMultiples =
      commonFactor < longest && commonFactor >= UDP_STEP.least && commonFactor <= UDP_STEP.most;
    return longest > JUMBO_MTU.highest || areMultiples || (isUnfinished && !isJumboLink);
  }
}
