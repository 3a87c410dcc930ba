import { UsageError } from "../../tools/index.js";
import type { CoreParams, Settings } from "../../hdl/rsc/params.js";
import { CommandWriter, FRAME_FLAG } from "./commands.js";
import { inputFrame } from "./frames.js";
import { readAddresses, type Scoreboard } from "./scoreboard.js";
import { SettingsShadow, startingSettings } from "./settings.js";
import type { RunOptions, Step } from "./types.js";
import { DriverScript } from "./virtio/script.js";
import { isDriverStep, needsVirtio } from "./virtio/types.js";

const LAST_CYCLE = 2 ** 52;

function wholeCycles(cycles: number): number {
  if (cycles <= LAST_CYCLE) return Math.max(0, Math.ceil(cycles));
  throw new UsageError(`A step asks for ${cycles} cycles. A run can last at most 2^52.`);
}

/** Turns steps into commands for the harness, and tells the scoreboard what to expect. */
export class Script {
  readonly commands = new CommandWriter();
  readonly shadow: SettingsShadow;
  /** Only for a virtio core. */
  readonly driver: DriverScript | undefined;
  framesIn = 0;
  private readonly settings: Partial<Settings> | undefined;

  constructor(
    private readonly params: CoreParams,
    { settings, host = {} }: Pick<RunOptions, "settings" | "host">,
    private readonly scoreboard?: Scoreboard,
  ) {
    this.shadow = new SettingsShadow(params);
    this.settings = settings;
    if (params.delivery === "virtio")
      this.driver = new DriverScript(params, host, this.commands, (change) => scoreboard?.willDo(change));
    this.configure(startingSettings(settings), false);
    this.driver?.add({ kind: "restartDriver" });
    this.commands.command("start");
  }

  add(step: Step): void {
    if (step.kind === "frame") {
      const frame = inputFrame(step, ++this.framesIn, this.params);
      this.scoreboard?.willSend(frame);
      this.commands.frame(
        frame,
        wholeCycles(step.notBefore ?? 0),
        step.emptyLastBeat ? FRAME_FLAG.emptyLastBeat : 0,
        step.flushAtBeat,
      );
    } else if (isDriverStep(step)) (this.driver ?? needsVirtio(step)).add(step);
    else if (step.kind === "configure") this.configure(step.settings, step.inFlight ?? false);
    else if (step.kind === "reset") this.reset(step);
    else if (step.kind === "flush") this.commands.command("flush");
    else this.commands.command(step.kind, { cycles: wholeCycles(step.cycles) });
  }

  end(): void {
    this.driver?.add({ kind: "holdMac", isHeld: false });
    this.commands.command("drain");
    for (const address of readAddresses(this.params)) this.commands.command("read", { address });
    this.commands.command("awaitRegisters");
    this.commands.command("finish");
  }

  private configure(settings: Partial<Settings>, inFlight: boolean): void {
    if (!inFlight) this.commands.command("awaitDecisions");
    if (this.driver) this.commands.command("awaitSink");
    for (const write of this.shadow.write(settings)) {
      this.scoreboard?.willDo(this.driver?.shadow.wrote(write) ?? write);
      this.commands.command("write", { address: write.offset, value: write.word, flags: write.strobes });
    }
    const { idleTimeoutUs, maxAgeUs } = this.shadow.current;
    const running = [idleTimeoutUs, maxAgeUs].filter((microseconds) => microseconds > 0);
    const cycles = running.length > 0 ? Math.ceil(Math.min(...running) * this.params.clockMhz) : 0;
    this.commands.command("timers", { value: cycles });
    if (!inFlight) this.commands.command("awaitRegisters");
  }

  private reset({ cutFrame, unconfigured }: Extract<Step, { kind: "reset" }>): void {
    if (cutFrame?.length)
      this.commands.frame({ number: 0, bytes: cutFrame, user: 0n, id: 0n }, 0, FRAME_FLAG.cut);
    this.scoreboard?.willDo("reset");
    this.commands.command("reset");
    this.shadow.reset();
    this.driver?.reset();
    this.configure(unconfigured ? {} : startingSettings(this.settings), false);
    this.driver?.add({ kind: "restartDriver", inFlight: unconfigured });
  }
}
