import { addressName } from "../model/key.js";
import { destinationOf, reverseOf } from "./address.js";
import { Ranking } from "./ranking.js";
import type { View } from "./view.js";

/** The host that most likely made a capture of both directions. */
export interface TwoWay {
  readonly receiver: string;
  /** In the connections that have both directions: the frames to that host, and from it. */
  readonly framesTo: number;
  readonly framesBack: number;
  /** The frames to that host in any connection. */
  readonly received: number;
}

interface Row {
  framesIn: number;
  bytes: number;
  /** The destination addresses, a character for each byte. */
  readonly outer: string;
  readonly inner: string;
}

/** Finds the connections whose reverse is in the capture too. */
export class Directions {
  private readonly table = new Ranking<Row>();

  add(connection: string, frame: Buffer, { layers, packet }: View): void {
    const row = this.table.rowFor(connection, () => ({
      framesIn: 0,
      bytes: 0,
      outer: destinationOf(frame, layers[0]).toString("latin1"),
      inner: destinationOf(frame, packet).toString("latin1"),
    }));
    row.framesIn++;
    row.bytes += frame.length;
  }

  /**
   * The host in the most two-way connections, or on a tie the one that received the most. Once the user has chosen
   * what one host receives, only a mirror's tunnel counts, which brings both directions to the same address.
   */
  twoWay(isReceiverChosen: boolean): TwoWay | undefined {
    const hosts = new Map<string, { connections: number; bytes: number; to: number; back: number }>();
    for (const [connection, row] of this.table.rows) {
      const back = this.table.rows.get(reverseOf(connection));
      if (!back || back.inner === row.inner) continue;
      const isMirrored = back.outer === row.outer;
      if (isReceiverChosen && !isMirrored) continue;
      const address = isMirrored ? row.inner : row.outer;
      const host = hosts.get(address) ?? { connections: 0, bytes: 0, to: 0, back: 0 };
      host.connections++;
      host.bytes += row.bytes;
      host.to += row.framesIn;
      host.back += back.framesIn;
      hosts.set(address, host);
    }
    const ranked = [...hosts].sort(([, a], [, b]) => b.connections - a.connections || b.bytes - a.bytes);
    if (ranked.length === 0) return undefined;
    const [[address, { to, back }]] = ranked;
    const receiver = addressName(Buffer.from(address, "latin1")).replace(/[[\]]/g, "");
    const toHost = [...this.table.rows.values()].filter((row) => [row.inner, row.outer].includes(address));
    const received = toHost.reduce((sum, { framesIn }) => sum + framesIn, 0);
    return { receiver, framesTo: to, framesBack: back, received };
  }
}
