import {
  anyStage,
  Choose,
  Probe,
  type Bundle,
  type Module,
  type RamStyle,
  type Value,
} from "../lang/index.js";

export interface StateTablePorts<B extends Bundle> {
  readonly style: RamStyle;
  readonly write: { readonly enable: Value; readonly address: Value; readonly data: B };
  readonly readAddress: Value;
  /** Whether the last write that must not be missed can be to the word that is being read. */
  readonly collides: boolean;
}

/** From an address to its word. The output of block RAM is slow, so it is registered again. */
export const readCycles = (style: RamStyle): number => (style === "block" ? 2 : 1);

export const bypassProbe = new Probe<{ readonly isStale: Value }>("a table's bypass");

/** `stored`, or else what was written to `address` in the cycle before. */
function bypassed<B extends Bundle>(
  m: Module,
  name: string,
  { write, readAddress: address }: Pick<StateTablePorts<B>, "write" | "readAddress">,
  stored: B,
): B {
  const written = anyStage(write);
  const isStale = m.pipe(`${name}_is_stale`, address.eq(written.address).and(written.enable));
  bypassProbe.offer(m, { isStale });
  return Choose(isStale, m.pipe(`${name}_written`, written.data), stored);
}

/** A RAM whose word comes `readCycles` after its address. It misses only the write of the cycle before it comes. */
export function swapTable<B extends Bundle>(m: Module, name: string, ports: StateTablePorts<B>): B {
  const { style, write, readAddress, collides } = ports;
  if (style === "distributed") return m.ram(name, { style, write, read: { address: readAddress } });
  const stored = m.ram(`${name}_block`, { style, write, read: { address: readAddress } });
  return m.pipe(name, collides ? bypassed(m, `${name}_block`, ports, stored) : stored);
}

/** A RAM for read, modify, write. The word comes `readCycles` after its address, and no write is missed. */
export function stateTable<B extends Bundle>(m: Module, name: string, ports: StateTablePorts<B>): B {
  const stored = swapTable(m, `${name}_table`, { ...ports, collides: true });
  if (!ports.collides) return stored;
  const { style, write, readAddress } = ports;
  const late = style === "block" ? m.pipe(`${name}_address`, readAddress) : readAddress;
  return m.wire(name, bypassed(m, name, { write, readAddress: late }, stored));
}
