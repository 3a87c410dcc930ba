import {
  anyStage,
  leavesOf,
  mapBundle,
  pack,
  sharedStage,
  type Bundle,
  type Fields,
  type Layout,
} from "./bundle.js";
import { Channel, fieldName } from "./channel.js";
import { Control } from "./control.js";
import { signalOf, signalsIn, type Signal } from "./signal.js";
import type { Value } from "./value.js";

/** The ends of channels. */
export class Handshakes extends Control {
  /** The channels that begin here, by name. */
  readonly offers = new Map<string, Channel<Bundle>>();

  /** Starts a channel. Simulations check that `valid` and `payload` hold until they are taken. */
  offer<B extends Bundle>(name: string, valid: Value, payload: B): Channel<B> {
    sharedStage([this.own(valid, 1), payload]);
    const named = mapBundle(anyStage({ valid, payload }), name, (value, leaf) =>
      value.node.kind === "signal" ? this.own(value) : this.wire(leaf, value),
    );
    const channel = new Channel(named.valid, named.payload, this.forward(fieldName(name, "ready"), 1));
    this.offers.set(name, channel);
    return channel;
  }

  /** A channel that is consumed before `connect` gives its source: the way to feed back. */
  channel<L extends Layout>(name: string, layout: L): Channel<Fields<L>> {
    const { valid, ready } = this.forward(name, { valid: 1, ready: 1 });
    return new Channel(valid, this.forward(fieldName(name, "payload"), layout), ready);
  }

  channelLike<B extends Bundle>(name: string, payload: B): Channel<B> {
    const { valid, ready } = this.forward(name, { valid: 1, ready: 1 });
    return new Channel(valid, this.forwardLike(fieldName(name, "payload"), payload), ready);
  }

  connect<B extends Bundle>(declared: Channel<B>, source: Channel<B>): void {
    this.drive(
      [declared.valid, declared.payload, source.ready],
      [source.valid, source.payload, declared.ready],
    );
  }

  inputChannel<L extends Layout>(name: string, layout: L): Channel<Fields<L>> {
    const valid = this.input(fieldName(name, "valid"), 1);
    const ready = this.declare(fieldName(name, "ready"), 1, "output");
    return new Channel(valid, this.input(fieldName(name, "payload"), layout), ready);
  }

  outputChannel(name: string, { valid, payload, ready }: Channel<Bundle>): void {
    this.output(name, { valid, payload });
    this.readyInput(fieldName(name, "ready"), ready);
  }

  /** Asserts rule 2 of each offer. It waits for a finished design, so as to keep no field alive that nothing reads. */
  assertOffersHold(live: ReadonlySet<Signal>): void {
    const isLive = (value: Value): boolean => signalsIn([value]).every((signal) => live.has(signal));
    for (const [name, { valid, ready, payload }] of this.offers) {
      if (!isLive(valid) || !isLive(ready) || this.names.has(fieldName(name, "holds_until_taken"))) continue;
      const word = pack(
        [...leavesOf(payload).values()].filter((leaf) => leaf.constant === undefined && isLive(leaf)),
      );
      const offered = this.wire(fieldName(name, "as_offered"), word);
      const wasRefused = this.pipeWithReset(fieldName(name, "was_refused"), valid.andNot(ready));
      const before = this.pipe(fieldName(name, "as_refused"), offered);
      this.when(wasRefused, () =>
        this.assert(fieldName(name, "holds_until_taken"), valid.and(offered.eq(before))),
      );
    }
  }

  /** The input `name`, which drives `ready`. If `ready` already has that name, it becomes the input. */
  protected readyInput(name: string, ready: Value): Value {
    const signal = signalOf(this.own(ready));
    if (signal.name === name && signal.kind === "wire" && !signal.driver) {
      signal.kind = "input";
      return ready;
    }
    const port = this.input(name, 1);
    this.drive(ready, port);
    return port;
  }
}
