// What the tests of the large table's blocks share.
import type { Module } from "../../../hdl/lang/index.js";
import { WAYS } from "../../../hdl/rsc/decide/large/sets.js";
import { PRESETS, type Hardware } from "../../../hdl/rsc/params.js";

export const FLOWS = 512;
export const LARGE_CORE: Hardware = {
  ...PRESETS["100g"],
  ...{ flows: FLOWS, bufferKib: 128, tunnels: true, udp: true },
};

export const SETS = FLOWS / 2 / WAYS;

/** The entries of one set in each half, in the order of the bits of `occupied`. */
export const entriesOf = (sets: readonly number[]) =>
  sets.flatMap((set, half) => Array.from({ length: WAYS }, (_, way) => (half * SETS + set) * WAYS + way));

export const maskOf = <T>(items: readonly T[], isSet: (item: T) => unknown) =>
  items.reduce((mask, item, bit) => (isSet(item) ? mask | (1 << bit) : mask), 0);

export function stageOfPort(block: Module, port: string) {
  const stages = block.signals.get(port)?.value.stages;
  if (!stages) throw new Error(`${block.name} has no stage for ${port}`);
  return stages.first;
}
