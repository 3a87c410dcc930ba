// Random traffic through many random cores, for as long as one likes.
import { join } from "node:path";
import { range } from "../hdl/lang/index.js";
import { LARGEST_CAM } from "../hdl/rsc/geometry.js";
import { cosimulate } from "../testbench/cosim/cosimulate.js";
import { wholeNumber, type PlanOptions } from "../testbench/cosim/plan.js";
import { describeRegression } from "../testbench/cosim/print.js";
import { RANDOM_TEST } from "../testbench/cosim/tests.js";
import { Random } from "../testbench/traffic/random.js";
import { UsageError, writeSummary } from "../tools/index.js";
import { optionsOf, resolveConfig, type Config, type Options } from "./config/index.js";

export interface SoakOptions extends Pick<PlanOptions, "seed" | "shard"> {
  /** In all shards together. */
  readonly frames?: number;
  readonly cores?: number;
  /** Gets summary.json, and for each core a folder as `cosim` writes it. */
  readonly out: string;
  readonly onCore?: (result: SoakedCore) => void;
}

export interface SoakedCore {
  /** Counted from 1. */
  readonly number: number;
  readonly config: Options;
  readonly frames: number;
  readonly seconds: number;
  /** The most memory that this process held after a test, in the first half of the core's run and in the second. */
  readonly megabytes: readonly [number, number];
  /** What failed, and how to run it again. */
  readonly failure?: string;
}

export interface SoakSummary {
  readonly cores: readonly SoakedCore[];
  readonly frames: number;
  readonly passed: boolean;
}

export const SOAK_DEFAULTS = { seed: 1, frames: 100_000_000, cores: 40 } as const;
const FRAMES_PER_TEST = 25_000;
const WORTH_A_THOROUGH_BUILD = 500_000;
const MOST = { frames: 10 ** 12, cores: 10_000, testsOfACore: 100_000, weight: 32 };

function anyOptions(random: Random): Options {
  const isVirtio = random.chance(0.25);
  const either = <T>(usual: T, ...odd: T[]): T => (random.chance(0.6) ? usual : random.pick(odd));
  return {
    dataWidth: random.pick([64, 128, 256, 512, 1024] as const),
    clockMhz: either(250, 20, 156.25, 322.27, 1000),
    flows: random.pick([1, 2, 3, random.int(4, 40), random.int(4, LARGEST_CAM), 512, 4096]),
    hashSeed: either(0, random.uint32()),
    maxFrame: either(9728, 1518, random.int(1518, 16384), 16384),
    frameFifoKib: either<number | undefined>(undefined, 32, 128, 512),
    userWidth: either(1, random.int(2, 128)),
    idWidth: either(0, random.int(1, 64)),
    vlanTags: either(2, 0, 1) as Options["vlanTags"],
    ingress: either("stall", "drop") as Options["ingress"],
    ...{ ipv6: random.chance(0.8), timestamps: random.chance(0.8), udp: random.chance(0.4) },
    ...(isVirtio
      ? {
          delivery: "virtio",
          transport: random.pick(["mmio", "pci"] as const),
          queueSize: random.pick([64, 256, 1024, 32768] as const),
          queuePairs: random.pick([1, 1, 2, random.int(3, 8), random.int(9, 32)]),
          transmitOffloads: random.pick(["none", "checksum", "segmentation"] as const),
          mac: either<string | undefined>(undefined, "port", "02:11:22:33:44:55"),
          mtu: either<number | undefined>(undefined, random.int(68, 1500)),
          addressWidth: either(64, 32, random.int(33, 63)),
          maxBurst: either(256, 16, 32, 64, 128),
          ...{ axiCache: random.int(0, 15), axiProt: random.int(0, 7), resetPort: random.chance(0.5) },
        }
      : { tunnels: random.chance(0.4), bufferKib: random.pick([32, 64, 128, 512, 8192] as const) }),
  };
}

/** A core that rscgen accepts, with every option drawn from its whole range. */
export function anyCore(random: Random): Config {
  for (;;) {
    try {
      return resolveConfig(anyOptions(random));
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
    }
  }
}

/** A core's share of the frames. Those that are slow to simulate get fewer, so that all take about as long. */
const weightOf = ({ delivery, dataWidth }: Config): number =>
  Math.min(dataWidth / 64, 4) * (delivery === "virtio" ? 1 : 8);

interface Soaking {
  readonly number: number;
  readonly config: Config;
  readonly frames: number;
  readonly seed: number;
}

export function planSoak(seed: number, count: number, frames: number): Soaking[] {
  const cores = range(count).map((index) => {
    const random = new Random((index + 1) * 2 ** 32 + new Random(seed).uint32());
    return { number: index + 1, config: anyCore(random), seed: random.int(0, 2 ** 31) };
  });
  const total = cores.reduce((sum, { config }) => sum + weightOf(config), 0);
  return cores.map((core) => ({ ...core, frames: Math.ceil((frames * weightOf(core.config)) / total) }));
}

async function soakCore({ number, config, frames, seed }: Soaking, out: string): Promise<SoakedCore> {
  const seeds = Math.ceil(frames / FRAMES_PER_TEST);
  const held: number[] = [];
  const result = await cosimulate(config, {
    ...{ out, only: [RANDOM_TEST], bail: true, seeds, frames: Math.ceil(frames / seeds) },
    ...{ seed, thoroughBuild: frames >= WORTH_A_THOROUGH_BUILD },
    onResult: () => held.push(Math.round(process.memoryUsage.rss() / 1e6)),
  });
  const total = (key: "frames" | "seconds"): number => result.results.reduce((sum, one) => sum + one[key], 0);
  const half = Math.ceil(held.length / 2);
  return {
    ...{ number, config: optionsOf(config), frames: total("frames"), seconds: Math.round(total("seconds")) },
    megabytes: [Math.max(...held.slice(0, half)), Math.max(...held.slice(-half))],
    failure: result.passed ? undefined : describeRegression(result, { out }),
  };
}

/** The cores share the frames, and the shards share the cores. A failure is a result, not an error. */
export async function soak(options: SoakOptions): Promise<SoakSummary> {
  const { out, shard = { index: 1, count: 1 } } = options;
  const seed = wholeNumber("seed", options.seed ?? SOAK_DEFAULTS.seed, 0, 2 ** 32 - 1);
  const count = wholeNumber("cores", options.cores ?? SOAK_DEFAULTS.cores, 1, MOST.cores);
  const mostFrames = Math.min(MOST.frames, (count * MOST.testsOfACore * FRAMES_PER_TEST) / MOST.weight);
  const frames = wholeNumber("frames", options.frames ?? SOAK_DEFAULTS.frames, count, mostFrames);
  wholeNumber("The number of shards", shard.count, 1, count);
  wholeNumber("The shard", shard.index, 1, shard.count);

  const cores: SoakedCore[] = [];
  const summary = (): SoakSummary => ({
    cores,
    frames: cores.reduce((sum, core) => sum + core.frames, 0),
    passed: cores.every(({ failure }) => failure === undefined),
  });
  // A run that is cut short leaves the cores that it finished.
  const save = (isComplete: boolean): Promise<unknown> =>
    writeSummary(out, { seed, shard, isComplete, ...summary() });
  for (const core of planSoak(seed, count, frames)) {
    if (core.number % shard.count !== shard.index % shard.count) continue;
    await save(false);
    cores.push(await soakCore(core, join(out, `core-${core.number}`)));
    options.onCore?.(cores[cores.length - 1]);
  }
  await save(true);
  return summary();
}
