import {
  fromLayout,
  leavesOf,
  mapBundle,
  pack,
  zipBundles,
  type Bundle,
  type Fields,
  type Layout,
} from "./bundle.js";
import { ElaborationError } from "./errors.js";
import { isIdentifier } from "./identifiers.js";
import { Constant } from "./operators.js";
import { Signal, signalOf, signalsIn, type Property, type RamStyle, type SignalKind } from "./signal.js";
import { sized, type Operand, type Value } from "./value.js";

export interface RamPorts<B extends Bundle> {
  readonly style: RamStyle;
  readonly write: { readonly enable: Value; readonly address: Value; readonly data: B };
  readonly read: { readonly enable?: Value; readonly address: Value };
}

/** For a top module whose surroundings dictate other names than `clk` and `rst`. */
export interface Clocking {
  readonly clock: string;
  readonly reset: string;
  readonly resetIsLow?: boolean;
}

/** One Verilog module under construction. It has one clock, `clk`, and one synchronous reset, `rst`. */
export class Module {
  readonly signals = new Map<string, Signal>();
  readonly children = new Map<string, Module>();
  /** For proofs: each child's inputs as it sees them, and its outputs as this module does. */
  readonly childPorts = new Map<string, { readonly inputs: Bundle; readonly outputs: Bundle }>();
  readonly properties: Property[] = [];
  /** Signals that stay in the Verilog although nothing reads them. */
  readonly kept: Value[] = [];
  readonly reset: Value;
  /** Printed above the module. */
  description = "";
  /** Every name that the author has taken. */
  readonly names = new Set<string>();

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
      const wire = this.signals.get(leaf);
      if (wire?.value !== value || wire.kind !== "wire") return this.define(leaf, value, "output");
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

  /** A wire that is read before `drive` gives its value: the way to feed back. */
  forward<L extends Layout>(name: string, layout: L): Fields<L> {
    return fromLayout(layout, name, (width, leaf) => this.declare(leaf, width, "wire"));
  }

  drive<B extends Bundle>(wires: B, values: B): void {
    zipBundles(wires, values, (wire, value) => this.connect(wire, value, "wire", "output"));
  }

  /** A register named `<name>_reg`, to which `update` gives its next value. Without `reset` it has none. */
  register<L extends Layout>(name: string, layout: L, reset?: bigint | number): Fields<L> {
    return fromLayout(layout, name, (width, leaf) => {
      const register = this.declare(`${leaf}_reg`, width, "register");
      if (width > 0 && reset !== undefined) signalOf(register).resetValue = Constant(reset, width);
      return register;
    });
  }

  update<B extends Bundle>(registers: B, next: B, enable?: Value): void {
    zipBundles(registers, next, (register, value) => {
      if (enable && enable.constant !== 1n && register.width > 0)
        signalOf(register).enable = this.own(enable, 1);
      return this.connect(register, value, "register");
    });
  }

  /** `values` one cycle later, with no reset: for data. */
  pipe<B extends Bundle>(name: string, values: B, enable?: Value): B {
    return mapBundle(values, name, (value, leaf) => {
      if (value.constant !== undefined) return value;
      const register = this.register(leaf, value.width);
      this.update(register, value, enable);
      return register;
    });
  }

  /** `values` one cycle later, and 0 after reset: for control. */
  pipeWithReset<B extends Bundle>(name: string, values: B, enable?: Value): B {
    return mapBundle(values, name, (value, leaf) => {
      if (value.constant === 0n) return value;
      const register = this.register(leaf, value.width, 0n);
      this.update(register, value, enable);
      return register;
    });
  }

  /** A RAM with a word for every address. Returns the word read, one cycle after its address. */
  ram<B extends Bundle>(name: string, { style, write, read }: RamPorts<B>): B {
    const stored = pack([...leavesOf(write.data).values()].filter((field) => field.constant === undefined));
    if (stored.width === 0) return write.data;
    if (write.address.width === 0) throw new ElaborationError("a RAM needs an address of at least one bit");
    const word = this.declare(`${name}_word_reg`, stored.width, "word");
    const fieldsOf = (packed: Value): B => {
      let lsb = stored.width;
      return mapBundle(write.data, "", (field) =>
        field.constant === undefined ? packed.slice((lsb -= field.width), field.width) : field,
      );
    };
    signalOf(word).ram = {
      name: this.claim(`${name}_ram`),
      style,
      writeEnable: this.own(write.enable, 1),
      writeAddress: this.own(write.address),
      writeData: this.own(stored),
      readEnable: this.own(read.enable ?? 1n, 1),
      readAddress: this.own(read.address, write.address.width),
      fieldsOf,
    };
    const fields = fieldsOf(word);
    return fields === word ? fields : this.wire(name, fields);
  }

  /**
   * Builds a child module, `<this module's name>_<name>`, whose ports are `inputs` and what `build` returns.
   * Constants pass in and out without a port.
   */
  child<I extends Bundle, O extends Bundle>(name: string, inputs: I, build: (m: Module, inputs: I) => O): O {
    const child = new Module(`${this.name}_${name}`);
    this.children.set(this.claim(name), child);
    signalOf(child.reset).driver = this.reset;
    const ports = mapBundle(inputs, "", (value, leaf) => {
      if (value.constant !== undefined) return value;
      const port = child.declare(leaf, value.width, "input");
      signalOf(port).driver = this.own(value);
      return port;
    });
    const outputs = mapBundle(build(child, ports), "", (value, leaf) => this.raise(name, child, leaf, value));
    this.childPorts.set(name, { inputs: ports, outputs });
    return outputs;
  }

  /** Places a finished module under its own name. Its inputs and outputs go by their Verilog names. */
  instance(name: string, child: Module, inputs: Readonly<Record<string, Value>>): Record<string, Value> {
    this.children.set(this.claim(name), child);
    const drivers: Record<string, Value | undefined> = { [child.clocking.reset]: this.reset, ...inputs };
    const outputs: Record<string, Value> = {};
    for (const port of child.signals.values()) {
      if (port.kind === "input") {
        const driver = drivers[port.name];
        if (!driver) throw new ElaborationError(`${name}.${port.name} has no driver`);
        port.driver = this.own(driver, port.width);
      } else if (port.kind === "output") {
        outputs[port.name] = this.declare(`${name}_${port.name}`, port.width, "result");
        signalOf(outputs[port.name]).driver = port.value;
      }
    }
    return outputs;
  }

  /** A signal below this module, as `child.grandchild.signal`. It gains ports on the way up; meant for proofs. */
  peek(path: string): Value {
    const [name, ...below] = path.split(".");
    const child = this.children.get(name);
    const found = this.signals.get(below.length === 0 ? name : `${name}_peek_${below.join("_")}`);
    if (found) return found.value;
    if (!child || below.length === 0) throw new ElaborationError(`${this.name} has no signal ${path}`);
    return this.raise(name, child, `peek_${below.join("_")}`, child.peek(below.join(".")));
  }

  /** Names values and keeps them in the Verilog, for a bench to read. */
  expose(name: string, values: Bundle): void {
    mapBundle(values, name, (value, leaf) => {
      const wire = this.define(leaf, value, "wire");
      this.kept.push(wire);
      return wire;
    });
  }

  /** States something about every cycle, reset included. Printed under `ifdef FORMAL`. */
  property(kind: Property["kind"], name: string, condition: Value): void {
    this.properties.push({ kind, name: this.claim(name), condition: this.own(condition, 1) });
  }

  private raise(instance: string, child: Module, port: string, value: Value): Value {
    if (value.constant !== undefined) return value;
    const result = this.declare(`${instance}_${port}`, value.width, "result");
    signalOf(result).driver = child.output(port, value);
    return result;
  }

  private claim(name: string): string {
    if (!isIdentifier(name)) throw new ElaborationError(`"${name}" is not a Verilog identifier`);
    if (this.names.has(name)) throw new ElaborationError(`${this.name} already has something named ${name}`);
    this.names.add(name);
    return name;
  }

  private declare(name: string, width: number, kind: SignalKind): Value {
    if (width <= 0 || !Number.isInteger(width)) return Constant(0n, width);
    const signal = new Signal(this, this.claim(name), width, kind);
    this.signals.set(name, signal);
    return signal.value;
  }

  private define(name: string, value: Value, kind: SignalKind): Value {
    return this.connect(this.declare(name, value.width, kind), value, kind);
  }

  private connect(target: Value, value: Value, ...kinds: SignalKind[]): Value {
    const driver = this.own(value, target.width);
    if (target.width === 0) return target;
    const signal = signalOf(this.own(target));
    if (!kinds.includes(signal.kind)) throw new ElaborationError(`${signal.name} is no ${kinds[0]}`);
    if (signal.driver) throw new ElaborationError(`${signal.name} has two drivers`);
    signal.driver = driver;
    return target;
  }

  /** Checks the width, and that no signal reaches in from another module without a port. */
  private own(operand: Operand, width: number = (operand as Value).width): Value {
    const value = sized(operand, width);
    const stranger = signalsIn([value]).find((signal) => signal.module !== this);
    if (stranger) {
      throw new ElaborationError(`${stranger.name} belongs to ${stranger.module.name}, not to ${this.name}`);
    }
    return value;
  }
}
