import type { Classified } from "../model/index.js";
import { PROTOCOL } from "../packets/segment.js";
import type { TunnelName, View } from "./view.js";

export interface TunnelTraffic {
  readonly kind: TunnelName;
  readonly port: number;
  readonly frames: number;
}

/** Frames whose ports the core cannot find, for one reason. Each closes every open unit. */
export interface Obstacle {
  readonly why: string;
  readonly frames: number;
  /** The port of the tunnel, if it is one that rule V1 cannot read. */
  readonly tunnelPort?: number;
}

export interface ContentFacts {
  /** UDP that wraps no packet, and UDP around a packet that the core does not take out. */
  readonly plainUdp: number;
  readonly wrapperUdp: number;
  /** TCP in VXLAN or Geneve. Both lists have the commonest first. */
  readonly tunnels: readonly TunnelTraffic[];
  readonly obstacles: readonly Obstacle[];
}

const LISTED_ROWS = 8;

/** Counts frames by a key, and keeps the first description of each. */
class Counts<Row> {
  private readonly rows = new Map<string, Row & { frames: number }>();

  add(key: string, row: Row): void {
    const counted = this.rows.get(key) ?? { ...row, frames: 0 };
    counted.frames++;
    this.rows.set(key, counted);
  }

  get commonest(): (Row & { frames: number })[] {
    return [...this.rows.values()].sort((a, b) => b.frames - a.frames).slice(0, LISTED_ROWS);
  }
}

/** Compares what the frames hold with what the core finds in them. */
export class Contents {
  private plainUdp = 0;
  private wrapperUdp = 0;
  private readonly tunnels = new Counts<Omit<TunnelTraffic, "frames">>();
  private readonly obstacles = new Counts<Omit<Obstacle, "frames">>();

  get facts(): ContentFacts {
    const { plainUdp, wrapperUdp } = this;
    return { plainUdp, wrapperUdp, tunnels: this.tunnels.commonest, obstacles: this.obstacles.commonest };
  }

  add({ layers, packet, tunnel }: View, found: Classified, isCut: boolean): void {
    const isWrapped = layers.length > 1;
    if (layers[0].protocol === PROTOCOL.udp && !found.segment?.tunnel)
      this[isWrapped ? "wrapperUdp" : "plainUdp"]++;
    if (tunnel && packet.protocol === PROTOCOL.tcp) this.tunnels.add(`${tunnel.kind} ${tunnel.port}`, tunnel);
    if (found.class !== "C2") return;
    const why = found.why();
    // A tunnel that was cut before its inner frame may well be readable.
    const tunnelPort =
      found.rule === "V1" && (isWrapped || !isCut) ? found.segment.destinationPort : undefined;
    this.obstacles.add(`${tunnelPort} ${why.replace(/\d\w*/g, "")}`, { why, tunnelPort });
  }
}
