// Random programs of set, when and in, each built twice: in the HDL, and as plain code that shares nothing with it.
import { range, type Module, type Value } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { randomExpression, type Inputs } from "./random-expression.js";

export const INPUTS = { a: 8, b: 8, c: 1, d: 1 };
const REGISTERS = { r0: 1, r1: 1, r2: 3, r3: 8, r4: 8 };
const WIRES = { w0: 1, w1: 1, w2: 8 };
const STATES = ["idle", "busy", "done"] as const;
const RESET = 1n;

type Numbers = Record<string, bigint>;

interface Step {
  build(): void;
  /** Reads `now`, and writes `next`: the registers of the next cycle, and the wires of this one. */
  run(now: Inputs, next: Numbers): void;
}

const sequence = (steps: readonly Step[]): Step => ({
  build: () => steps.forEach((step) => step.build()),
  run: (now, next) => steps.forEach((step) => step.run(now, next)),
});

/** Builds a program in `m`. Returns its registers and wires, and a function that gives their values cycle by cycle. */
export function randomProgram(
  random: Random,
  m: Module,
  inputs: Readonly<Record<string, Value>>,
  name: string,
) {
  const registers = m.register(name, REGISTERS, RESET);
  const targets: Record<string, Value> = { ...registers, ...m.forward(name, WIRES) };
  const machine = m.stateMachine(`${name}_job`, STATES);
  const readable = new Map(Object.entries({ ...inputs, ...registers, state: machine.state }));
  const expression = (width: number) => randomExpression(random, width, random.int(0, 1), readable);

  const set = (target = random.pick(Object.keys(targets))): Step => {
    const { value, evaluate } = expression(targets[target].width);
    return {
      build: () => m.set(targets, { [target]: value }),
      run: (now, next) => (next[target] = evaluate(now)),
    };
  };
  const goto = (code = random.int(0, 2)): Step => ({
    build: () => machine.goto(STATES[code]),
    run: (_, next) => (next.state = BigInt(code)),
  });
  const inState = (body: Step, code = random.int(0, 2)): Step => ({
    build: () => machine.in(STATES[code], body.build),
    run: (now, next) => now.state === BigInt(code) && body.run(now, next),
  });
  const when = (bodies: readonly Step[], otherwise?: Step): Step => {
    const arms = bodies.map((body) => ({ test: expression(1), body }));
    return {
      build() {
        let chain = m.when(arms[0].test.value, arms[0].body.build);
        for (const { test, body } of arms.slice(1)) chain = chain.elseWhen(test.value, body.build);
        if (otherwise) chain.otherwise(otherwise.build);
      },
      run: (now, next) => (arms.find(({ test }) => test.evaluate(now))?.body ?? otherwise)?.run(now, next),
    };
  };
  const body = (depth: number, length = random.int(0, 3)): Step =>
    sequence(
      range(length).map(() => {
        if (depth === 0 || random.chance(0.3)) return random.chance(0.2) ? goto() : set();
        if (random.chance(0.5)) return inState(body(depth - 1));
        const bodies = range(random.int(1, 3)).map(() => body(depth - 1));
        return when(bodies, random.chance(0.5) ? body(depth - 1) : undefined);
      }),
    );
  const everyTarget = [...Object.keys(targets).map((target) => when([set(target)])), when([goto(1)])];
  const program = sequence([...everyTarget, body(3, 6)]);
  program.build();

  const all = (names: object, value: bigint) =>
    Object.fromEntries(Object.keys(names).map((each) => [each, value]));
  let state: Numbers = { ...all(REGISTERS, RESET), state: 0n };
  const cycle = (given: Inputs): Numbers => {
    const [before, next] = [state, { ...state, ...all(WIRES, 0n) }];
    program.run({ ...given, ...before }, next);
    state = Object.fromEntries(Object.keys(before).map((each) => [each, next[each]]));
    return { ...next, ...before };
  };
  return { observed: { ...targets, state: machine.state }, cycle };
}
