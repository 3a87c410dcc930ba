// What deciding needs of a flow table. A table and the joiner form a loop, so a table is placed in two steps.
import type { Module, Value } from "../../lang/index.js";
import type { Plan } from "../plan.js";
import type { EntryEvent } from "../records.js";
import type { Verdict } from "../seam.js";
import type { TimeoutInputs } from "./clock.js";
import type { EvictorOutputs } from "./evictor.js";
import type { JoinerOutputs } from "./joiner.js";

export type Lookup = Readonly<Record<"valid" | "wantsEntry", Value>>;

export interface TableRequest {
  readonly hash: Value;
  readonly lookup: Lookup;
  /** The first stage in which the frame can be decided. */
  readonly ready: number;
}

export interface TableFeedback extends Pick<TimeoutInputs, "timeouts"> {
  readonly joined: JoinerOutputs;
  readonly causes: EvictorOutputs;
  readonly counts: Readonly<Record<"sweeps" | "openUnits", Value>>;
}

export interface TableResult extends Pick<Verdict, "swept"> {
  /** What the verdict calls the frame's entry. */
  readonly entry: Value;
  readonly evictedEntry: Value;
  /** A unit is about to be evicted, perhaps for the buffer's sake. */
  readonly willEvict: Value;
}

export interface Table {
  /** The stage in which a frame gets its entry. */
  readonly stage: number;
  readonly found: EntryEvent;
  readonly isOpen: Value;
  /** A frame has just found no free entry. */
  readonly foundFull: Value;
  /** It took the entry of another connection instead. */
  readonly displaces: Value;
  closeLoop(feedback: TableFeedback): TableResult;
}

export type PlaceTable = (top: Module, plan: Plan, request: TableRequest) => Table;
