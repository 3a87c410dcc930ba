// The blocks of the virtio receive path, and what the tests of several of them need.
import { range, type Module } from "../../../hdl/lang/index.js";
import type { Random } from "../../traffic/random.js";
import { blocksOf, type Sample } from "./driver.js";

export const QUEUE_SIZE = 256;
export const FLOWS = 8;

export const receive = blocksOf({
  dataWidth: 128,
  flows: FLOWS,
  udp: true,
  delivery: "virtio",
  queueSize: QUEUE_SIZE,
}).block("receive");

export const partOf = (name: string) => receive.children.get(name) as Module;

export type Buffer = { readonly id: number; readonly length: number };

/** The cycles from `first` to `last`, both included. */
export const during = (first: number, last: number) => range(last - first + 1).map((step) => first + step);

/** Makes random values for the inputs whose names begin with one of `prefixes`. */
export function junkFor(module: Module, ...prefixes: string[]) {
  const inputs = [...module.signals.values()].filter(
    ({ kind, name }) => kind === "input" && prefixes.some((prefix) => name.startsWith(prefix)),
  );
  return (random: Random) => Object.fromEntries(inputs.map(({ name, width }) => [name, random.bits(width)]));
}

/** The ports whose names begin with `prefix`, under the rest of their names. */
export function recordAt(sample: Sample, prefix: string): Sample {
  const start = `${prefix}_`;
  const names = Object.keys(sample).filter((name) => name.startsWith(start));
  return Object.fromEntries(names.map((name) => [name.slice(start.length), sample[name]]));
}

/** The name of each flag of a record, once for each cycle in which it is not low. */
export const pulsesOf = (samples: Sample[], prefix: string) =>
  samples
    .flatMap((sample) => Object.entries(recordAt(sample, prefix)))
    .flatMap(([name, value]) => (value === 0 ? [] : name));

/** The payloads that `stream` hands over: whenever it is valid, and `taken` if it can be refused. */
export const handedOver = (samples: Sample[], stream: string, taken = `${stream}_valid`) =>
  samples
    .filter((sample) => sample[`${stream}_valid`] !== 0 && sample[taken] !== 0)
    .map((sample) => recordAt(sample, `${stream}_payload`));
