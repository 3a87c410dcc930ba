import type { Bundle } from "./bundle.js";
import { ElaborationError, here, type Origin } from "./errors.js";
import type { Expression } from "./expression.js";
import type { Stages } from "./stage.js";
import { Value } from "./value.js";

/** `result` is a child's output as its parent sees it; `word` is the read register of a RAM. */
export type SignalKind = "input" | "output" | "wire" | "register" | "result" | "word";

export interface Field {
  readonly name: string;
  readonly lsb: number;
  readonly width: number;
}

/** A named net of one module. */
export class Signal {
  readonly origin: Origin = here();
  readonly value: Value;
  /** A child's input is driven in its parent, and a result in the child. */
  driver?: Value;
  /** If `set` gives the value: the driver that it amounts to, and all that a register's statements read. */
  settings?: { readonly driver: Value; readonly reads: Value[] };
  enable?: Value;
  resetValue?: Value;
  ram?: Ram;
  /** Of a word that packs a record. */
  fields?: readonly Field[];

  constructor(
    readonly module: { readonly name: string; readonly reset: Value },
    readonly name: string,
    readonly width: number,
    public kind: SignalKind,
    stages?: Stages,
  ) {
    this.value = new Value(width, { kind: "signal", signal: this, args: [] }, stages);
  }

  /** Everything that this signal's value depends on, now or after a clock edge. */
  get sources(): Value[] {
    const { ram } = this;
    const ports = ram
      ? [ram.writeEnable, ram.writeAddress, ram.writeData, ram.readEnable, ram.readAddress]
      : [];
    const reset = this.resetValue && this.module.reset;
    const reads = this.settings?.reads ?? [];
    return [this.driver, this.enable, reset, ...ports, ...reads].filter((source) => source !== undefined);
  }

  get isClocked(): boolean {
    return this.kind === "register" || this.kind === "word";
  }
}

/**
 * In `distributed` RAM a read that collides with a write gives the old word. In `block` RAM what it gives must
 * not be used.
 */
export type RamStyle = "block" | "distributed";

export interface Ram {
  readonly name: string;
  readonly style: RamStyle;
  readonly writeEnable: Value;
  readonly writeAddress: Value;
  readonly writeData: Value;
  readonly readEnable: Value;
  readonly readAddress: Value;
  /** A word as the record that was written. */
  readonly fieldsOf: (word: Value) => Bundle;
}

export interface Property {
  readonly kind: "assert" | "assume" | "cover";
  readonly name: string;
  readonly condition: Value;
}

export interface Assertion {
  readonly name: string;
  readonly fails: Value;
}

export function signalOf(value: Expression): Signal {
  if (value.node.kind !== "signal") throw new ElaborationError("only a named wire or register can be driven");
  return value.node.signal as Signal;
}

/** The signals that the expressions read. */
export function signalsIn(values: readonly Expression[]): Signal[] {
  const seen = new Set(values);
  for (const value of seen) for (const arg of value.node.args) seen.add(arg);
  return [...seen].flatMap(({ node }) => (node.kind === "signal" ? [node.signal as Signal] : []));
}
