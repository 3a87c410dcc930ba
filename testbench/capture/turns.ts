import { createHistogram } from "node:perf_hooks";
import { KINDS } from "../../hdl/rsc/reasons.js";
import type { Member } from "../model/index.js";
import { RecentMap } from "./recent-map.js";

const REMEMBERED_CONNECTIONS = 16384;
const LONGEST_WAIT_NS = 1e15;

/** Segments that could have joined a unit, but came after the idle timeout. */
export interface LateTurns {
  readonly count: number;
  /** How long after their connection's last segment they came. */
  readonly medianUs: number;
  readonly p90Us: number;
}

interface Turn {
  readonly us: number;
  /** A datagram has none. */
  readonly ack?: number;
  readonly isPureAck: boolean;
}

/** Compares each segment with the last of its connection. */
export class Turns {
  /** Pure ACKs that follow one with the same ACK number: what dup-acks count would merge. */
  repeatedAcks = 0;
  private readonly last = new RecentMap<Turn>(REMEMBERED_CONNECTIONS);
  private readonly lateNs = createHistogram({ figures: 3 });

  constructor(private readonly idleTimeoutUs: number) {}

  get late(): LateTurns | undefined {
    const { count } = this.lateNs;
    if (count === 0) return undefined;
    return { count, medianUs: this.lateNs.percentile(50) / 1000, p90Us: this.lateNs.percentile(90) / 1000 };
  }

  add(segment: Member, us: number, couldJoin: boolean): void {
    const { connection, length } = segment;
    const ack = segment.kind === KINDS.udp ? undefined : segment.ack;
    const isPureAck = length === 0;
    const last = this.last.get(connection);
    this.last.set(connection, { us, ack, isPureAck });
    if (!last) return;
    if (isPureAck && last.isPureAck && last.ack === ack) this.repeatedAcks++;
    const waitUs = us - last.us;
    if (couldJoin && this.idleTimeoutUs > 0 && waitUs >= this.idleTimeoutUs)
      this.lateNs.record(Math.min(Math.ceil(1000 * waitUs), LONGEST_WAIT_NS));
  }
}
