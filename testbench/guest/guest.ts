import { join } from "node:path";
import { enableBits, type CoreParams } from "../../hdl/rsc/params.js";
import {
  CheckFailure,
  clearSummary,
  findTool,
  UsageError,
  writeFileAtomic,
  writeSummary,
} from "../../tools/index.js";
import { buildCard } from "./card.js";
import { checkIdentity } from "./checks/identity.js";
import { CHECKS, chooseChecks, type GuestCheck, type GuestStep } from "./checks/index.js";
import { buildImage } from "./image.js";
import { Network } from "./network.js";
import { findDpdk, findIpxe } from "./other-drivers.js";
import { findSystem, type PackageOptions } from "./packages.js";
import { Processes } from "./processes.js";
import { watch } from "./watch.js";

export const MEGABYTES = { least: 0.5, usual: 4, most: 1000 };
const MB = 1_000_000;
const LEAST_MTU = 1500;
const STALL_SECONDS = 120;

export interface GuestOptions extends PackageOptions {
  /** The size of each transfer. */
  readonly megabytes?: number;
  /** Names of checks. By default, all that apply to the core. */
  readonly only?: readonly string[];
  /** A folder for summary.json and the kernels' logs. */
  readonly out?: string;
  /** Ends the machines, and rejects with its reason. */
  readonly signal?: AbortSignal;
  /** `stage` is "boot" or a check; `frames` have entered the core during it. */
  readonly onProgress?: (stage: string, frames: number) => void;
}

export interface GuestSummary {
  /** The release that both machines ran. */
  readonly kernel: string;
  readonly steps: readonly (GuestStep & { readonly check: GuestCheck })[];
  /** Of the core's clock. */
  readonly cycles: number;
}

function checkPossible({ delivery, mtu = LEAST_MTU }: CoreParams, megabytes: number): void {
  if (delivery !== "virtio")
    throw new UsageError("The guest's card is a virtio device. Give --delivery virtio.");
  if (mtu < LEAST_MTU)
    throw new UsageError(
      `The peer sends frames for an MTU of ${LEAST_MTU}. Give --mtu ${LEAST_MTU} or more.`,
    );
  if (!(megabytes >= MEGABYTES.least && megabytes <= MEGABYTES.most))
    throw new UsageError(`megabytes must be a number from ${MEGABYTES.least} to ${MEGABYTES.most}.`);
  if (process.platform !== "linux" || process.arch !== "x64")
    throw new UsageError("The guest needs Linux on x86-64. Run it there; a Debian container will do.");
}

function checkTakesUdpUnits(release: string): void {
  const [major, minor] = release.split(".").map((part) => parseInt(part));
  if (major > 6 || (major === 6 && minor >= 2)) return;
  throw new UsageError(
    `Linux ${release} takes no UDP units. Choose a kernel of 6.2 or later, or name the other checks with --only.`,
  );
}

/**
 * Boots Debian's kernel in QEMU with the simulated core as its network card, and passes real traffic through it.
 * The first check that fails throws a CheckFailure.
 */
export async function guest(config: CoreParams, options: GuestOptions = {}): Promise<GuestSummary> {
  const { megabytes = MEGABYTES.usual, out, signal, onProgress } = options;
  checkPossible(config, megabytes);
  const params = { ...config, resetSettings: { ...config.resetSettings, ...enableBits(config, true) } };
  const checks = chooseChecks(params, options.only);
  await clearSummary(out);
  const system = await findSystem(options);
  if (checks.includes("udp")) checkTakesUdpUnits(system.release);
  const dpdk = checks.includes("dpdk") ? await findDpdk(options) : {};
  const ipxe = checks.includes("firmware") ? await findIpxe(options) : undefined;
  const image = await buildImage(system, dpdk, ipxe);
  const processes = new Processes(await findTool({ command: "setpriv", debian: ["util-linux"] }));
  const cardProgram = await buildCard(params);

  signal?.throwIfAborted();
  const abort = (): void => processes.fail(signal?.reason);
  signal?.addEventListener("abort", abort);
  try {
    const network = new Network(params, processes, cardProgram, image);
    const stage = async <T>(name: string, work: () => Promise<T>): Promise<T> => {
      const seconds = STALL_SECONDS * (5 + megabytes);
      // No frame is due while the machines boot, which takes minutes on a busy host.
      const limits = { seconds, stallSeconds: name === "boot" ? 5 * STALL_SECONDS : STALL_SECONDS };
      const stopWatching = watch(
        network.card,
        limits,
        (frames) => onProgress?.(name, frames),
        processes.fail,
      );
      try {
        return await Promise.race([work(), processes.failure]);
      } catch (error) {
        const logs = out === undefined ? "" : `\nThe machines' logs are in ${out}.`;
        throw error instanceof CheckFailure ? new CheckFailure(`${name}: ${error.message}${logs}`) : error;
      } finally {
        stopWatching();
      }
    };

    const bytes = Math.round(megabytes * MB);
    await stage("boot", async () => {
      await network.setUp(bytes);
      await checkIdentity(network);
    });
    const steps: GuestSummary["steps"][number][] = [];
    for (const check of checks) {
      await stage(check, async () => {
        for await (const step of CHECKS[check](network, bytes)) steps.push({ check, ...step });
      });
    }
    const { cycles } = await stage("end", () => network.card.status());
    return await writeSummary(out, { kernel: system.release, steps, cycles });
  } finally {
    signal?.removeEventListener("abort", abort);
    await processes.stop();
    if (out !== undefined)
      for (const [name, log] of Object.entries(processes.logs))
        await writeFileAtomic(join(out, `${name}.log`), log);
  }
}
