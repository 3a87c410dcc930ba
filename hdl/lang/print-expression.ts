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

/** `items` in order, in groups whose texts together take no more than `longest` characters. */
function groupsOf<T>(items: readonly T[], textOf: (item: T) => string, longest: number): T[][] {
  const groups: T[][] = [];
  let room = 0;
  for (const item of items) {
    const length = textOf(item).length + ", ".length;
    if (length > room) {
      groups.push([]);
      room = longest;
    }
    groups[groups.length - 1].push(item);
    room -= length;
  }
  return groups;
}

/** An operand in print. `kind` is that of its outermost operation. */
interface Printed {
  readonly text: string;
  readonly width: number;
  readonly kind: Node["kind"];
}

const enclosed = ({ text, kind }: Printed): string =>
  ["binary", "compare", "shift", "mux", "reduce"].includes(kind) ? `(${text})` : text;

/**
 * Prints the expressions of one module. Every operator's operands have its own width, so Verilog's rules for
 * widening never come into play. It notes which bits were read.
 */
export class ExpressionPrinter {
  /** Wires made for parts of long expressions, and for those that are sliced, which Verilog only allows of a name. */
  readonly helpers: { name: string; width: number; text: string }[] = [];
  /** The fields that were read by the name of their offset. */
  readonly namedFields = new Set<Field>();
  private readonly constants = new Map<string, Expression>();
  private readonly helperNames = new Map<string, string>();
  private readonly texts = new Map<Node, string>();
  private readonly unread = new Map<string, boolean[]>();
  private owner = "";

  constructor(
    signals: readonly Signal[],
    private readonly authorsNames: ReadonlySet<string>,
    /** In characters. Parts of a longer expression get wires of their own. */
    private readonly longest = Infinity,
  ) {
    this.track(signals);
  }

  /** Notes from now on which bits of these signals are read. */
  track(signals: readonly Signal[]): void {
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
    this.texts.clear();
    this.helperNames.clear();
    this.helpers.length = 0;
  }

  /** Wires named after `stem` that read the bits which nothing else has. Linters take that name as intent. */
  unusedWires(stem: string, others: readonly string[] = []): string[] {
    const unread = [...this.unread].flatMap(([name, bits]) => {
      const runs = [...bits.map(Number).join("").matchAll(/1+/g)];
      const isWhole = bits.every(Boolean);
      bits.fill(false);
      return isWhole ? [name] : runs.map((run) => select(name, run.index, run[0].length));
    });
    return groupsOf([...others, ...unread], String, this.longest).map((group, index) => {
      const name = this.freeName(index === 0 ? stem : `${stem}_${index + 1}`);
      return `wire ${name} = &{1'b0, ${group.join(", ")}};`;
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
    const name =
      value.node.kind === "signal" ? value.node.signal.name : this.helperFor(this.bare(value), value.width);
    this.unread.get(name)?.fill(false, lsb, lsb + width);
    if (width === value.width) return name;
    const fields = value.node.kind === "signal" ? signalOf(value).fields : undefined;
    const field = fields?.find((each) => each.lsb === lsb && each.width === width);
    if (!field) return select(name, lsb, width);
    this.namedFields.add(field);
    return `${name}[${this.offsetOf(field)}${width > 1 ? ` +: ${width}` : ""}]`;
  }

  private helperFor(text: string, width: number): string {
    const known = this.helperNames.get(text);
    if (known) return known;
    const name = this.freeName(`${this.owner}_part`);
    this.helperNames.set(text, name);
    this.unread.set(name, Array<boolean>(width).fill(true));
    this.helpers.push({ name, width, text });
    return name;
  }

  private named({ text, width }: Pick<Printed, "text" | "width">): Printed {
    const name = this.helperFor(text, width);
    this.unread.get(name)?.fill(false);
    return { text: name, width, kind: "signal" };
  }

  private printed(value: Expression): Printed {
    return { text: this.bare(value), width: value.width, kind: value.node.kind };
  }

  /** The longest operands give way to names, until all fit. */
  private operands({ args }: Node): Printed[] {
    const operands = args.map((arg) => this.printed(arg));
    const longestFirst = operands.toSorted((a, b) => b.text.length - a.text.length);
    for (const operand of longestFirst.filter(({ kind }) => kind !== "signal" && kind !== "constant")) {
      if (operands.map(enclosed).join(" ? ").length <= this.longest) break;
      operands[operands.indexOf(operand)] = this.named(operand);
    }
    return operands;
  }

  private joined(parts: readonly Printed[]): string {
    const textOf = (part: Printed): string => (part.kind === "mux" ? enclosed(part) : part.text);
    const groups = groupsOf(parts, textOf, this.longest);
    if (groups.length === 1) return `{${parts.map(textOf).join(", ")}}`;
    const names = groups.map((group) => {
      if (group.length === 1) return group[0].kind === "signal" ? group[0] : this.named(group[0]);
      return this.named({
        text: this.joined(group),
        width: group.reduce((sum, { width }) => sum + width, 0),
      });
    });
    const isShorter = names.some((name, index) => name !== parts[index]);
    return isShorter ? this.joined(names) : `{${parts.map(textOf).join(", ")}}`;
  }

  private bare(value: Expression): string {
    const text = this.texts.get(value.node) ?? this.composed(value);
    this.texts.set(value.node, text);
    return text;
  }

  private composed(value: Expression): string {
    const { node } = value;
    const [first, second] = node.args;
    if (node.kind === "signal") return this.read(value);
    if (node.kind === "slice") return this.read(first, node.lsb, value.width);
    if (node.kind === "index") return `${this.read(first)}[${this.bare(second)}]`;
    if (node.kind === "concat") return this.joined(node.args.map((part) => this.printed(part)));
    const [a, b, c] = this.operands(node);
    switch (node.kind) {
      case "constant":
        if (node.name) this.constants.set(node.name, value);
        return node.name ?? literal(node.value, value.width);
      case "repeat":
        return `{${node.count}{${a.text}}}`;
      case "not":
        return `~${enclosed(a)}`;
      case "reduce":
        return `${node.operator}${a.kind === "not" ? `(${a.text})` : enclosed(a)}`;
      case "mux":
        return `${enclosed(a)} ? ${enclosed(b)} : ${c.kind === "mux" ? c.text : enclosed(c)}`;
      case "binary": {
        const continuesChain = first.node.kind === "binary" && first.node.operator === node.operator;
        return `${continuesChain ? a.text : enclosed(a)} ${node.operator} ${enclosed(b)}`;
      }
      case "compare":
      case "shift":
        return `${enclosed(a)} ${node.operator} ${enclosed(b)}`;
    }
  }
}
