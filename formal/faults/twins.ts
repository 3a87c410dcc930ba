// A design and its faulty twin, as one circuit. They share every register but those that are allowed to differ.
import { signalOf, type Expression, type Ram, type Signal } from "../../hdl/lang/index.js";
import { CELLS, type Word } from "../cells.js";
import { FALSE, Graph, not, TRUE, type Literal } from "../graph.js";

export type Logic = Pick<Signal, "driver" | "enable" | "resetValue" | "ram">;

export interface Pairing {
  readonly mistaken: Signal;
  /** What the twin has in place of that signal's logic. */
  readonly wrong: Logic;
  readonly differing: ReadonlySet<Signal>;
  /** The solver drives every register that is in neither set. */
  readonly exact: ReadonlySet<Signal>;
}

const [SOUND, FAULTY] = [0, 1] as const;
type Side = typeof SOUND | typeof FAULTY;

const OPERATORS = {
  binary: { "+": "$add", "-": "$sub", "&": "$and", "|": "$or", "^": "$xor" },
  compare: { "==": "$eq", "!=": "$ne", "<": "$lt", "<=": "$le" },
  reduce: { "&": "$reduce_and", "|": "$reduce_or", "^": "$reduce_xor" },
  shift: { "<<": "$shl", ">>": "$shr" },
} as const;

/** A run begins just after a reset, with anything in the registers that have none, and in the RAMs. */
export class Twins {
  readonly graph = new Graph();
  private readonly hasBegun = this.graph.latch();
  private readonly known = [new Map<Expression["node"], Word>(), new Map<Expression["node"], Word>()];
  private readonly shared = new Map<unknown, Map<string, Word>>();
  private readonly unwired: (() => void)[] = [];

  constructor(private readonly pairing: Pairing) {
    this.graph.setNext(this.hasBegun, TRUE);
  }

  /** Whether the register is about to differ. */
  parts(register: Signal): Literal {
    const differs = this.differ((side) => this.next(side, register));
    const [sound, faulty] = [SOUND, FAULTY].map((side) => this.logicOf(side, register).resetValue?.constant);
    return sound === faulty ? differs : TRUE;
  }

  /** Whether the port differs while `valid`, if it has one, is high. */
  shows(port: Signal, valid?: Signal): Literal {
    const differs = this.differ((side) => this.bits(side, port.value));
    return this.graph.and(differs, valid ? this.bit(SOUND, valid.value) : TRUE);
  }

  /** Whether the RAM is written differently. Before the sound core's first write that only changes its junk. */
  spoils(word: Signal): Literal {
    const { graph: g } = this;
    return g.and(this.writesDiffer(word), g.or(this.isWritten(word), this.writes(SOUND, word)));
  }

  /** Call it last: gives each register that was met its next value. */
  finish(): Graph {
    for (const wire of this.unwired) wire();
    return this.graph;
  }

  private logicOf(side: Side, signal: Signal): Logic {
    return side === FAULTY && signal === this.pairing.mistaken ? this.pairing.wrong : signal;
  }

  private ramOf(side: Side, word: Signal): Ram {
    return this.logicOf(side, word).ram as Ram;
  }

  private differ(bitsOf: (side: Side) => Word): Literal {
    return CELLS.$ne(this.graph, bitsOf(SOUND), bitsOf(FAULTY), [])[0];
  }

  private once(signal: Signal, role: string, make: () => Word): Word {
    const roles = this.shared.get(signal) ?? new Map<string, Word>();
    this.shared.set(signal, roles);
    if (!roles.has(role)) roles.set(role, make());
    return roles.get(role) as Word;
  }

  private free(signal: Signal, role: string): Word {
    return this.once(signal, role, () => Array.from({ length: signal.width }, () => this.graph.input()));
  }

  private writes(side: Side, word: Signal): Literal {
    return this.bit(side, this.ramOf(side, word).writeEnable);
  }

  private writesDiffer(word: Signal): Literal {
    return this.differ((side) => {
      const [{ writeAddress, writeData }, writes] = [this.ramOf(side, word), this.writes(side, word)];
      const written = [...this.bits(side, writeAddress), ...this.bits(side, writeData)];
      return [writes, ...written.map((bit) => this.graph.and(writes, bit))];
    });
  }

  /** Whether `event` has happened since the last reset of the whole design. */
  private hasSeen(word: Signal, role: string, event: () => Literal): Literal {
    const { graph: g } = this;
    return this.once(word, role, () => {
      const latch = g.latch();
      this.unwired.push(() => g.setNext(latch, g.and(not(this.topReset(word)), g.or(latch, event()))));
      return [latch];
    })[0];
  }

  private topReset(signal: Signal): Literal {
    const above = (reset: Expression): Expression =>
      reset.node.kind === "signal"
        ? (signalOf(reset).driver && above(signalOf(reset).driver as Expression)) || reset
        : above(reset.node.args[0]);
    return this.bit(SOUND, above(signal.module.reset));
  }

  private isWritten(word: Signal): Literal {
    return this.hasSeen(word, "written", () => this.writes(SOUND, word));
  }

  /** A read gives anything, but the twins read the same from the same address. */
  private read(side: Side, word: Signal): Word {
    if (side === SOUND) return this.free(word, "read");
    const { graph: g } = this;
    const hasStrayed =
      this.writesDiffer(word) === FALSE
        ? FALSE
        : this.hasSeen(word, "strayed", () => this.writesDiffer(word));
    const mayDiffer = g.or(
      this.differ((each) => this.bits(each, this.ramOf(each, word).readAddress)),
      g.and(hasStrayed, not(this.isWritten(word))),
    );
    return CELLS.$mux(g, this.free(word, "read"), this.free(word, "other"), [mayDiffer]);
  }

  private next(side: Side, register: Signal): Word {
    const { driver, enable, resetValue, ram } = this.logicOf(side, register);
    const choose = (condition: Expression | undefined, then: Word, otherwise: Word): Word =>
      condition ? CELLS.$mux(this.graph, otherwise, then, [this.bit(side, condition)]) : then;
    const loaded = ram ? this.read(side, register) : this.bits(side, driver as Expression);
    const kept = choose(ram?.readEnable ?? enable, loaded, this.bits(side, register.value));
    return resetValue ? choose(register.module.reset, this.bits(side, resetValue), kept) : kept;
  }

  private state(side: Side, register: Signal): Word {
    const { differing, exact } = this.pairing;
    if (side === FAULTY && !differing.has(register)) return this.bits(SOUND, register.value);
    if (!differing.has(register) && !exact.has(register)) return this.free(register, "value");
    const { graph: g } = this;
    const { resetValue } = this.logicOf(side, register);
    const first = resetValue ? this.bits(side, resetValue) : this.free(register, "first");
    const latches = first.map(() => g.latch());
    // A latch starts at 0, so one that is set by reset is stored inverted.
    const stored = (bits: Word): Word => (resetValue ? CELLS.$xor(g, bits, first, []) : bits);
    this.unwired.push(() =>
      stored(this.next(side, register)).forEach((bit, at) => g.setNext(latches[at], bit)),
    );
    return resetValue ? stored(latches) : CELLS.$mux(g, first, latches, [this.hasBegun]);
  }

  private bit(side: Side, expression: Expression): Literal {
    return this.bits(side, expression)[0];
  }

  private bits(side: Side, expression: Expression): Word {
    const known = this.known[side].get(expression.node) ?? this.evaluate(side, expression);
    this.known[side].set(expression.node, known);
    return known;
  }

  private evaluate(side: Side, expression: Expression): Word {
    const { node, width } = expression;
    const args = node.args.map((arg) => this.bits(side, arg));
    const cell = (type: string, [a, b = [], select = []]: readonly Word[] = args): Word =>
      CELLS[type](this.graph, a, b, select).slice(0, width);
    switch (node.kind) {
      case "constant":
        return Array.from({ length: width }, (_, at) => ((node.value >> BigInt(at)) & 1n ? TRUE : FALSE));
      case "signal": {
        const signal = signalOf(expression);
        const { driver } = this.logicOf(side, signal);
        if (signal.isClocked) return this.state(side, signal);
        return driver ? this.bits(side, driver) : this.free(signal, "value");
      }
      case "slice":
        return args[0].slice(node.lsb, node.lsb + width);
      case "concat":
        return args.toReversed().flat();
      case "repeat":
        return Array<Word>(node.count).fill(args[0]).flat();
      case "not":
        return cell("$not");
      case "mux":
        return cell("$mux", args.toReversed());
      case "index":
        return cell("$shr");
      default:
        return cell((OPERATORS[node.kind] as Record<string, string>)[node.operator]);
    }
  }
}
