import { CheckFailure } from "../../tools/index.js";
import { connectionName, connectionOf, type InputFrame } from "../model/index.js";

export type CheckName =
  /** A byte or a metadata field of an output frame, or a frame too many or too few. */
  | "output"
  /** What the trace wires say of a frame. */
  | "decision"
  | "drop"
  /** The receive queue that a frame went to. */
  | "queue"
  | "timer"
  | "room"
  | "flush"
  | "settings"
  /** A register or counter read at the end. */
  | "register"
  /** A rule of AXI, of the metadata or of `idle`. */
  | "port"
  | "watchdog";

/** The Verilog did something that the model or the contract does not allow. */
export class Mismatch extends CheckFailure {
  /** The number of the input frame concerned; of a unit, the first. */
  readonly frame: number | undefined;
  readonly connection: string | undefined;

  constructor(
    readonly check: CheckName,
    readonly cycle: number,
    problem: string,
    subject?: InputFrame & { readonly connection?: string },
    readonly field?: string,
  ) {
    const key = subject && (subject.connection ?? connectionOf(subject.bytes));
    const connection = key && connectionName(key);
    const frame = subject ? `, frame ${subject.number}` : "";
    super(`Cycle ${cycle}${frame}${connection ? ` (${connection})` : ""}: ${problem}.`);
    this.frame = subject?.number;
    this.connection = connection;
  }
}
