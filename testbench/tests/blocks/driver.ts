import { mapBundle, snakeCase, Value, type Bundle, type Module } from "../../../hdl/lang/index.js";
import { buildCore } from "../../../hdl/rsc/core.js";
import { PRESETS, type Hardware, type Settings } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { timelineOf } from "../../../formal/timeline.js";
import { coreOf } from "../support/cores.js";
import { runInIcarus, withIcarus, type Outputs } from "../support/icarus.js";

/** Values for input ports. `{ frame: { lastByte: 3 } }` drives `frame_last_byte`. */
export type Stimulus = { readonly [field: string]: Stimulus | number | bigint | boolean };

/** The outputs in one cycle: a bigint above 48 bits, and undefined with any unknown bit. */
export type Sample = Record<string, number | bigint | undefined>;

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

/** Blocks are taken from a whole core, so their ports are the ones that it really has. */
export function blocksOf(hardware: Partial<Hardware>, settings: Partial<Settings> = {}) {
  const plain = coreOf({ ...PRESETS["10g"], flows: 4, bufferKib: 32, ...hardware });
  const params = { ...plain, resetSettings: { ...plain.resetSettings, ...settings } };
  const key = JSON.stringify(params);
  const core = builtCores.get(key) ?? buildCore(params);
  builtCores.set(key, core);
  return {
    plan: { ...planOf(params), stages: timelineOf(core) },
    block: (name: string) => core.children.get(name) as Module,
    /** Declares the block's inputs on a bench that joins several blocks. */
    inputsOf: <I extends Bundle>(name: string, bench: Module) =>
      mapBundle(core.childPorts.get(name)?.inputs as I, name, (port, leaf) =>
        port.constant === undefined
          ? new Value(port.width, bench.input(leaf, port.width).node, port.stages)
          : port,
      ),
  };
}

export const flatten = (values: Stimulus, prefix = ""): [string, bigint][] =>
  Object.entries(values).flatMap(([field, value]) =>
    typeof value === "object"
      ? flatten(value, `${prefix}${snakeCase(field)}_`)
      : [[prefix + snakeCase(field), BigInt(value)] as [string, bigint]],
  );

function narrowed(module: Module, values: Outputs): Sample {
  const sample: Sample = {};
  for (const [name, value] of Object.entries(values))
    sample[name] =
      value === undefined || Number(module.signals.get(name)?.width) > 48 ? value : Number(value);
  return sample;
}

/** The inputs of each cycle. One that a cycle does not name is 0, or what `from` last gave it. */
export class Script {
  private readonly pulses: [string, bigint][][] = [];
  private readonly items: [number, [string, bigint][]][] = [];
  private readonly levels: [string, bigint][][] = [];

  at(cycle: number, values: Stimulus) {
    (this.pulses[cycle] ??= []).push(...flatten(values));
    return this;
  }

  /** Drives each input in its own stages, counted from `cycle`. */
  item(cycle: number, values: Stimulus) {
    this.items.push([cycle, flatten(values)]);
    return this;
  }

  from(cycle: number, values: Stimulus) {
    (this.levels[cycle] ??= []).push(...flatten(values));
    return this;
  }

  /** Runs one cycle of reset, the script from cycle 0, and `drain` more cycles. */
  async run(module: Module, drain = 32): Promise<Sample[]> {
    for (const [cycle, values] of this.items.splice(0)) {
      for (const [name, value] of values) {
        const { first, last } = module.signals.get(name)?.value.stages ?? { first: 0, last: 0 };
        for (let stage = first; stage <= last; stage++)
          (this.pulses[cycle + stage] ??= []).push([name, value]);
      }
    }
    const resting = new Map<string, bigint>();
    const cycles = Array.from(
      { length: Math.max(this.pulses.length, this.levels.length) + drain },
      (_, at) => {
        for (const [name, value] of this.levels[at] ?? []) resting.set(name, value);
        const restored = (this.pulses[at - 1] ?? []).map(([name]) => [name, resting.get(name) ?? 0n]);
        return Object.fromEntries([...restored, ...(this.levels[at] ?? []), ...(this.pulses[at] ?? [])]);
      },
    );
    const samples = await runInIcarus(module, [{ rst: 1 }, { rst: 0, ...cycles[0] }, ...cycles.slice(1)]);
    return samples.slice(1).map((sample) => narrowed(module, sample));
  }
}

/**
 * For surroundings that answer the block. After a cycle of reset, `drive` gives each cycle's inputs, having seen the
 * cycle before. An input that it does not name is 0. These samples hold the inputs too.
 */
export function converse(module: Module, cycles: number, drive: (cycle: number, before: Sample) => Stimulus) {
  const inputs = [...module.signals.values()].filter(({ kind }) => kind === "input");
  const atRest: Record<string, bigint> = Object.fromEntries(inputs.map(({ name }) => [name, 0n]));
  return withIcarus(module, async (advance) => {
    await advance([{ rst: 1 }]);
    const samples: Sample[] = [];
    let driven = { ...atRest, rst: 1n } as typeof atRest;
    for (let cycle = 0; cycle < cycles; cycle++) {
      const now = { ...atRest, ...Object.fromEntries(flatten(drive(cycle, samples.at(-1) ?? {}))) };
      const changes = Object.entries(now).filter(([name, value]) => value !== driven[name]);
      const [outputs] = await advance([Object.fromEntries(changes)]);
      samples.push(narrowed(module, { ...now, ...outputs }));
      driven = now;
    }
    return samples;
  });
}

/** These values as a sample of `module` would show them, for `toMatchObject`. */
export const sampleOf = (module: Module, values: Stimulus): Sample =>
  narrowed(module, Object.fromEntries(flatten(values)));

/** The numbers of the cycles in which `output` is not low. */
export const cyclesWith = (samples: Sample[], output: string) =>
  samples.flatMap((sample, cycle) => (sample[output] === 0 ? [] : cycle));

/** The cycles in which `valid` is not low, so that an unknown one shows up too. */
export const whenValid = (samples: Sample[], valid: string) =>
  samples.filter((sample) => sample[valid] !== 0);
