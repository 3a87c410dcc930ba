import { bitsFor, type RamStyle } from "../lang/index.js";
import { geometryOf, type Geometry } from "./geometry.js";
import { LONGEST_UNIT_BYTES, type CoreParams } from "./params.js";

/** When things are known about a frame, in cycles after its last beat was accepted. */
export interface Stages {
  readonly accepted: 1;
  /** It is kept or dropped. */
  readonly admitted: 2;
  /** Its header bytes are in the parser's registers. */
  readonly captured: 3;
  /** Its header fields are known, and the settings are sampled for it. */
  readonly parsed: 4;
  /** The length of its datagram is known. */
  readonly measured: 5;
  /** Its class is known, but for the checksums. */
  readonly classified: 7;
  /** It finds or takes an entry in the flow table. */
  readonly lookup: number;
  /** The number of that entry is known. */
  readonly entry: number;
  /** Its checksums are known to be right or wrong. */
  readonly verified: number;
  /** It joins, opens or leaves alone. */
  readonly decide: number;
  /** The decision is in registers. */
  readonly decided: number;
}

/** Everything that the blocks need to know of a configuration. */
export interface Plan extends CoreParams, Geometry {
  readonly stages: Stages;
  /** Whether two segments can be decided in consecutive cycles, so that tables need bypasses. */
  readonly backToBack: boolean;
  readonly slotStyle: RamStyle;
  readonly bits: Readonly<
    Record<"lane" | "word" | "page" | "entry" | "slot" | "units" | "frameBytes" | "unitBytes", number>
  >;
}

export function planOf(params: CoreParams): Plan {
  const geometry = geometryOf(params);
  const lane = Math.log2(geometry.beatBytes);
  // The checksum sets the pace: masking, an adder tree over half as many words as lanes, and three more steps.
  const verified = 7 + (lane - 1) + 3;
  const decide = verified + 1;
  return {
    ...params,
    ...geometry,
    stages: {
      accepted: 1,
      admitted: 2,
      captured: 3,
      parsed: 4,
      measured: 5,
      classified: 7,
      lookup: decide - 5,
      entry: decide - 3,
      verified,
      decide,
      decided: decide + 1,
    },
    backToBack: geometry.lookupSpacing === 1,
    slotStyle: geometry.slots > 64 ? "block" : "distributed",
    bits: {
      lane,
      word: Math.log2(geometry.pageBytes) - lane,
      page: Math.log2(geometry.pages),
      entry: bitsFor(params.flows - 1),
      slot: Math.log2(geometry.slots),
      units: bitsFor(params.flows),
      frameBytes: bitsFor(params.maxFrame),
      unitBytes: bitsFor(LONGEST_UNIT_BYTES),
    },
  };
}
