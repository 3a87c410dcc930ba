import { bitsFor, type RamStyle } from "../lang/index.js";
import { geometryOf, type Geometry } from "./geometry.js";
import { LONGEST_UNIT_BYTES, type CoreParams } from "./params.js";

/** Everything that the blocks need to know of a configuration. */
export interface Plan extends CoreParams, Geometry {
  /** Whether two segments can be decided in consecutive cycles, so that tables need bypasses. */
  readonly backToBack: boolean;
  /** Of the RAMs with a word for each entry, and for each slot. */
  readonly entryStyle: RamStyle;
  readonly slotStyle: RamStyle;
  readonly bits: Readonly<
    Record<"lane" | "word" | "page" | "entry" | "slot" | "units" | "frameBytes" | "unitBytes", number>
  >;
}

export function planOf(params: CoreParams): Plan {
  const geometry = geometryOf(params);
  const lane = Math.log2(geometry.beatBytes);
  return {
    ...params,
    ...geometry,
    backToBack: geometry.lookupSpacing === 1,
    entryStyle: geometry.hasLargeTable ? "block" : "distributed",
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
