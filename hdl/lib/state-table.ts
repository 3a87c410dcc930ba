import { anyStage, Choose, type Bundle, type Module, type Value } from "../lang/index.js";

export interface StateTablePorts<B extends Bundle> {
  readonly write: { readonly enable: Value; readonly address: Value; readonly data: B };
  readonly readAddress: Value;
  /** Whether a word can be read in the cycle in which it is written. */
  readonly collides: boolean;
}

/** A small RAM for read, modify, write. The word comes one cycle after its address, and no write is missed. */
export function stateTable<B extends Bundle>(
  m: Module,
  name: string,
  { write, readAddress, collides }: StateTablePorts<B>,
): B {
  const stored = m.ram(`${name}_table`, { style: "distributed", write, read: { address: readAddress } });
  if (!collides) return stored;
  const written = anyStage(write);
  const isStale = m.pipe(`${name}_is_stale`, readAddress.eq(written.address).and(written.enable));
  return m.wire(name, Choose(isStale, m.pipe(`${name}_written`, written.data), stored));
}
