import { reverseOf } from "../capture/address.js";
import { connectionName } from "../model/index.js";
import type { OutputFrame } from "../sim/types.js";
import type { ConnectionTraffic } from "./summary.js";

const KEPT_CONNECTIONS = 16384;

interface Row {
  framesIn: number;
  framesOut: number;
  bytesOut: number;
}

/** Traffic by connection. When the table grows too large, the quieter half is forgotten. */
export class ConnectionTable {
  private rows = new Map<string, Row>();

  add(connection: string, frame: OutputFrame): void {
    let row = this.rows.get(connection);
    if (!row) {
      if (this.rows.size >= 2 * KEPT_CONNECTIONS) this.rows = new Map(this.ranked(KEPT_CONNECTIONS));
      row = { framesIn: 0, framesOut: 0, bytesOut: 0 };
      this.rows.set(connection, row);
    }
    row.framesIn += frame.inputs.length;
    row.framesOut++;
    row.bytesOut += frame.bytes.length;
  }

  busiest(count: number): ConnectionTraffic[] {
    return this.ranked(count).map(([key, row]) => ({ connection: connectionName(key), ...row }));
  }

  /** Of the connections that were seen in both directions: the address that received the most, and the frames back. */
  twoWay(): { receiver: string; framesBack: number } | undefined {
    const twoWay = [...this.rows].filter(([key]) => this.rows.has(reverseOf(key)));
    const ends = twoWay
      .map(([key, row]) => ({ ...row, ...addressesOf(key) }))
      .filter(({ from, to }) => from !== to);
    if (ends.length === 0) return undefined;
    const receiver = ends.reduce((most, end) => (end.bytesOut > most.bytesOut ? end : most)).to;
    const back = ends.filter(({ from }) => from === receiver);
    return { receiver, framesBack: back.reduce((sum, { framesIn }) => sum + framesIn, 0) };
  }

  private ranked(count: number): [string, Row][] {
    return [...this.rows].sort(([, a], [, b]) => b.framesIn - a.framesIn).slice(0, count);
  }
}

function addressesOf(connection: string): { from: string; to: string } {
  const [from, to] = connectionName(connection).split(" > ");
  const address = (endpoint: string): string => endpoint.replace(/^\[|\]?:\d+$/g, "");
  return { from: address(from), to: address(to) };
}
