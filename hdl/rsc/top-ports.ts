import { Constant, snakeCase, type Module, type Value } from "../lang/index.js";
import type { PortDescription } from "./ports.js";

/** The described ports of a top module, by prefix. One that this configuration leaves out has no bits. */
export class TopPorts {
  private readonly ports = new Map<string, Value>();

  constructor(
    private readonly top: Module,
    described: readonly PortDescription[],
  ) {
    for (const { name, direction, width, doc } of described) {
      top.portNotes.set(name, doc);
      if (name === "clk" || name === "rst") continue;
      this.ports.set(
        name,
        direction === "input" ? top.input(name, width) : top.output(name, top.forward(name, width)),
      );
    }
  }

  read<K extends string>(prefix: string, ...names: K[]): Record<K, Value> {
    const inputs = names.map((name) => [name, this.find(prefix, name) ?? Constant(0n, 0)]);
    return Object.fromEntries(inputs) as Record<K, Value>;
  }

  drive(prefix: string, values: Readonly<Record<string, Value>>): void {
    for (const [name, value] of Object.entries(values)) {
      const port = this.find(prefix, name);
      if (port) this.top.drive(port, value.extend(port.width));
    }
  }

  private find(prefix: string, name: string): Value | undefined {
    return this.ports.get(prefix ? `${prefix}_${snakeCase(name)}` : snakeCase(name));
  }
}
