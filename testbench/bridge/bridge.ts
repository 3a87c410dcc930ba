import { release } from "node:os";
import { UsageError } from "../../tools/index.js";
import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { buildSimulator, simulate, type RunSummary, type Step } from "../sim/index.js";
import { Random } from "../traffic/random.js";
import { TapLink } from "./tap-link.js";
import { forTap } from "./virtio.js";

export interface BridgeOptions {
  /** The TAP device whose frames pass through the core: DEVICE, or NAMESPACE/DEVICE. */
  readonly from: string;
  readonly to: string;
  /** Stops the bridge. It flushes the core first. */
  readonly signal: AbortSignal;
  /** Written over the reset values. Every enable bit is set unless these say otherwise. */
  readonly settings?: Partial<Settings>;
  /** The share of frames that are lost on their way to the core. */
  readonly lossPercent?: number;
  /** Called once frames can pass. */
  readonly onReady?: () => void;
  readonly onProgress?: (framesIn: number, framesOut: number) => void;
}

export interface BridgeResult extends RunSummary {
  /** Those that `lossPercent` took. They are not among `framesIn`. */
  readonly framesLost: number;
  /** Why the bridge stopped, if a device failed before the signal came. */
  readonly failure?: Error;
}

/** Quiet time passes in steps this short, since no frame enters or leaves the bridge during one. */
const QUIET_STEP_CYCLES = 128;
const LOSS_SEED = 1;

/** Turns live frames into steps. They enter back to back; when none is waiting, time passes until the core is empty. */
class LiveSource {
  framesIn = 0;
  framesLost = 0;
  /** Input frames that have left the core or were dropped by it. */
  framesDone = 0;
  private isCaughtUp = false;
  private wake = (): void => undefined;

  constructor(
    private readonly params: CoreParams,
    private readonly link: TapLink,
    private readonly options: BridgeOptions,
  ) {
    link.onChange = () => this.wake();
    options.signal.addEventListener("abort", () => this.wake(), { once: true });
  }

  caughtUp(): void {
    this.isCaughtUp = true;
    this.wake();
  }

  async *steps(): AsyncGenerator<Step> {
    const { signal, lossPercent = 0 } = this.options;
    const { idleTimeoutUs, maxAgeUs } = { ...this.params.resetSettings, ...this.options.settings };
    const random = new Random(LOSS_SEED);
    while (!signal.aborted && !this.link.failure) {
      const arrived = this.link.take();
      const frames = arrived.filter(() => !random.chance(lossPercent / 100));
      this.framesLost += arrived.length - frames.length;
      if (frames.length > 0) {
        this.isCaughtUp = false;
        this.framesIn += frames.length;
        for (const bytes of frames) yield { kind: "frame", bytes };
      } else if (this.isCaughtUp && this.framesDone < this.framesIn) {
        this.isCaughtUp = false;
        // With no timer, only a driver's flush at the end of its batch would let the units go.
        if (idleTimeoutUs === 0 && maxAgeUs === 0) yield { kind: "flush" };
        yield { kind: "wait", cycles: QUIET_STEP_CYCLES };
      } else await new Promise<void>((wake) => (this.wake = wake));
    }
  }
}

/** A kernel that could not cut a UDP unit up again would lose its datagrams. */
export function checkTakesUdpUnits(rules: Settings["rules"], kernel: string = release()): void {
  if (rules !== "gro") {
    throw new UsageError(
      "Linux drops the UDP units of the ndis rules, which have no checksums and any number of datagrams. Add --rules gro, or leave --udp out.",
    );
  }
  if (kernel.localeCompare("6.2", "en", { numeric: true }) < 0) {
    throw new UsageError(
      `A TAP device of Linux ${kernel} cannot take seg_size for UDP, so the datagrams' borders would be lost. Use 6.2 or later, or leave --udp out.`,
    );
  }
}

/**
 * Passes the frames of one TAP device through the simulated core to another, and those of the other straight back,
 * until `signal` stops it. The core is checked against the golden model all along.
 */
export async function bridge(params: CoreParams, options: BridgeOptions): Promise<BridgeResult> {
  const { lossPercent = 0 } = options;
  if (!(lossPercent >= 0 && lossPercent <= 100))
    throw new UsageError("The loss must be a percentage, from 0 to 100.");
  const { rules } = { ...params.resetSettings, ...options.settings };
  if (params.udp && options.settings?.enableUdp !== false) checkTakesUdpUnits(rules);
  const link = await TapLink.open(options.from, options.to);
  try {
    await buildSimulator(params);
    const source = new LiveSource(params, link, options);
    let framesOut = 0;
    options.onReady?.();
    const summary = await simulate(params, source.steps(), {
      settings: options.settings,
      onCaughtUp: () => source.caughtUp(),
      onDrop: () => source.framesDone++,
      onOutput(frame) {
        source.framesDone += frame.inputs.length;
        link.send(...forTap(frame));
        framesOut++;
        options.onProgress?.(source.framesIn, framesOut);
      },
    });
    return { ...summary, framesLost: source.framesLost, failure: link.failure };
  } finally {
    await link.close();
  }
}
