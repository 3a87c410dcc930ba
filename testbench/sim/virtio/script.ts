import type { CoreParams } from "../../../hdl/rsc/params.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import { transmittedFrames } from "../../model/index.js";
import type { CommandWriter } from "../commands.js";
import * as control from "./control-commands.js";
import { featureMask, TRANSMIT_OFFLOADS, type Feature } from "./features.js";
import { headerBytes } from "./header.js";
import { encodeProfile } from "./profile.js";
import { setupOf, type Setup } from "./setup.js";
import { DriverShadow, type Change } from "./shadow.js";
import type { CommandStep, DriverStep, HostProfile, RestartStep, TransmitStep } from "./types.js";

const NO_CHANGE: Change = { changesTo: undefined };
const OK = Uint8Array.of(control.ANSWER.ok);
const NO_MODERATION = new Uint8Array(16);

const bytesOf = ({ buffer }: ArrayBufferView): Uint8Array => new Uint8Array(buffer);

/** Turns a driver's steps into commands for the harness. */
export class DriverScript {
  shadow: DriverShadow;
  private setup: Setup;

  constructor(
    private readonly params: CoreParams,
    private host: HostProfile,
    private readonly commands: CommandWriter,
    private readonly announce: (change: Change) => void,
  ) {
    this.shadow = new DriverShadow(params);
    this.setup = setupOf(params, host);
  }

  reset(): void {
    this.shadow = new DriverShadow(this.params);
  }

  add(step: DriverStep): void {
    const { commands } = this;
    if (step.kind === "transmit") return this.transmit(step);
    if (step.kind === "holdMac") return commands.command("holdMac", { flags: Number(step.isHeld) });
    // Changes are made one at a time, so that the order in which they take effect is known.
    if (!step.inFlight) commands.command("awaitDecisions");
    commands.command("awaitRegisters");
    commands.command("awaitSink");
    if (step.kind === "link") commands.command("link", { flags: Number(step.isUp) });
    else if (step.kind === "restartDriver") this.restart(step);
    else if (step.kind !== "starve") this.command(step);
    else if (cardOf(this.params).queuePairs > 1)
      commands.command("starve", {
        flags: Number(step.isStarved),
        address: step.pair % this.setup.usedPairs,
      });
    if (!step.inFlight) commands.command("awaitSink");
  }

  private has(feature: Feature): boolean {
    return this.setup.negotiated.includes(feature);
  }

  private restart(step: RestartStep): void {
    this.host = step.host ?? this.host;
    this.setup = setupOf(this.params, this.host);
    this.commands.withBytes("startDriver", encodeProfile(this.params, this.host, step));
    this.announce(this.shadow.stopped());
    this.announce(this.shadow.started(this.setup));
    for (const command of control.firstCommands(this.setup)) this.command(command);
  }

  private command(step: CommandStep): void {
    const { shadow, setup } = this;
    if (step.kind === "command" && this.has("CTRL_VQ")) {
      this.send(step.bytes, NO_CHANGE, Uint8Array.of(control.ANSWER.error));
    } else if (step.kind === "offloads" && this.has("CTRL_GUEST_OFFLOADS")) {
      const change = shadow.setOffloads(step.offloads);
      this.send(control.offloadsCommand(shadow.state.offloads, setup.habits.asksForEcn), change);
    } else if (step.kind === "pairs" && this.has("MQ")) {
      this.send(
        control.pairsCommand(step.pairs),
        shadow.steer({ ...shadow.state.steering, pairs: step.pairs }),
      );
    } else if (step.kind === "rss" && this.has("RSS")) {
      const steering = { pairs: cardOf(this.params).queuePairs, rss: step };
      this.send(control.rssCommand(step, setup.usedPairs), shadow.steer(steering));
    } else if (step.kind === "moderate") this.moderate(step);
  }

  private moderate(step: Extract<CommandStep, { kind: "moderate" }>): void {
    const { enabledPairs } = this.setup;
    if (!this.has(step.pair === undefined ? "NOTF_COAL" : "VQ_NOTF_COAL")) return;
    const pairs = step.pair === undefined ? [...Array(enabledPairs).keys()] : [step.pair % enabledPairs];
    const queues = pairs.map((pair) => 2 * pair + Number(step.direction === "transmit"));
    const queueBits = BigUint64Array.of(queues.reduce((bits, queue) => bits | (1n << BigInt(queue)), 0n));
    const values = control.moderationValues(step);
    const message = control.moderationCommand(step, step.pair === undefined ? undefined : queues[0]);
    this.send(message, NO_CHANGE, OK, Buffer.concat([bytesOf(queueBits), values]));
    if (this.has("VQ_NOTF_COAL"))
      this.send(control.moderationQuery(queues[queues.length - 1]), NO_CHANGE, Buffer.concat([OK, values]));
  }

  /** A `ControlCommand` of harness/virtio/commander.h. */
  private send(
    message: Uint8Array,
    change: Change,
    answer: Uint8Array = OK,
    moderates: Uint8Array = NO_MODERATION,
  ): void {
    this.announce(change);
    this.commands.withBytes("control", Buffer.concat([moderates, answer, message]), answer.length);
  }

  /** A `TransmitRequest` of harness/virtio/transmitter.h. */
  private transmit(step: TransmitStep): void {
    const [csum, hostTso4, hostTso6] = TRANSMIT_OFFLOADS.map((feature) => this.has(feature));
    const frames = transmittedFrames(step, { csum, hostTso4, hostTso6 }, this.params);
    const masks = BigUint64Array.of(
      featureMask(this.setup.negotiated),
      featureMask(step.header ? TRANSMIT_OFFLOADS : []),
    );
    const message = Buffer.concat([headerBytes(step.header), step.bytes]);
    const counted = [message, ...frames].flatMap((bytes) => [bytesOf(Uint32Array.of(bytes.length)), bytes]);
    this.commands.withBytes(
      "transmit",
      Buffer.concat([bytesOf(masks), ...counted]),
      (step.queue ?? 0) & 0xff,
    );
  }
}
