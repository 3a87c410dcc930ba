import type { Bundle } from "./bundle.js";
import { modulesOf } from "./elaborate.js";
import { ElaborationError } from "./errors.js";
import type { Module } from "./module.js";

/**
 * Inner values that a block offers to its proofs and tests, as a record of type `P`. They reach no port and add
 * nothing to the Verilog. So a block can rename or retime its registers, and the type checker finds what that breaks.
 */
export class Probe<P> {
  private readonly offers = new WeakMap<Module, P[]>();

  /** `name` is for error messages. */
  constructor(private readonly name: string) {}

  offer(m: Module, values: P): void {
    this.offers.set(m, [...(this.offers.get(m) ?? []), values]);
  }

  /** All that `top` and the modules below it offer, parents first. */
  allIn(top: Module): P[] {
    return modulesOf(top).flatMap((module) => this.offers.get(module) ?? []);
  }

  /** The only offer in `top` or below it. */
  in(top: Module): P {
    const found = this.allIn(top);
    if (found.length === 1) return found[0];
    throw new ElaborationError(`${top.name} has ${found.length} probes of ${this.name}, not one`);
  }
}

/** Registers that may change in the cycle after reset although no input has come: clocks, scans and the like. */
export const selfStarting = new Probe<Bundle>("self-starting registers");
