import {
  Concat,
  Constant,
  heldFor,
  If,
  Join,
  OneOf,
  range,
  type Fields,
  type Module,
  type Value,
} from "../../lang/index.js";
import { bytesOf, offsetOf, type HeaderTable } from "../layouts.js";
import type { AcceptedBeat } from "./ingress.js";

export const bigEndianWords = (data: Value): Value[] =>
  data.split(16).map((word) => Concat(...word.split(8)));

/** A header's 16-bit words, both as they pass and in the registers that keep them, a stage later. */
export type Captured = {
  /** Word k is in lane k, modulo their number, when bit k of `arrives` is set. */
  readonly data: Value;
  readonly arrives: Value;
  /** The header begins in this beat. */
  readonly starts: Value;
  /** Those that lie past the frame's end hold anything. */
  readonly words: readonly Value[];
};

/**
 * The rest of a frame from some header on, as its beats pass. The lanes are turned so that each word of the header
 * always comes in the same one, wherever the header starts.
 */
export class Passing {
  private constructor(
    private readonly m: Module,
    private readonly beatBytes: number,
    private readonly stream: Pick<Captured, "data" | "arrives">,
    /** The least offset in a frame at which this can start. */
    private readonly earliest: number,
  ) {}

  /** The first `bytes` of each frame. */
  static frame(m: Module, beat: AcceptedBeat, bytes: number): Passing {
    const beatBytes = beat.data.width / 8;
    const beats = Math.ceil(bytes / beatBytes);
    const position = m.register("position", beats, 1);
    m.update(position, If(beat.last, 1, Concat(position, Constant(0n, 1)).truncate(beats)), beat.valid);
    const isHere = m.wire("is_beat", If(beat.valid, position, 0));
    const arrives = Join(range(bytes / 2).map((word) => isHere.bit(Math.floor((2 * word) / beatBytes))));
    return new Passing(m, beatBytes, { data: beat.data, arrives }, 0).first(bytes);
  }

  /** The one that `selector` counts to. The selector must be right from the beat in which that one starts. */
  static choose(name: string, selector: Value, choices: readonly Passing[]): Passing {
    const [{ m, beatBytes }] = choices;
    const bytes = Math.min(...choices.map((choice) => choice.bytes));
    const streams = choices.map((choice) => choice.first(bytes).stream);
    const chosen = (part: "data" | "arrives"): Value =>
      OneOf(
        streams[0][part].width,
        streams.map((each, index) => [selector.eq(index), each[part]]),
      );
    const stream = m.wire(name, { data: chosen("data"), arrives: chosen("arrives") });
    return new Passing(m, beatBytes, stream, Math.min(...choices.map(({ earliest }) => earliest)));
  }

  get bytes(): number {
    return 2 * this.stream.arrives.width;
  }

  first(bytes: number): Passing {
    const { data, arrives } = this.stream;
    const stream = {
      data: data.truncate(Math.min(data.width, 8 * bytes)),
      arrives: arrives.truncate(bytes / 2),
    };
    return new Passing(this.m, this.beatBytes, stream, this.earliest);
  }

  after(bytes: number): Passing {
    const { data, arrives } = this.stream;
    const turn = 8 * (bytes % this.beatBytes);
    const stream = { data: Concat(data.truncate(turn), data.slice(turn)), arrives: arrives.slice(bytes / 2) };
    return new Passing(this.m, this.beatBytes, stream, this.earliest + bytes).first(this.bytes - bytes);
  }

  /** What follows a header whose length is the one that `selector` counts to. */
  skip(name: string, selector: Value, lengths: readonly number[]): Passing {
    return Passing.choose(
      name,
      selector,
      lengths.map((bytes) => this.after(bytes)),
    );
  }

  /** The same, a stage later. */
  piped(name: string): Passing {
    return new Passing(this.m, this.beatBytes, this.m.pipe(name, this.stream), this.earliest);
  }

  word(offset: number): Value {
    return bigEndianWords(this.stream.data)[(offset % this.beatBytes) / 2];
  }

  arrives(offset: number): Value {
    return this.stream.arrives.bit(offset / 2);
  }

  /** Gives each word its own register. One that does not `exist` is cleared with the first, as the frame may end before it. */
  capture(name: string, bytes: number, exists: (offset: number) => Value = () => Constant(1n, 1)): Captured {
    const offsets = range(bytes / 2).map((word) => 2 * word);
    const starts = this.arrives(0);
    const keep = (offset: number): Value =>
      this.m.pipe(
        `${name}_word${offset / 2}`,
        If(exists(offset), this.word(offset), 0),
        If(exists(offset), this.arrives(offset), starts),
      );
    return {
      data: this.first(bytes).stream.data,
      arrives: Join(offsets.map((offset) => this.arrives(offset).and(exists(offset)))),
      starts,
      words: offsets.map(keep),
    };
  }

  /** What was captured from `offset` on stays until the next frame can reach that, which saves copies of it. */
  held(value: Value, offset = 0): Value {
    return heldFor(value, Math.floor((this.earliest + offset) / this.beatBytes));
  }

  /** Captured words by their table. All of them must exist. */
  fields<T extends HeaderTable>(name: string, table: T, words: readonly Value[]): Fields<T> {
    const fields = this.m.unpack(name, Concat(...words.slice(0, bytesOf(table) / 2)), table);
    const held = Object.entries(fields as Record<string, Value>).map(([field, value]) => [
      field,
      this.held(value, offsetOf(table, field)),
    ]);
    return Object.fromEntries(held) as Fields<T>;
  }
}
