/** Twice a node's number, plus 1 if inverted. */
export type Literal = number;

export const [FALSE, TRUE] = [0, 1];
export const not = (literal: Literal): Literal => literal ^ 1;

/** The value of a literal in one cycle. */
export type Cycle = (literal: Literal) => number;

/** An and-inverter graph, whose latches start at 0. A gate comes after the nodes that it reads. */
export class Graph {
  readonly kinds: ("constant" | "input" | "latch" | "gate")[] = ["constant"];
  /** What each node reads: a gate its two operands, and a latch its next value. */
  readonly operands: Literal[][] = [[]];
  private readonly gates = new Map<number, Literal>();

  input(): Literal {
    return this.add("input", []);
  }

  latch(): Literal {
    return this.add("latch", []);
  }

  setNext(latch: Literal, next: Literal): void {
    this.operands[latch >> 1] = [next];
  }

  and(a: Literal, b: Literal): Literal {
    if (a > b) return this.and(b, a);
    if (a === FALSE || a === not(b)) return FALSE;
    if (a === TRUE || a === b) return b;
    const key = a * 2 ** 26 + b;
    if (!this.gates.has(key)) this.gates.set(key, this.add("gate", [a, b]));
    return this.gates.get(key) as Literal;
  }

  or(a: Literal, b: Literal): Literal {
    return not(this.and(not(a), not(b)));
  }

  xor(a: Literal, b: Literal): Literal {
    return this.mux(Math.min(a, b), not(Math.max(a, b)), Math.max(a, b));
  }

  mux(select: Literal, then: Literal, otherwise: Literal): Literal {
    return then === otherwise ? then : this.or(this.and(select, then), this.and(not(select), otherwise));
  }

  /** Runs from power-up. Each step names the input nodes that are high. */
  simulate(steps: readonly ReadonlySet<number>[]): Cycle[] {
    let before: Cycle = () => 0;
    return steps.map((high) => {
      const values = new Uint8Array(this.kinds.length);
      const now: Cycle = (literal) => values[literal >> 1] ^ (literal & 1);
      this.kinds.forEach((kind, node) => {
        const [a, b] = this.operands[node];
        values[node] =
          kind === "gate" ? now(a) & now(b) : kind === "latch" ? before(a) : Number(high.has(node));
      });
      return (before = now);
    });
  }

  private add(kind: Graph["kinds"][number], operands: Literal[]): Literal {
    this.kinds.push(kind);
    return 2 * (this.operands.push(operands) - 1);
  }
}
