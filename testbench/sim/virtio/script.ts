import type { CoreParams } from "../../../hdl/rsc/params.js";
import type { CommandWriter } from "../commands.js";
import { encodeProfile, featureMask } from "./profile.js";
import { DriverShadow, type Change } from "./shadow.js";
import type { DriverStep, HostProfile } from "./types.js";

const SET_GUEST_OFFLOADS = [5, 0];
const ANSWER = { ok: 0, error: 1 } as const;

/** Turns a driver's steps into commands for the harness. */
export class DriverScript {
  shadow: DriverShadow;
  /** What the device must count, since `rst`. A reset of the device may take some of those frames with it. */
  transmitDrops = { least: 0, most: 0 };
  private hasRestarted = false;

  constructor(
    private readonly params: CoreParams,
    private host: HostProfile,
    private readonly commands: CommandWriter,
    private readonly announce: (change: Change) => void,
  ) {
    this.shadow = new DriverShadow(params);
  }

  reset(): void {
    this.shadow = new DriverShadow(this.params);
    this.transmitDrops = { least: 0, most: 0 };
  }

  /** The first start after `rst`. */
  start(inFlight: boolean): void {
    this.add({ kind: "restartDriver", inFlight });
    this.hasRestarted = false;
  }

  add(step: DriverStep): void {
    if (step.kind === "transmit") return this.transmit(step.bytes);
    const { commands, shadow } = this;
    if (step.kind === "holdMac") return commands.command("holdMac", { flags: Number(step.isHeld) });
    // Changes are made one at a time, so that the order in which they take effect is known.
    if (!step.inFlight) commands.command("awaitDecisions");
    commands.command("awaitRegisters");
    commands.command("awaitSink");
    if (step.kind === "link") commands.command("link", { flags: Number(step.isUp) });
    else if (step.kind === "restartDriver") this.restart(step);
    else if (step.kind === "command" && shadow.state.negotiated.includes("CTRL_VQ")) {
      this.announce({ changesTo: undefined });
      commands.withBytes("control", step.bytes, ANSWER.error);
    } else if (step.kind === "offloads" && shadow.state.negotiated.includes("CTRL_GUEST_OFFLOADS")) {
      this.announce(shadow.setOffloads(step.offloads));
      const mask = new Uint8Array(BigUint64Array.of(featureMask(shadow.state.offloads)).buffer);
      commands.withBytes("control", Uint8Array.of(...SET_GUEST_OFFLOADS, ...mask), ANSWER.ok);
    }
    if (!step.inFlight) commands.command("awaitSink");
  }

  private restart({
    host = this.host,
    pause,
    mistake,
  }: Extract<DriverStep, { kind: "restartDriver" }>): void {
    this.commands.withBytes("startDriver", encodeProfile(this.params, (this.host = host), pause, mistake));
    this.announce(this.shadow.stopped());
    this.announce(this.shadow.started(host));
    this.hasRestarted = true;
    this.transmitDrops.least = 0;
  }

  private transmit(bytes: Uint8Array): void {
    this.commands.withBytes("transmit", bytes);
    if (bytes.length > 0 && bytes.length <= this.params.maxFrame) return;
    this.transmitDrops.most++;
    if (!this.hasRestarted) this.transmitDrops.least++;
  }
}
