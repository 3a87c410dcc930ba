import { hash } from "node:crypto";
import { join } from "node:path";
import { PROTOCOL } from "../packets/segment.js";
import { Buckets } from "./buckets.js";
import type { Census } from "./census.js";
import { contentDigest, pathOf } from "./fingerprint.js";
import { hiddenLayers, type Repeats } from "./hidden-layers.js";
import type { CapturedFrame } from "./record.js";
import { connectionIn, payloadBytes, viewOf } from "./view.js";

const FRAMES_IN_BUCKET = 1 << 15;
/** The least holds an IPv4 ID and a sequence number; the most, enough payload to tell datagrams apart. */
const COMPARED_BYTES = { least: 28, most: 256 };
const MOST_PATHS = 1 << 16;
/** A host records its copies within this time, or in a row. A sender's timer runs longer. */
const LONGEST_COPY_LAG_US = 1000;
const FEW_COPIES = 16;
const KIND = { tcp: 1, data: 2 };

/** How often one place recorded one content. */
interface Sightings {
  total: number;
  judged: number;
  readonly first: { readonly number: number; readonly us: number };
  readonly kind: number;
  readonly connection: number;
  isSoonRepeated: boolean;
}

/**
 * Finds the frames that only repeat a packet which was recorded in another place, however far away in the file.
 * A place is an interface, or with `byPath` each way in which packets reach one. The nth frame with some content is
 * the same packet in every place, so a retransmission stays even if no bit of it differs.
 * What is known of each frame waits in files, and is read back a bucket at a time.
 */
export class Copies {
  readonly arePossible: boolean;
  private readonly ranks: ReadonlyMap<string | undefined, number>;
  private readonly paths = new Map<string, number>();
  /** The places that may stand for several, which the file does not tell apart. */
  private readonly layered = new Set<number>();
  private readonly comparedBytes: number;
  /** By content: a digest, the place, and the frame's number, kind, connection and time. */
  private readonly sightings: Buckets;
  /** By number. */
  private readonly copies: Buckets;
  private readonly found = { frames: 0, copies: 0, isTcp: false };
  private loaded = { bucket: -1, numbers: new Set<number>() };

  constructor(
    census: Census,
    scratch: string,
    private readonly byPath: boolean,
  ) {
    const { ranked } = census;
    this.arePossible = byPath || ranked.length > 1 || ranked.some(({ isAny }) => isAny);
    this.ranks = new Map(ranked.map(({ id }, rank) => [id, rank]));
    this.comparedBytes = Math.max(COMPARED_BYTES.least, Math.min(COMPARED_BYTES.most, census.shortestCut));
    const buckets = Math.floor(census.lastNumber / FRAMES_IN_BUCKET) + 1;
    this.sightings = new Buckets(join(scratch, "sightings"), buckets, 6);
    this.copies = new Buckets(join(scratch, "copies"), buckets, 1);
  }

  add({ bytes, number, timeNs = 0n, interface: source }: CapturedFrame): void {
    const rank = this.ranks.get(source?.id) ?? (this.byPath ? this.ranks.size : undefined);
    if (rank === undefined) return;
    const view = viewOf(bytes);
    const place = rank * MOST_PATHS + (this.byPath ? this.pathNumber(pathOf(bytes, view)) : 0);
    if (this.byPath || source?.isAny) this.layered.add(place);
    const isTcp = view?.packet.protocol === PROTOCOL.tcp;
    const kind = (isTcp ? KIND.tcp : 0) | (view && payloadBytes(bytes, view.packet) > 0 ? KIND.data : 0);
    const digest = contentDigest(bytes, view, this.comparedBytes);
    // Sixteen bits of a hash stand for the connection, which bounds the memory.
    const key = `${place} ${view && connectionIn(bytes, view.packet)}`;
    const connection = this.layered.has(place) ? hash("sha1", key, "buffer").readUInt16BE() : 0;
    const row = [digest.readUIntBE(0, 6), place, number, kind, connection, Number(timeNs / 1000n)];
    this.found.frames++;
    this.sightings.add(digest.readUInt32BE(6) % this.sightings.count, row);
  }

  /** After the last `add`: of each packet, keeps the copy in the place that ranks first. */
  settle(): void {
    const layersOf = hiddenLayers(this.repeats());
    for (let bucket = 0; bucket < this.sightings.count; bucket++) {
      const byContent = this.sightingsIn(bucket);
      this.sightings.forEach(bucket, ([content, place, number, kind, connection]) => {
        const places = byContent.get(content) as Map<number, Sightings>;
        const earlier = (places.get(place) as Sightings).judged++ / layersOf(place, connection);
        let isCopy = !Number.isInteger(earlier);
        for (const [other, seen] of places)
          isCopy ||= other < place && seen.total / layersOf(other, seen.connection) > earlier;
        if (!isCopy) return;
        this.copies.add(Math.floor(number / FRAMES_IN_BUCKET), [number]);
        this.found.copies++;
        this.found.isTcp ||= (kind & KIND.tcp) !== 0;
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

  /** Paths rank in the order in which they first appear. Past the limit they share the last rank. */
  private pathNumber(path: string): number {
    if (!this.paths.has(path) && this.paths.size < MOST_PATHS - 1) this.paths.set(path, this.paths.size);
    return this.paths.get(path) ?? MOST_PATHS - 1;
  }

  /** By content, then by place. */
  private sightingsIn(bucket: number): Map<number, Map<number, Sightings>> {
    const byContent = new Map<number, Map<number, Sightings>>();
    this.sightings.forEach(bucket, ([content, place, number, kind, connection, us]) => {
      const places = byContent.get(content) ?? new Map<number, Sightings>();
      const seen = places.get(place) ?? {
        total: 0,
        judged: 0,
        first: { number, us },
        kind,
        connection,
        isSoonRepeated: false,
      };
      if (++seen.total === 2)
        seen.isSoonRepeated =
          number === seen.first.number + 1 || Math.abs(us - seen.first.us) <= LONGEST_COPY_LAG_US;
      byContent.set(content, places.set(place, seen));
    });
    return byContent;
  }

  private *repeats(): Generator<Repeats> {
    for (let bucket = 0; bucket < this.sightings.count && this.layered.size > 0; bucket++) {
      for (const places of this.sightingsIn(bucket).values()) {
        for (const [place, { total, kind, connection, isSoonRepeated }] of places) {
          if (!this.layered.has(place)) continue;
          const [isTcp, hasData] = [(kind & KIND.tcp) !== 0, (kind & KIND.data) !== 0];
          yield { place, connection, isTcp, hasData, times: isSoonRepeated ? total : 1 };
        }
      }
    }
  }
}
