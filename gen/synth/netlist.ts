/** A net's number, or a constant such as "0". */
export type Bit = number | string;
type Attributes = Readonly<Record<string, string | undefined>>;

export interface JsonCell {
  readonly type: string;
  readonly attributes?: Attributes;
  readonly port_directions?: Readonly<Record<string, string>>;
  readonly connections: Readonly<Record<string, readonly Bit[]>>;
}

/** A module as Yosys's `json` command prints it. */
export interface JsonModule {
  readonly attributes: Attributes;
  readonly ports: Readonly<Record<string, { direction: "input" | "output"; bits: readonly Bit[] }>>;
  readonly cells: Readonly<Record<string, JsonCell>>;
  readonly netnames: Readonly<Record<string, { bits: readonly Bit[]; attributes: Attributes }>>;
}

export interface Cell extends JsonCell {
  readonly name: string;
}

/** One of the names that the source has for a net. */
interface Alias {
  readonly name: string;
  readonly instance: string;
  readonly isInput: boolean;
  readonly isRegister: boolean;
}

const instanceOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf(".")));
const depthOf = (instance: string): number => (instance === "" ? 0 : instance.split(".").length);
/** Yosys names the pieces of a memory after it, as in `fifo.words.0.3`. */
const memoryOf = (cell: Cell): string | undefined => /^([^$]+?)(\.\d+)+$/.exec(cell.name)?.[1];

export function pinsOf(cell: JsonCell, direction: "input" | "output"): [port: string, bit: Bit][] {
  return Object.entries(cell.connections)
    .filter(([port]) => cell.port_directions?.[port] === direction)
    .flatMap(([port, bits]) => bits.map((bit): [string, Bit] => [port, bit]));
}

/** A net is made in the deepest instance that knows it other than as an input. */
function nameAtDriver(aliases: readonly Alias[]): Alias {
  const readers = new Set(aliases.filter(({ isInput }) => isInput).map(({ instance }) => instance));
  const atDriver = aliases.filter(({ instance }) => !readers.has(instance));
  if (atDriver.length === 0)
    return aliases.find(({ instance, isInput }) => isInput && !instance) ?? aliases[0];
  const rank = (alias: Alias): number => (alias.isRegister ? 1000 : 0) + depthOf(alias.instance);
  return atDriver.reduce((best, alias) => (rank(alias) > rank(best) ? alias : best));
}

/** A flat netlist, with the way back from its cells to the instances and signals of the source. */
export class Netlist {
  readonly cells = new Map<string, Cell>();
  private readonly lines = new Map<string, string[]>();
  private readonly names = new Map<Bit, Alias>();
  private readonly drivers = new Map<Bit, Cell>();
  private ownerOfCell?: Map<Cell, string>;

  constructor(
    readonly json: JsonModule,
    sources: Readonly<Record<string, string>>,
  ) {
    for (const [path, text] of Object.entries(sources)) this.lines.set(path, text.split("\n"));
    for (const [name, body] of Object.entries(json.cells)) {
      if (body.type === "$scopeinfo") continue;
      const cell = { name, ...body };
      this.cells.set(name, cell);
      for (const [, bit] of pinsOf(cell, "output")) this.drivers.set(bit, cell);
    }
    for (const [bit, aliases] of this.aliases()) this.names.set(bit, nameAtDriver(aliases));
  }

  /** The source's name for what a cell stores or computes. Most LUTs have none. */
  signalOf(cell: Cell): string | undefined {
    const named = memoryOf(cell) ?? this.outputName(cell)?.name;
    if (named !== undefined) return named;
    // A carry chain still knows the statement that it came from.
    const target = /(\w+)(?:\[[^\]]*\])? <?= /.exec(this.sourceLine(cell.attributes))?.[1];
    return target && [this.owners().get(cell), target].filter(Boolean).join(".");
  }

  nameOfNet(bit: Bit): string | undefined {
    return this.names.get(bit)?.name;
  }

  /** Each cell's instance ("" for the top). A cell with no name goes to the nearest named one that it feeds. */
  owners(): ReadonlyMap<Cell, string> {
    if (this.ownerOfCell) return this.ownerOfCell;
    const owners = new Map<Cell, string>();
    for (const cell of this.cells.values()) {
      const memory = memoryOf(cell);
      const instance = memory === undefined ? this.outputName(cell)?.instance : instanceOf(memory);
      if (instance !== undefined) owners.set(cell, instance);
    }
    // Entries added to a Map during a loop over it are visited too: a breadth-first search.
    for (const [cell, instance] of owners) {
      for (const [, bit] of pinsOf(cell, "input")) {
        const driver = this.drivers.get(bit);
        if (driver && !owners.has(driver)) owners.set(driver, instance);
      }
    }
    for (const cell of this.cells.values()) if (!owners.has(cell)) owners.set(cell, "");
    return (this.ownerOfCell = owners);
  }

  private outputName(cell: Cell): Alias | undefined {
    return pinsOf(cell, "output")
      .map(([, bit]) => this.names.get(bit))
      .find((alias) => alias !== undefined);
  }

  /** `src` lists places such as "rtl/core.v:12.3-12.20", some of them in Yosys's own library. */
  private sourceLine(attributes: Attributes | undefined): string {
    for (const place of attributes?.src?.split("|") ?? []) {
      const [path, line] = place.split(":");
      const text = this.lines.get(path)?.[parseInt(line) - 1];
      if (text !== undefined) return text;
    }
    return "";
  }

  private aliases(): Map<Bit, Alias[]> {
    const aliases = new Map<Bit, Alias[]>();
    for (const [wire, { bits, attributes }] of Object.entries(this.json.netnames)) {
      const declaration = wire.startsWith("$") ? "" : this.sourceLine(attributes);
      if (declaration === "") continue;
      const instance = instanceOf(wire);
      const isInput = /^\s*input\b/.test(declaration);
      const isRegister = /^\s*(output\s+)?reg\b/.test(declaration);
      bits.forEach((bit, index) => {
        if (typeof bit !== "number") return;
        const alias = { name: bits.length > 1 ? `${wire}[${index}]` : wire, instance, isInput, isRegister };
        if (!aliases.get(bit)?.push(alias)) aliases.set(bit, [alias]);
      });
    }
    return aliases;
  }
}
