import type { Signal } from "./signal.js";
import type { Value } from "./value.js";

/** An arm with no `test` is the `else`. */
export interface Arm {
  readonly test?: Value;
  readonly body: Statement[];
}

/** What `set`, `when` and `in` recorded, for the printer. The arms of a `case` test constants. */
export type Statement =
  | { readonly kind: "set"; readonly target: Signal; readonly value: Value }
  | { readonly kind: "if"; readonly arms: Arm[] }
  | { readonly kind: "case"; readonly selector: Value; readonly arms: Arm[] };
