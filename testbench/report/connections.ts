import { KINDS } from "../../hdl/rsc/reasons.js";
import { reverseOf } from "../capture/address.js";
import { connectionName, keyOf, keyParts } from "../model/index.js";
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

  /**
   * The host that most likely made a capture of both directions, and how many frames it sent: the one in the most
   * two-way connections, or on a tie the one that received the most.
   */
  twoWay(): { receiver: string; framesBack: number } | undefined {
    const hosts = new Map<string, { connections: number; bytes: number; framesBack: number }>();
    for (const [key, row] of this.rows) {
      const back = this.rows.get(reverseOf(key));
      // A tunnelled connection names the inner hosts, and --to takes the outer ones.
      if (!back || keyParts(key).kind >= KINDS.vxlan) continue;
      const { from, to } = addressesOf(key);
      if (from === to) continue;
      const host = hosts.get(to) ?? { connections: 0, bytes: 0, framesBack: 0 };
      host.connections++;
      host.bytes += row.bytesOut;
      host.framesBack += back.framesIn;
      hosts.set(to, host);
    }
    const likeliest = [...hosts]
      .sort(([, a], [, b]) => b.connections - a.connections || b.bytes - a.bytes)
      .at(0);
    return likeliest && { receiver: likeliest[0], framesBack: likeliest[1].framesBack };
  }

  private ranked(count: number): [string, Row][] {
    return [...this.rows].sort(([, a], [, b]) => b.framesIn - a.framesIn).slice(0, count);
  }
}

function addressesOf(connection: string): { from: string; to: string } {
  const [from, to] = connectionName(keyOf({ ...keyParts(connection), kind: KINDS.tcp })).split(" > ");
  const address = (endpoint: string): string => endpoint.replace(/^\[|\]?:\d+$/g, "");
  return { from: address(from), to: address(to) };
}
