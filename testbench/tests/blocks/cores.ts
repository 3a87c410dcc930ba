// The cores that the blocks are taken from.
import { forwardOf } from "../../../formal/placed.js";
import { timelineOf } from "../../../formal/timeline.js";
import { mapBundle, Value, type Module, type Ports } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { PRESETS, type Hardware, type Settings } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { coreOf } from "../support/cores.js";

// These are the cores of `SPREAD` in gen/faults.ts, which is slow to import. cores.test.ts keeps them equal.
export const NARROW_CORE: Hardware = PRESETS["10g"];
export const VIRTIO_CORE: Hardware = {
  ...PRESETS["25g"],
  flows: 8,
  delivery: "virtio",
  transport: "pci",
  queuePairs: 2,
  queueSize: 256,
  transmitOffloads: "segmentation",
  udp: true,
};
export const LARGE_CORE: Hardware = {
  ...PRESETS["100g"],
  flows: 512,
  bufferKib: 128,
  tunnels: true,
  udp: true,
};

/** Rows for `each`. Their segments are at least five cycles apart, three, and one. */
export const NARROW = ["a narrow core", NARROW_CORE] as const;
export const VIRTIO = ["a virtio core with UDP", VIRTIO_CORE] as const;
export const LARGE = ["a core with a large table, tunnels and UDP", LARGE_CORE] as const;
/** A small table can have a segment in every cycle too, and any number of entries. */
export const WIDE = ["a wide core", { dataWidth: 512, flows: 5 }] as const;

/** The first has the stream delivery's tables in LUT RAM, and the second in block RAM. */
export const STREAM_CORES = [NARROW, LARGE];

export const WIDTHS = [64, 128, 256, 512] as const;

/** For the blocks that know of headers: every width with tunnels and UDP, and the two ends without. */
export const HEADER_CORES = [
  ...WIDTHS.map(
    (dataWidth) =>
      [`${dataWidth} bits with tunnels and UDP`, { dataWidth, tunnels: true, udp: true }] as const,
  ),
  ...([64, 512] as const).map((dataWidth) => [`${dataWidth} bits`, { dataWidth }] as const),
];

const builtCores = new Map<string, Module>();

function childOf(parent: Module, name: string) {
  const child = parent.children.get(name);
  if (!child) throw new Error(`${parent.name} has no block ${name}`);
  return child;
}

/** Blocks are taken from a whole core, so their ports are the ones that it really has. */
export function blocksOf(hardware: Partial<Hardware>, settings: Partial<Settings> = {}) {
  const plain = coreOf({ ...PRESETS["10g"], flows: 4, bufferKib: 32, ...hardware });
  const params = { ...plain, resetSettings: { ...plain.resetSettings, ...settings } };
  const key = JSON.stringify(params);
  const core = builtCores.get(key) ?? buildCore(params);
  builtCores.set(key, core);
  return {
    plan: { ...planOf(params), stages: timelineOf(core) },
    /** `path` is a block's name, or names from the outside in, as in "receive.pool". */
    block: (path: string) => path.split(".").reduce(childOf, core),
    /** Declares the block's inputs on a bench that joins several blocks. */
    inputsOf: <I extends Ports>(name: string, bench: Module) =>
      mapBundle(forwardOf(core.childPorts.get(name)?.inputs as I), name, (port, leaf) =>
        port.constant === undefined
          ? new Value(port.width, bench.input(leaf, port.width).node, port.stages)
          : port,
      ),
  };
}
