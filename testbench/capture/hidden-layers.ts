/** What one place recorded of one packet. */
export interface Repeats {
  readonly place: number;
  readonly connection: number;
  readonly isTcp: boolean;
  readonly hasData: boolean;
  /** How many times it came in quick succession. */
  readonly times: number;
}

const MOST_LAYERS = 16;
/** Up to this many repeated packets may be a sender's doing. One connection is weaker evidence than all of them. */
const FEW = { overall: 2, inConnection: 8 };

/** Counts packets by how many times each came. */
class Histogram {
  readonly data = { all: 0, repeated: 0 };
  isTcp = false;
  private readonly counts: number[] = [];

  add({ times, hasData, isTcp }: Repeats): void {
    const layers = times <= MOST_LAYERS ? times : 1;
    this.counts[layers] = (this.counts[layers] ?? 0) + 1;
    this.isTcp ||= isTcp;
    this.data.all += Number(hasData);
    this.data.repeated += Number(hasData && layers > 1);
  }

  /** It passes over the packets that were sent again, and over those that missed a layer. */
  get upperQuartile(): number {
    let left = 0.75 * this.counts.reduce((sum, count) => sum + count);
    return this.counts.findIndex((count = 0) => (left -= count) <= 0);
  }
}

function histogramIn(histograms: Map<number, Histogram>, key: number): Histogram {
  const histogram = histograms.get(key) ?? new Histogram();
  histograms.set(key, histogram);
  return histogram;
}

/**
 * Finds how many times a place records each packet, where the file does not tell its layers apart. A sender repeats
 * some data; only a recorder repeats most of it at once, be it most of the capture's or most of one connection's.
 */
export function hiddenLayers(packets: Iterable<Repeats>): (place: number, connection: number) => number {
  const [byPlace, byConnection] = [new Map<number, Histogram>(), new Map<number, Histogram>()];
  for (const packet of packets) {
    histogramIn(byPlace, packet.place).add(packet);
    histogramIn(byConnection, packet.connection).add(packet);
  }
  // A traffic generator sends the same few datagrams over and over.
  const telling = [...byConnection.values()].filter(({ isTcp, data }) => isTcp || data.all > FEW.overall);
  const total = (kind: "all" | "repeated"): number => telling.reduce((sum, { data }) => sum + data[kind], 0);
  const isOverall = total("repeated") > Math.max(FEW.overall, total("all") / 2);
  return (place, connection) => {
    const [inPlace, own] = [byPlace.get(place), byConnection.get(connection)];
    if (!inPlace || !own) return 1;
    if (isOverall && own.data.all <= FEW.inConnection) return inPlace.upperQuartile;
    return own.data.repeated > Math.max(FEW.inConnection, own.data.all / 2) ? own.upperQuartile : 1;
  };
}
