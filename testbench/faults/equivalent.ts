import type { Hardware } from "../../hdl/rsc/params.js";
import type { Fault } from "./plant.js";

interface Equivalence extends Pick<Fault, "signal" | "change"> {
  readonly why: string;
  /** Without this, it holds for every core. */
  readonly holdsFor?: (hardware: Hardware) => boolean;
}

const SET_BY_RESET = "in its reset value, 1'b0 became 1'b1";

/** Faults that no test can catch, because the ports behave the same in every cycle. */
const EQUIVALENT: readonly Equivalence[] = [
  {
    signal: "pager.release_has_chain_reg",
    change: "in its driver, done_last_reg & ~is_in_unit became done_last_reg",
    why: "Only the last beat of a unit's first frame differs, if that has a page of trailer, and that beat releases nothing.",
  },
  {
    signal: "flow_table.round_left_reg",
    change: "in its reset value, 5'd0 became 5'd1",
    why: "Outside a round the count stands still, and only a count above 1 starts one.",
  },
  ...["s16", "s17"].map((stage) => ({
    signal: `page_budget.sweeps_all_${stage}_reg`,
    change: SET_BY_RESET,
    why: "Just after reset it clears a count that is still 0.",
  })),
  ...["dispatcher.job_opens_reg", "pager.done_starts_unit_reg"].map((signal) => ({
    signal,
    change: SET_BY_RESET,
    why: "Just after reset it writes the record of a free slot, which the unit that gets the slot writes again.",
  })),
  {
    signal: "evictor.evicts_for_table_reg",
    change: SET_BY_RESET,
    why: "Just after reset it asks once for an eviction, and no unit is open.",
  },
  {
    signal: "registers.reads_0x4_reg",
    change: SET_BY_RESET,
    why: "Just after reset it selects a word that no read takes.",
  },
  {
    signal: "egress_queue.almost_full_reg",
    change: SET_BY_RESET,
    why: "It lasts one cycle after reset, when no beat is on its way.",
  },
  {
    signal: "egress_queue.busy",
    change: "in its driver, has_words_reg | fetched_reg | fetched_reg became has_words_reg | fetched_reg",
    why: "The two expressions are equal.",
  },
  {
    signal: "ledger_free_slots_queue.has_words_reg",
    change: "in its driver, has_words_reg & ~advance became has_words_reg",
    why: "It differs only when the last free slot is fetched, and the ledger stops lending with five left.",
    holdsFor: ({ dataWidth }) => dataWidth === 64,
  },
];

/** Why a fault changes nothing, if that is known. */
export function whyEquivalent(hardware: Hardware, { signal, change }: Fault): string | undefined {
  return EQUIVALENT.find(
    (known) => known.signal === signal && known.change === change && (known.holdsFor?.(hardware) ?? true),
  )?.why;
}
