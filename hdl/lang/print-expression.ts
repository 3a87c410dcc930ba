import type { Expression, Node } from "./expression.js";
import { signalOf, type Field, type Signal } from "./signal.js";

export const vectorRange = (width: number): string => (width === 1 ? "" : `[${width - 1}:0] `);

function literal(value: bigint, width: number): string {
  if (width === 1) return `1'b${value}`;
  return value < 256n || (width % 4 !== 0 && width < 32)
    ? `${width}'d${value}`
    : `${width}'h${value.toString(16)}`;
}

function select(name: string, lsb: number, width: number): string {
  return width === 1 ? `${name}[${lsb}]` : `${name}[${lsb + width - 1}:${lsb}]`;
}

/**
 * Prints the expressions of one module. Every operator's operands have its own width, so Verilog's rules for
 * widening never come into play. It notes which bits were read.
 */
export class ExpressionPrinter {
  /** Wires made for expressions that are sliced, which Verilog only allows of a name. */
  readonly helpers: { name: string; width: number; text: string }[] = [];
  /** The fields that were read by the name of their offset. */
  readonly namedFields = new Set<Field>();
  private readonly constants = new Map<string, Expression>();
  private readonly helperNames = new Map<Node, string>();
  private readonly unread = new Map<string, boolean[]>();
  private owner = "";

  constructor(
    signals: readonly Signal[],
    private readonly authorsNames: ReadonlySet<string>,
  ) {
    for (const { name, width, kind } of signals)
      this.unread.set(name, Array<boolean>(width).fill(kind !== "output"));
  }

  /** Any helper wire that the expression needs is named after `owner`. */
  print(value: Expression, owner: string): string {
    this.owner = owner;
    return this.bare(value);
  }

  /** What was printed so far stays, but its helper wires are not used again. */
  forgetHelpers(): void {
    this.helperNames.clear();
    this.helpers.length = 0;
  }

  /** The bits that no printed expression has read. */
  unreadBits(): string[] {
    return [...this.unread].flatMap(([name, bits]) => {
      if (bits.every(Boolean)) return [name];
      const runs = bits.map(Number).join("").matchAll(/1+/g);
      return [...runs].map((run) => select(name, run.index, run[0].length));
    });
  }

  /** Declares the named constants that were read. */
  localparams(): string[] {
    const inOrder = [...this.authorsNames].flatMap((name) => {
      const value = this.constants.get(name);
      return value ? [{ name, value }] : [];
    });
    return inOrder.map(
      ({ name, value }) =>
        `localparam ${vectorRange(value.width)}${name} = ${literal(value.constant ?? 0n, value.width)};`,
    );
  }

  offsetOf({ name }: Field): string {
    return this.freeName(`${name.toUpperCase()}_LSB`);
  }

  /** `stem`, with a number if that name is taken. */
  freeName(stem: string): string {
    let name = stem;
    for (let suffix = 2; this.unread.has(name) || this.authorsNames.has(name); suffix++)
      name = `${stem}${suffix}`;
    return name;
  }

  private read(value: Expression, lsb = 0, width: number = value.width): string {
    const name = value.node.kind === "signal" ? value.node.signal.name : this.helperFor(value);
    this.unread.get(name)?.fill(false, lsb, lsb + width);
    if (width === value.width) return name;
    const fields = value.node.kind === "signal" ? signalOf(value).fields : undefined;
    const field = fields?.find((each) => each.lsb === lsb && each.width === width);
    if (!field) return select(name, lsb, width);
    this.namedFields.add(field);
    return `${name}[${this.offsetOf(field)}${width > 1 ? ` +: ${width}` : ""}]`;
  }

  private helperFor(value: Expression): string {
    const known = this.helperNames.get(value.node);
    if (known) return known;
    const text = this.bare(value);
    const name = this.freeName(`${this.owner}_part`);
    this.helperNames.set(value.node, name);
    this.unread.set(name, Array<boolean>(value.width).fill(true));
    this.helpers.push({ name, width: value.width, text });
    return name;
  }

  private operand(value: Expression): string {
    const needsParentheses = ["binary", "compare", "shift", "mux", "reduce"].includes(value.node.kind);
    return needsParentheses ? `(${this.bare(value)})` : this.bare(value);
  }

  private bare(value: Expression): string {
    const { node } = value;
    const [a, b, c] = node.args;
    switch (node.kind) {
      case "constant":
        if (node.name) this.constants.set(node.name, value);
        return node.name ?? literal(node.value, value.width);
      case "signal":
        return this.read(value);
      case "slice":
        return this.read(a, node.lsb, value.width);
      case "index":
        return `${this.read(a)}[${this.bare(b)}]`;
      case "concat":
        return `{${node.args.map((part) => (part.node.kind === "mux" ? this.operand(part) : this.bare(part))).join(", ")}}`;
      case "repeat":
        return `{${node.count}{${this.bare(a)}}}`;
      case "not":
        return `~${this.operand(a)}`;
      case "reduce":
        return a.node.kind === "not"
          ? `${node.operator}(${this.bare(a)})`
          : `${node.operator}${this.operand(a)}`;
      case "mux":
        return `${this.operand(a)} ? ${this.operand(b)} : ${c.node.kind === "mux" ? this.bare(c) : this.operand(c)}`;
      case "binary": {
        const continuesChain = a.node.kind === "binary" && a.node.operator === node.operator;
        return `${continuesChain ? this.bare(a) : this.operand(a)} ${node.operator} ${this.operand(b)}`;
      }
      case "compare":
      case "shift":
        return `${this.operand(a)} ${node.operator} ${this.operand(b)}`;
    }
  }
}
