import { hash } from "node:crypto";
import { join } from "node:path";
import { ETHER_TYPE, PROTOCOL } from "../packets/segment.js";
import { Buckets } from "./buckets.js";
import type { Census } from "./census.js";
import { datagramOf, networkLayer, type Datagram } from "./ip.js";
import type { CapturedFrame, CaptureInterface } from "./record.js";

const FRAMES_IN_BUCKET = 1 << 15;
/** The most holds the checksums of a tunnel's inner headers; the least, an IPv4 ID and a sequence number. */
const COMPARED_BYTES = { least: 28, most: 256 };
const ARP_BYTES = 28;
const MOST_HIDDEN_LAYERS = 6;
const FEW_COPIES = 16;
const KIND = { other: 0, tcp: 1, tcpData: 2 };

/** How often each interface, by its rank, recorded one content. */
type Counts = Map<number, number>;

function increment(counts: Counts, key: number): number {
  const count = (counts.get(key) ?? 0) + 1;
  counts.set(key, count);
  return count;
}

function kindOf(frame: Buffer, datagram: Datagram | undefined): number {
  if (datagram?.protocol !== PROTOCOL.tcp) return KIND.other;
  const { payload, end = 0 } = datagram;
  return end > payload + 4 * (frame[payload + 12] >> 4) ? KIND.tcpData : KIND.tcp;
}

/**
 * Finds the frames that only repeat what another interface recorded, however far away in the file. The nth frame
 * with some content is the same frame on every interface, so a retransmission stays even if no bit of it differs.
 * What is known of each frame waits in files, and is read back a bucket at a time.
 */
export class Copies {
  private readonly ranked: readonly CaptureInterface[];
  private readonly ranks: ReadonlyMap<string, number>;
  private readonly comparedBytes: number;
  /** By content: a digest, the interface's rank, the frame's number, and its kind. */
  private readonly sightings: Buckets;
  /** By number. */
  private readonly copies: Buckets;
  private readonly found = { frames: 0, copies: 0, isTcp: false };
  private loaded = { bucket: -1, numbers: new Set<number>() };

  constructor(census: Census, scratch: string) {
    this.ranked = census.ranked;
    this.ranks = new Map(this.ranked.map(({ id }, rank) => [id, rank]));
    this.comparedBytes = Math.max(COMPARED_BYTES.least, Math.min(COMPARED_BYTES.most, census.shortestCut));
    const buckets = Math.floor(census.lastNumber / FRAMES_IN_BUCKET) + 1;
    this.sightings = new Buckets(join(scratch, "sightings"), buckets, 4);
    this.copies = new Buckets(join(scratch, "copies"), buckets, 1);
  }

  get arePossible(): boolean {
    return this.ranked.length > 1 || this.ranked.some(({ isAny }) => isAny);
  }

  add({ bytes, number, interface: source }: CapturedFrame): void {
    const rank = source && this.ranks.get(source.id);
    if (rank === undefined) return;
    const datagram = datagramOf(bytes);
    const { etherType, start } = networkLayer(bytes);
    const end = datagram?.end ?? (etherType === ETHER_TYPE.arp ? start + ARP_BYTES : Infinity);
    const digest = hash(
      "sha1",
      bytes.subarray(start - 2, Math.min(end, start + this.comparedBytes)),
      "buffer",
    );
    const row = [digest.readUIntBE(0, 6), rank, number, kindOf(bytes, datagram)];
    this.found.frames++;
    this.sightings.add(digest.readUInt32BE(6) % this.sightings.count, row);
  }

  /** After the last `add`: of each frame, keeps the copy on the interface that ranks first. */
  settle(): void {
    const layers = this.hiddenLayers();
    const layersOf = (rank: number): number => (this.ranked[rank].isAny ? layers : 1);
    for (let bucket = 0; bucket < this.sightings.count; bucket++) {
      const totals = this.countsIn(bucket, () => true);
      const soFar = new Map<number, Counts>();
      this.sightings.forEach(bucket, ([content, rank, number, kind]) => {
        const counts = soFar.get(content) ?? new Map();
        soFar.set(content, counts);
        const earlier = (increment(counts, rank) - 1) / layersOf(rank);
        let isCopy = !Number.isInteger(earlier);
        for (const [other, total] of totals.get(content) ?? [])
          isCopy ||= other < rank && total / layersOf(other) > earlier;
        if (!isCopy) return;
        this.copies.add(Math.floor(number / FRAMES_IN_BUCKET), [number]);
        this.found.copies++;
        this.found.isTcp ||= kind !== KIND.other;
      });
    }
  }

  /** A few equal frames that are not TCP are no sign of layers: separate links hear the same broadcasts. */
  get showLayers(): boolean {
    const { frames, copies, isTcp } = this.found;
    return isTcp || copies >= Math.min(FEW_COPIES, frames / 3);
  }

  /** Quick when asked in the order of the numbers. */
  has(number: number): boolean {
    const bucket = Math.floor(number / FRAMES_IN_BUCKET);
    if (bucket !== this.loaded.bucket) {
      this.loaded = { bucket, numbers: new Set() };
      this.copies.forEach(bucket, ([copy]) => this.loaded.numbers.add(copy));
    }
    return this.loaded.numbers.has(number);
  }

  private countsIn(bucket: number, isCounted: (row: Float64Array) => boolean): Map<number, Counts> {
    const byContent = new Map<number, Counts>();
    this.sightings.forEach(bucket, (row) => {
      if (!isCounted(row)) return;
      const counts = byContent.get(row[0]) ?? new Map();
      byContent.set(row[0], counts);
      increment(counts, row[1]);
    });
    return byContent;
  }

  /** Where the file does not name the interfaces: the number of times that most TCP data was recorded. */
  private hiddenLayers(): number {
    if (!this.ranked.some(({ isAny }) => isAny)) return 1;
    const byTimes: Counts = new Map();
    let all = 0;
    for (let bucket = 0; bucket < this.sightings.count; bucket++) {
      const data = this.countsIn(
        bucket,
        ([, rank, , kind]) => kind === KIND.tcpData && this.ranked[rank].isAny === true,
      );
      for (const counts of data.values()) increment(byTimes, Math.max(...counts.values()));
      all += data.size;
    }
    // One segment that comes twice is more likely a retransmission.
    const usual = [...byTimes].find(
      ([times, count]) => count > Math.max(1, all / 2) && times <= MOST_HIDDEN_LAYERS,
    );
    return usual?.[0] ?? 1;
  }
}
