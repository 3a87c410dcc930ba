import { mapBundle, type Bundle } from "./bundle.js";
import { mapPorts, type Ports } from "./channel.js";
import { ElaborationError } from "./errors.js";
import { Handshakes } from "./handshakes.js";
import { snakeCase } from "./identifiers.js";
import { signalOf, type Property, type Signal } from "./signal.js";
import type { Value } from "./value.js";

export const moduleOf = (signal: Signal): Module => signal.module as Module;

/** One Verilog module under construction. */
export class Module extends Handshakes {
  readonly children = new Map<string, Module>();
  /** For proofs: each child's inputs as it sees them, and its outputs as this module does. */
  readonly childPorts = new Map<string, { readonly inputs: Ports; readonly outputs: Ports }>();
  readonly properties: Property[] = [];
  /** Signals that stay in the Verilog although nothing reads them. */
  readonly kept: Value[] = [];
  /** Printed above the module. */
  description = "";
  readonly portNotes = new Map<string, string>();
  readonly headings = new Map<number, string>();

  /** Says what the module does, and what its groups of ports are. A port without a note points to the port that it copies. */
  describe(description: string, ports: Readonly<Record<string, string>> = {}): void {
    this.description = description;
    for (const [group, note] of Object.entries(ports)) this.portNotes.set(snakeCase(group), note);
  }

  /** Titles the stages from `first` on. */
  head(first: number, ...titles: readonly string[]): void {
    titles.forEach((title, index) => this.headings.set(first + index, title));
  }

  /**
   * Builds a child module, `<this module's name>_<name>`, whose ports are `inputs` and what `build` returns.
   * Stages pass through the ports, and constants pass in and out without one. A channel's ready goes the other way.
   */
  child<I extends Ports, O extends Ports>(name: string, inputs: I, build: (m: Module, inputs: I) => O): O {
    const child = new Module(`${this.name}_${name}`);
    this.children.set(this.claim(name), child);
    signalOf(child.reset).driver = this.reset;
    const ports = mapPorts(
      inputs,
      "",
      (value, leaf) =>
        value.constant === undefined
          ? this.feed(child.declare(leaf, value.width, "input", value.stages), value)
          : value,
      (ready, leaf) => {
        const port = child.declare(leaf, 1, "output");
        this.drive(ready, this.resultOf(name, port));
        return port;
      },
    );
    const outputs = mapPorts(
      build(child, ports),
      "",
      (value, leaf) => this.raise(name, child, leaf, value),
      (ready, leaf) => {
        const wire = this.forward(`${name}_${leaf}`, 1);
        this.feed(child.readyInput(leaf, ready), wire);
        return wire;
      },
    );
    this.childPorts.set(name, { inputs: ports, outputs });
    return outputs;
  }

  /** Resets the child `name` also in each cycle in which `condition` holds. */
  resetChild(name: string, condition: Value): void {
    const child = this.children.get(name);
    if (!child) throw new ElaborationError(`${this.name} has no child ${name}`);
    signalOf(child.reset).driver = this.reset.or(this.own(condition, 1));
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
    return value.constant === undefined ? this.resultOf(instance, child.output(port, value)) : value;
  }

  private feed(input: Value, driver: Value): Value {
    signalOf(input).driver = this.own(driver);
    return input;
  }

  private resultOf(instance: string, output: Value): Value {
    const result = this.declare(
      `${instance}_${signalOf(output).name}`,
      output.width,
      "result",
      output.stages,
    );
    signalOf(result).driver = output;
    return result;
  }
}
