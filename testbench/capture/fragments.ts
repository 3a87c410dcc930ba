import type { Fragment } from "./ip.js";

/** What was stored of a datagram's payload, and how much more there was. */
export interface Payload {
  readonly bytes: Buffer;
  readonly missingBytes: number;
}

type Piece = Fragment & Payload;

const MOST_OPEN_DATAGRAMS = 256;
const MOST_PIECES = 64;

const endOf = ({ offset, bytes, missingBytes }: Piece): number => offset + bytes.length + missingBytes;

/** Nothing while a piece is missing. The bytes stop where the first piece that was cut does. */
function joined(pieces: readonly Piece[]): Payload | undefined {
  const isChain = pieces.every(({ offset }, index) => offset === (index > 0 ? endOf(pieces[index - 1]) : 0));
  const last = pieces[pieces.length - 1];
  if (!isChain || !last.isLast) return undefined;
  const cut = pieces.find(({ missingBytes }) => missingBytes > 0) ?? last;
  const stored = cut.offset + cut.bytes.length;
  const bytes = Buffer.concat(
    pieces.map((piece) => piece.bytes),
    stored,
  );
  return { bytes, missingBytes: endOf(last) - stored };
}

/** Puts IP fragments together, in whatever order they come. */
export class Reassembler {
  private readonly open = new Map<string, Piece[]>();
  private abandoned = 0;

  get incomplete(): number {
    return this.abandoned + this.open.size;
  }

  /** Gives the whole payload when this fragment completes it. */
  add(sender: string, fragment: Fragment, payload: Payload): Payload | undefined {
    const key = `${fragment.id} ${sender}`;
    const others = this.open.get(key)?.filter(({ offset }) => offset !== fragment.offset) ?? [];
    const pieces = [...others, { ...fragment, ...payload }].sort((a, b) => a.offset - b.offset);
    const whole = joined(pieces);
    if (whole) this.open.delete(key);
    else this.open.set(key, pieces.slice(0, MOST_PIECES));
    if (this.open.size > MOST_OPEN_DATAGRAMS) {
      const [oldest] = this.open.keys();
      this.open.delete(oldest);
      this.abandoned++;
    }
    return whole;
  }
}
