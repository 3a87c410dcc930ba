import { leavesOf, withStages, type Bundle } from "./bundle.js";
import { bitsFor } from "./combinators.js";
import { ElaborationError } from "./errors.js";
import { snakeCase } from "./identifiers.js";
import { Pipeline } from "./pipeline.js";
import { signalOf, type Assertion } from "./signal.js";
import { sharedStages } from "./stage.js";
import type { Arm, Statement } from "./statement.js";
import { Constant, If, NamedConstant, Value, type Operand } from "./value.js";

/** What a record may be set to: some of its fields, or a number for all of them. */
export type Setting<B> = B | bigint | number | Some<B>;

type Some<B> = B extends Value | readonly unknown[]
  ? never
  : string extends keyof B
    ? never
    : { readonly [K in keyof B]?: Setting<B[K]> };

export interface Branches {
  elseWhen(condition: Value, body: () => void): Branches;
  otherwise(body: () => void): void;
}

export interface StateMachine<S extends string> {
  /** The register, which counts the states in the order of their declaration. */
  readonly state: Value;
  /** Whether the machine is in one of `states`. */
  is(...states: readonly [S, ...S[]]): Value;
  in(state: S, body: () => void): void;
  goto(state: S): void;
}

/** Conditional assignment, state machines and assertions. */
export class Control extends Pipeline {
  readonly statements: Statement[] = [];
  readonly assertions: Assertion[] = [];
  /** Where statements go now, and when they apply. */
  private branch = { body: this.statements, applies: Constant(1n, 1) };

  /** The last `set` that applies wins. Where none does, a register holds and a wire is 0. */
  set<B extends Bundle>(targets: B, values: NoInfer<Setting<B>>): void {
    this.setFields(targets, values);
  }

  when(condition: Value, body: () => void): Branches {
    const arms: Arm[] = [];
    const outer = this.branch;
    const statement: Statement = { kind: "if", arms };
    outer.body.push(statement);
    let untaken = outer.applies;
    const elseWhen = (test: Value, armBody: () => void): Branches => {
      if (this.branch !== outer || outer.body.at(-1) !== statement)
        throw new ElaborationError("elseWhen and otherwise must follow their when directly");
      const applies = untaken.and(this.own(test, 1));
      const arm: Arm = { test: test.constant === undefined ? test : undefined, body: [] };
      untaken = untaken.andNot(test);
      if (applies.constant !== 0n) arms.push(arm);
      this.within(arm, applies, armBody);
      return { elseWhen, otherwise: (last) => void elseWhen(Constant(1n, 1), last) };
    };
    return elseWhen(condition, body);
  }

  /** Reset gives the first of `states`. */
  stateMachine<const S extends string>(name: string, states: readonly [S, ...S[]]): StateMachine<S> {
    const state = this.register(name, bitsFor(states.length - 1));
    const codes = states.map((each, code) =>
      NamedConstant(this.claim(`${name}_${snakeCase(each)}`.toUpperCase()), code, state.width),
    );
    const codeOf = (each: S): Value => {
      if (!states.includes(each)) throw new ElaborationError(`${name} has no state ${each}`);
      return codes[states.indexOf(each)];
    };
    signalOf(state).resetValue = codes[0];
    return {
      state,
      is: (...some) => some.map((each) => state.eq(codeOf(each))).reduce((a, b) => a.or(b)),
      in: (each, body) => this.inCase(state, codeOf(each), body),
      goto: (each) => this.set(state, codeOf(each)),
    };
  }

  /** Stops a simulation unless `condition` holds at each clock edge out of reset. Synthesis never sees it. */
  assert(name: string, condition: Value): void {
    const fails = this.branch.applies.andNot(this.own(condition, 1));
    if (fails.constant !== 0n) this.assertions.push({ name: this.claim(name), fails });
  }

  private within({ body }: Arm, applies: Value, build: () => void): void {
    const outer = this.branch;
    this.branch = { body, applies };
    this.isInBranch = true;
    build();
    this.branch = outer;
    this.isInBranch = outer.body !== this.statements;
  }

  /** Neighbouring states share one `case`. */
  private inCase(selector: Value, test: Value, build: () => void): void {
    const { body, applies } = this.branch;
    let statement = body.at(-1);
    if (statement?.kind !== "case" || statement.selector !== selector)
      body.push((statement = { kind: "case", selector, arms: [] }));
    let arm = statement.arms.find((each) => each.test === test);
    if (!arm) statement.arms.push((arm = { test, body: [] }));
    this.within(arm, applies.and(selector.eq(test)), build);
  }

  private setFields(targets: Bundle, values: unknown): void {
    if (typeof values === "number" || typeof values === "bigint") {
      for (const target of leavesOf(targets).values()) this.setSignal(target, values);
    } else if (targets instanceof Value !== values instanceof Value) {
      throw new ElaborationError("a record and a single value cannot be set to each other");
    } else if (targets instanceof Value) {
      this.setSignal(targets, values as Value);
    } else {
      const fields = Object.entries(targets).filter(([key]) => key in (values as object));
      if (fields.length === 0 && leavesOf(targets).size > 0)
        throw new ElaborationError("the two records have no field in common");
      for (const [key, field] of fields) this.setFields(field, (values as Record<string, unknown>)[key]);
    }
  }

  private setSignal(target: Value, operand: Operand): void {
    const value = this.own(operand, target.width);
    if (target.width === 0) return;
    const signal = signalOf(this.own(target));
    const isRegister = signal.kind === "register";
    if (!isRegister && signal.kind !== "wire" && signal.kind !== "output")
      throw new ElaborationError(`${signal.name} is no wire or register`);
    if (signal.driver && !signal.settings) throw new ElaborationError(`${signal.name} has two drivers`);
    const { body, applies } = this.branch;
    sharedStages([applies, value, signal.value]);
    const before = signal.driver ?? (isRegister ? signal.value : Constant(0n, target.width));
    const [test, now, otherwise] = withStages([applies, value, before], undefined);
    signal.driver = withStages(overridden(test, now, otherwise), signal.value.stages);
    const reads = signal.settings?.reads ?? [];
    if (isRegister && applies.constant !== 0n) {
      reads.push(applies, value);
      body.push({ kind: "set", target: signal, value });
    }
    signal.settings = { driver: signal.driver, reads };
  }
}

/** `If`, but a bit that is set or cleared reads better as logic. */
function overridden(condition: Value, value: Value, before: Value): Value {
  if (value.width > 1) return If(condition, value, before);
  if (value.constant !== undefined) return value.constant ? before.or(condition) : before.andNot(condition);
  return before.constant === 0n ? condition.and(value) : If(condition, value, before);
}
