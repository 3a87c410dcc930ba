import type { Bundle, Flow } from "./bundle.js";
import { snakeCase } from "./identifiers.js";
import { Value } from "./value.js";

/**
 * A payload that its consumer may refuse.
 *
 * 1. The payload moves in each cycle in which `valid` and `ready` are both high.
 * 2. Once `valid` is high, it and the payload stay as they are until the payload moves.
 * 3. `valid` does not depend on `ready` in the same cycle.
 * 4. `ready` may depend on `valid` and on the payload, and may fall at any time.
 * 5. There is one consumer, and it drives `ready`.
 */
export class Channel<B extends Bundle> {
  constructor(
    readonly valid: Value,
    readonly payload: B,
    readonly ready: Value,
  ) {}

  /** Whether the payload moves in this cycle. */
  get fires(): Value {
    return this.valid.and(this.ready);
  }

  /** What moves, for those who only watch. */
  get transfers(): Flow<B> {
    return { valid: this.fires, payload: this.payload };
  }

  /** The same handshake with another payload, which must hold as long as this one. */
  map<C extends Bundle>(change: (payload: B) => C): Channel<C> {
    return new Channel(this.valid, change(this.payload), this.ready);
  }
}

/** What passes the border of a module: a bundle with channels anywhere in it. */
export type Ports = Value | Channel<Bundle> | { readonly [field: string]: Ports } | readonly Ports[];

export const fieldName = (record: string, field: string): string => (record ? `${record}_${field}` : field);

type Visit = (leaf: Value, name: string) => Value;

/** Like `mapBundle`. Each channel's ready, which goes the other way, is left to `backward`. */
export function mapPorts<P extends Ports>(ports: P, name: string, forward: Visit, backward: Visit): P {
  const field = (value: Ports, key: string): Ports =>
    mapPorts(value, fieldName(name, snakeCase(key)), forward, backward);
  if (ports instanceof Value) return forward(ports, name) as P;
  if (ports instanceof Channel) {
    const valid = forward(ports.valid, fieldName(name, "valid"));
    const ready = backward(ports.ready, fieldName(name, "ready"));
    return new Channel(valid, field(ports.payload, "payload") as Bundle, ready) as Ports as P;
  }
  const fields = Object.entries<Ports>(ports).map(([key, value]) => [key, field(value, key)] as const);
  return (Array.isArray(ports) ? fields.map(([, value]) => value) : Object.fromEntries(fields)) as Ports as P;
}
