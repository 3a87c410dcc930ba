import {
  fromLayout,
  inStage,
  mapBundle,
  withStages,
  zipBundles,
  type Bundle,
  type Fields,
  type Layout,
} from "./bundle.js";
import { ElaborationError } from "./errors.js";
import { isIdentifier } from "./identifiers.js";
import { Signal, signalOf, signalsIn, type SignalKind } from "./signal.js";
import { later, sharedStages, type Stages } from "./stage.js";
import { adviceOn, Constant, EmptySlice, sized, type Operand, type Value } from "./value.js";

/** For a top module whose surroundings dictate other names than `clk` and `rst`. */
export interface Clocking {
  readonly clock: string;
  readonly reset: string;
  readonly resetIsLow?: boolean;
}

/** The ports, wires and registers of a module. It has one clock, `clk`, and one synchronous reset, `rst`. */
export class Scope {
  readonly signals = new Map<string, Signal>();
  readonly reset: Value;
  /** Every name that the author has taken. */
  readonly names = new Set<string>();
  /** Whether the body of a `when` or of a state is being built. */
  protected isInBranch = false;

  constructor(
    readonly name: string,
    readonly clocking: Clocking = { clock: "clk", reset: "rst" },
  ) {
    if (!isIdentifier(name)) throw new ElaborationError(`"${name}" is not a Verilog identifier`);
    this.claim(clocking.clock);
    const reset = this.declare(clocking.reset, 1, "input");
    this.reset = clocking.resetIsLow ? reset.not() : reset;
  }

  input<L extends Layout>(name: string, layout: L): Fields<L> {
    return fromLayout(layout, name, (width, leaf) => this.declare(leaf, width, "input"));
  }

  /** A wire that already has the output's name becomes the output. */
  output<B extends Bundle>(name: string, values: B): B {
    return mapBundle(values, name, (value, leaf) => {
      if (value instanceof EmptySlice) throw new ElaborationError(`${leaf} has no bits; ${adviceOn(value)}`);
      const wire = this.signals.get(leaf);
      if (wire?.value.node !== value.node || wire.kind !== "wire") return this.define(leaf, value, "output");
      wire.kind = "output";
      return value;
    });
  }

  /** Names an expression. */
  wire<B extends Bundle>(name: string, values: B): B {
    return mapBundle(values, name, (value, leaf) =>
      value.constant === undefined ? this.define(leaf, value, "wire") : value,
    );
  }

  /** A wire that is read before `drive` gives its value: the way to feed back. Its driver must be in `stage`, if given. */
  forward<L extends Layout>(name: string, layout: L, stage?: number): Fields<L> {
    const stages = stage === undefined ? undefined : { first: stage, last: stage };
    return fromLayout(layout, name, (width, leaf) => this.declare(leaf, width, "wire", stages));
  }

  /** A forward wire with the widths of `example`. */
  forwardLike<B extends Bundle>(name: string, example: B): B {
    return mapBundle(example, name, ({ width }, leaf) => this.declare(leaf, width, "wire"));
  }

  drive<B extends Bundle>(wires: B, values: B): void {
    zipBundles(wires, values, (wire, value) => {
      sharedStages([wire, value]);
      return this.attach(this.unconditional(wire), value, "wire", "output");
    });
  }

  /** State, in no stage, named `<name>_reg`. `update` or `set` gives its next value. Without `reset` it has none. */
  register<L extends Layout>(name: string, layout: L, reset?: bigint | number): Fields<L> {
    return fromLayout(layout, name, (width, leaf) => this.declareRegister(leaf, width, reset));
  }

  /** A register with the widths of `example`. */
  registerLike<B extends Bundle>(name: string, example: B, reset?: bigint | number): B {
    return mapBundle(example, name, ({ width }, leaf) => this.declareRegister(leaf, width, reset));
  }

  /** Returns the registers as the stage after `next` sees them. */
  update<B extends Bundle>(registers: B, next: B, enable?: Value): B {
    return zipBundles(registers, next, (register, value) => {
      if (enable && enable.constant !== 1n && register.width > 0)
        signalOf(register).enable = this.own(enable, 1);
      const stage = later(sharedStages(enable ? [value, enable] : [value]))?.first;
      this.attach(this.unconditional(register), value, "register");
      return stage === undefined ? withStages(register, undefined) : inStage(register, stage);
    });
  }

  protected declareRegister(name: string, width: number, reset?: bigint | number, stages?: Stages): Value {
    const register = this.declare(`${name}_reg`, width, "register", stages);
    if (width > 0 && reset !== undefined) signalOf(register).resetValue = Constant(reset, width);
    return register;
  }

  protected claim(name: string): string {
    if (!isIdentifier(name)) throw new ElaborationError(`"${name}" is not a Verilog identifier`);
    if (this.names.has(name)) throw new ElaborationError(`${this.name} already has something named ${name}`);
    this.names.add(name);
    return name;
  }

  protected declare(name: string, width: number, kind: SignalKind, stages?: Stages): Value {
    if (width <= 0 || !Number.isInteger(width)) return Constant(0n, width);
    const signal = new Signal(this, this.claim(name), width, kind, stages);
    this.signals.set(name, signal);
    return signal.value;
  }

  protected define(name: string, value: Value, kind: SignalKind): Value {
    return this.attach(this.declare(name, value.width, kind, value.stages), value, kind);
  }

  /** Checks the width, and that no signal reaches in from another module without a port. */
  protected own(operand: Operand, width: number = (operand as Value).width): Value {
    const value = sized(operand, width);
    const stranger = signalsIn([value]).find((signal) => signal.module !== this);
    if (stranger) {
      throw new ElaborationError(`${stranger.name} belongs to ${stranger.module.name}, not to ${this.name}`);
    }
    return value;
  }

  private unconditional(target: Value): Value {
    if (!this.isInBranch || target.width === 0) return target;
    const { name } = signalOf(target);
    throw new ElaborationError(`${name} would ignore the condition around it; use set, or move it out`);
  }

  private attach(target: Value, value: Value, ...kinds: SignalKind[]): Value {
    const driver = this.own(value, target.width);
    if (target.width === 0) return target;
    const signal = signalOf(this.own(target));
    if (!kinds.includes(signal.kind)) throw new ElaborationError(`${signal.name} is no ${kinds[0]}`);
    if (signal.driver) throw new ElaborationError(`${signal.name} has two drivers`);
    signal.driver = driver;
    return target;
  }
}
