import {
  All,
  anyStage,
  Constant,
  leavesOf,
  mapBundle,
  moduleOf,
  modulesOf,
  range,
  signalOf,
  signalsIn,
  Switch,
  zipBundles,
  type Bundle,
  type Channel,
  type Fields,
  type Layout,
  type Module,
  type Ports,
  type Probe,
  type Value,
} from "../hdl/lang/index.js";
import type { Block } from "../hdl/rsc/block.js";
import { CheckFailure } from "../tools/index.js";
import { forwardOf, placed, type Forward, type Placed } from "./placed.js";

export type Statements = Record<string, Value>;

export type Values<K extends string> = Readonly<Record<K, Value>>;

/**
 * A generated design with properties around it. Logic that no property depends on is left out. Cutting a signal
 * lets the solver drive it, which adds behaviours and takes none away. Properties relate all stages, so the values
 * that it gives have none.
 */
export class Harness {
  readonly assertions: Statements = {};
  readonly assumptions: Statements = {};
  readonly covers: Statements = {};
  resetsOnce = false;
  private readonly lifted = new Map<Value["node"], Value>();
  private readonly origins = new Map<Value["node"], Value>();
  private readonly delayed = {
    pipe: new Map<Value["node"], Value>(),
    pipeWithReset: new Map<Value["node"], Value>(),
  };
  private serial = 0;

  constructor(readonly top: Module) {
    for (const module of modulesOf(top)) module.kept.length = 0;
    for (const signal of top.signals.values()) if (signal.kind === "output") signal.kind = "wire";
  }

  assert(statements: Statements): void {
    Object.assign(this.assertions, statements);
  }

  assume(statements: Statements): void {
    Object.assign(this.assumptions, statements);
  }

  assumeOneReset(): void {
    this.resetsOnce = true;
    this.assume({ resetComesOnce: this.top.reset.not() });
  }

  /** Situations that some run must reach, or the proof is empty. */
  cover(statements: Statements): void {
    Object.assign(this.covers, statements);
  }

  /** The solver picks it anew in each cycle. */
  free<L extends Layout>(name: string, layout: L): Fields<L> {
    return this.top.input(`any_${name}`, layout);
  }

  /** The same, shaped like `model`, whose constants stay. */
  anyLike<B extends Bundle>(name: string, model: B): B {
    return mapBundle(model, name, (value, leaf) =>
      value.constant === undefined ? this.free(leaf, value.width) : value,
    );
  }

  /** The solver picks it once, so what is proved of it holds for every value. */
  chosen(name: string, width: number): Value {
    const value = this.top.register(`chosen_${name}`, width);
    this.top.update(value, value);
    return value;
  }

  /** A channel from the solver, which keeps to the rules. */
  source<L extends Layout>(name: string, layout: L): Channel<Fields<L>> {
    const channel = this.top.offer(name, this.free(`${name}_valid`, 1), this.free(`${name}_payload`, layout));
    this.assume({ [`${name}_holds`]: this.holdsUntilReady(channel.valid, channel.ready, channel.payload) });
    return channel;
  }

  /** Lets the solver take a channel's items when it likes. */
  sink<B extends Bundle>(name: string, channel: Channel<B>): Channel<B> {
    this.top.drive(channel.ready, this.free(`${name}_ready`, 1));
    return channel;
  }

  /** A bit of the proof's own. `set` wins. */
  flag(name: string, set: Value, clear: Value = NEVER, reset = 0): Value {
    const bit = this.top.register(`ghost_${name}`, 1, reset);
    this.top.update(bit, set.or(bit.andNot(clear)));
    return bit;
  }

  /** Registers of the harness, shaped like `model`, for `top.update`. */
  ghost<B extends Bundle>(name: string, model: B): B {
    return mapBundle(model, `ghost_${name}`, ({ width }, leaf) => this.top.register(leaf, width));
  }

  /** Names values that are used many times, so that the Verilog has them once. */
  shared<B extends Bundle>(values: B): B {
    return this.top.wire(this.freshName("shared"), values);
  }

  /** `values` as they were `cycles` ago. */
  past<B extends Bundle>(values: B, cycles = 1): B {
    return this.delay("pipe", values, cycles);
  }

  /** Like `past`, but 0 if a reset came between. */
  pastSinceReset<B extends Bundle>(values: B, cycles = 1): B {
    return this.delay("pipeWithReset", values, cycles);
  }

  /** Holds if `event` was low in the `spacing - 1` cycles before each one in which it is high. */
  isSpaced(event: Value, spacing: number): Value {
    let earlier = event;
    return All(...range(spacing - 1).map(() => event.and((earlier = this.pastSinceReset(earlier))).not()));
  }

  /** Holds unless `condition` has now been high for more than `cycles` cycles in a row, with no reset. */
  lastsAtMost(condition: Value, cycles: number): Value {
    return range(cycles)
      .reduce((run) => this.pastSinceReset(run).and(condition), condition)
      .not();
  }

  /** The rule of every AXI channel: what is offered and not taken is offered again, unchanged. */
  holdsUntilReady(valid: Value, ready: Value, payload: Bundle): Value {
    return Implies(this.pastSinceReset(valid.andNot(ready)), valid, Same(payload, this.past(payload)));
  }

  /** How many more `arrivals` there have been than `departures`, before this cycle. */
  count(name: string, width: number, arrivals: readonly Value[], departures: readonly Value[]): Value {
    const count = this.top.register(`ghost_${name}`, width, 0);
    this.top.update(count, count.add(Sum(width, ...arrivals).sub(Sum(width, ...departures))));
    return count;
  }

  /** A port of the top. */
  port(name: string): Value {
    const signal = this.top.signals.get(name);
    if (!signal)
      throw new CheckFailure(`A proof needs the port ${name}, which ${this.top.name} does not have.`);
    return anyStage(signal.value);
  }

  /** The records that go into and come out of a block. `cut`, `replace` and `override` take these. */
  portsOf<I extends Ports, O extends Ports>(block: Block<I, O>): Placed<I, O> {
    const { module, channels, ...ports } = placed(this.top, block);
    return { module, channels, ...(anyStage(ports as Bundle) as typeof ports) };
  }

  /** What the one block in `scope` that has this probe offers, as the top sees it. */
  probe<P extends Ports>(probe: Probe<P>, scope: Module = this.top): Forward<P> {
    return this.lift(forwardOf(probe.in(scope)) as Bundle) as Forward<P>;
  }

  /** The module that has `output` among its outputs: the way to one FIFO among many. */
  blockBehind(output: Value): Module {
    return moduleOf(signalOf(signalOf(this.originOf(output)).driver as Value));
  }

  /** Names what a proof states about `module`. */
  nameOf(module: Module): string {
    return module.name.slice(this.top.name.length + 1);
  }

  /** Proves what `module` itself asserts in simulation. */
  assertOwn(module: Module): void {
    for (const { name, fails } of module.assertions)
      this.assert({ [`${this.nameOf(module)}_${name}`]: this.lift(module.reset.or(fails.not())) });
  }

  /** Values of any module, as the top sees them. */
  lift<B extends Bundle>(values: B): B {
    return mapBundle(anyStage(values), "", (value) => {
      const module = signalsIn([value]).map(moduleOf).at(0);
      const above = module && this.placeOf(module);
      if (!module || !above) return value;
      if (!this.lifted.has(value.node)) {
        const name = this.freshName("probe");
        module.wire(name, value);
        const lifted = this.lift(above.parent.peek(`${above.instance}.${name}`));
        this.lifted.set(value.node, lifted);
        this.origins.set(lifted.node, value);
      }
      return this.lifted.get(value.node) as Value;
    });
  }

  /** A value of the top, as `module` sees it. */
  lower(value: Value, module: Module): Value {
    const above = this.placeOf(module);
    if (!above || value.constant !== undefined) return value;
    const port = module.input(this.freshName("probe"), value.width);
    signalOf(port).driver = this.lower(value, above.parent);
    return port;
  }

  /** Drives ports or probed signals of blocks with values of the top, in place of what drove them. */
  replace<B extends Bundle>(ports: B, values: B): B {
    return zipBundles(ports, values, (port, value) => {
      if (port.constant !== undefined) return port;
      const signal = signalOf(this.originOf(port));
      const source = signal.kind === "input" ? this.placeOf(moduleOf(signal))?.parent : signal.module;
      if (signal.kind === "result") signal.kind = "wire";
      signal.driver = this.lower(value, source as Module);
      return value;
    });
  }

  /** Hands ports of blocks to the solver. Returns them as the top sees them. */
  cut<B extends Bundle>(name: string, ports: B): B {
    return this.replace(ports, this.anyLike(name, ports));
  }

  /** Lets the solver take what a block offers when it likes. Returns the cycles in which an item moves. */
  cutConsumer(name: string, { valid, ready }: Channel<Bundle>): Value {
    return this.lift(valid).and(this.cut(`${name}_ready`, ready));
  }

  /** Changes what drives a port or a probed signal, or what a probed register loads. */
  override(target: Value, change: (driver: Value) => Value): void {
    this.replace(target, change(this.lift(signalOf(this.originOf(target)).driver as Value)));
  }

  freshName(stem: string): string {
    return `${stem}${this.serial++}`;
  }

  private originOf(value: Value): Value {
    return this.origins.get(value.node) ?? value;
  }

  /** A signal has one line of registers behind it, so no lemma has to say that two lines agree. */
  private delay<B extends Bundle>(kind: keyof Harness["delayed"], values: B, cycles: number): B {
    const known = this.delayed[kind];
    const once = (value: Value): Value => {
      if (!known.has(value.node)) known.set(value.node, this.top[kind](this.freshName("past"), value));
      return known.get(value.node) as Value;
    };
    return mapBundle(values, "", (value) => range(cycles).reduce(once, value));
  }

  private placeOf(module: Module): { parent: Module; instance: string } | undefined {
    for (const parent of modulesOf(this.top)) {
      for (const [instance, child] of parent.children) if (child === module) return { parent, instance };
    }
    return undefined;
  }
}

export const Implies = (condition: Value, ...consequences: readonly Value[]): Value =>
  condition.not().or(All(...consequences));

/** Whether every field of `a` equals the one of the same name in `b`. */
export const Same = <B extends Bundle>(a: B, b: B): Value =>
  All(...leavesOf(zipBundles(a, b, (left, right) => left.eq(right))).values());

/** The one of `choices` that `position` counts to. */
export function Select<B extends Bundle>(position: Value, choices: readonly B[]): B {
  const leaves = choices.map(leavesOf);
  const column = (name: string): Value[] => leaves.map((each) => each.get(name) as Value);
  return mapBundle(choices[0], "", (_, name) => Switch(position, column(name)));
}

export const zeros = <B extends Bundle>(model: B): B =>
  mapBundle(model, "", ({ width }) => Constant(0n, width));

export const Sum = (width: number, ...terms: readonly Value[]): Value =>
  terms.reduce((sum, term) => sum.add(term.extend(width)), Constant(0n, width));

export const hasAtMostOneBit = (bits: Value): Value => bits.and(bits.sub(1)).eq(0);

export const ALWAYS = Constant(1n, 1);
export const NEVER = Constant(0n, 1);
