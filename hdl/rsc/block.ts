import { Probe, type Module, type Ports } from "../lang/index.js";
import type { Plan } from "./plan.js";

/** A module of the core: a function from its input record to its output record. */
export type Block<I extends Ports, O extends Ports> = (m: Module, plan: Plan, inputs: I) => O;

export type Place = <I extends Ports, O extends Ports>(
  name: string,
  block: Block<I, O>,
  inputs: NoInfer<I>,
) => O;

/** Where each block was placed, so that a proof can find it without knowing its name. */
export const placementProbe = new Probe<{
  readonly block: unknown;
  readonly parent: Module;
  readonly name: string;
}>("a placed block");

/** Returns a function that places blocks in `top`. */
export const placer =
  (top: Module, plan: Plan): Place =>
  (name, block, inputs) => {
    placementProbe.offer(top, { block, parent: top, name });
    return top.child(name, inputs, (m, ports) => block(m, plan, ports));
  };
