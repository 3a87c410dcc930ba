// Finds a block in a design by its function, so that no proof needs an instance's name.
import { Channel, Value, type Bundle, type Flow, type Module, type Ports } from "../hdl/lang/index.js";
import { placementProbe, type Block } from "../hdl/rsc/block.js";
import { CheckFailure } from "../tools/index.js";

/** Ports without the readies of their channels: all that goes one way. */
export type Forward<P> = P extends Bundle
  ? P
  : P extends Channel<infer B>
    ? Flow<B>
    : { readonly [K in keyof P]: Forward<P[K]> };

function stripped(ports: Ports): Bundle {
  if (ports instanceof Value) return ports;
  if (ports instanceof Channel) return { valid: ports.valid, payload: ports.payload };
  if (Array.isArray(ports)) return ports.map(stripped);
  return Object.fromEntries(Object.entries(ports).map(([name, field]) => [name, stripped(field)]));
}

export const forwardOf = <P extends Ports>(ports: P): Forward<P> => stripped(ports) as Forward<P>;

/** The inputs are as the block sees them, and the outputs as the module around it does. */
export type Placed<I, O> = {
  readonly module: Module;
  readonly inputs: Forward<I>;
  readonly outputs: Forward<O>;
  /** The same ports, with the readies of their channels. */
  readonly channels: { readonly inputs: I; readonly outputs: O };
};

export function placed<I extends Ports, O extends Ports>(top: Module, block: Block<I, O>): Placed<I, O> {
  const found = placementProbe.allIn(top).filter((placement) => placement.block === block);
  if (found.length !== 1)
    throw new CheckFailure(`A proof needs one ${block.name}, and ${top.name} has ${found.length}.`);
  const [{ parent, name }] = found;
  const channels = parent.childPorts.get(name) as Ports;
  return { module: parent.children.get(name), channels, ...(stripped(channels) as object) } as Placed<I, O>;
}
