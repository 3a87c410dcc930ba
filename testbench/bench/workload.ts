import type { Settings } from "../../hdl/rsc/params.js";
import { hostAddress, Sender, type Segment } from "../packets/index.js";
import type { HostProfile, Step } from "../sim/index.js";

/** Traffic that is offered with no gap, to a sink that is always ready. */
export interface Workload {
  readonly name: string;
  /** Set if every frame has this length. */
  readonly frameBytes?: number;
  /** Written over the configuration's own. */
  readonly settings?: Partial<Settings>;
  /** Of a virtio core. By default the driver is Linux's, and the memory answers after 250 cycles. */
  readonly host?: HostProfile;
  /** Gives the same steps each time. */
  steps(): Iterable<Step>;
}

export const SHORTEST_FRAME = 60;
export const FULL_FRAME = 1514;
export const JUMBO_FRAME = 9014;
/** Four transmit rings' worth, so that the device's start, and what it fetches ahead, count for little. */
export const STEADY_BUFFERS = 4096;
export const TIMERS_OFF = { idleTimeoutUs: 0, maxAgeUs: 0 } as const;
export const FLUSH: Step = { kind: "flush" };

export const frame = (bytes: Uint8Array): Step => ({ kind: "frame", bytes });

/** A sender of its own for each `index`. */
export function connection(index: number, fields: Partial<Segment> = {}): Sender {
  const address = { sourceIp: hostAddress(10 + (index % 7)), sourcePort: 1024 + (index % 64000) };
  return new Sender({ ...address, padTo: SHORTEST_FRAME, ...fields });
}

export function connections(count: number, fields?: Partial<Segment>): Sender[] {
  return Array.from({ length: count }, (_, index) => connection(index, fields));
}

/** The sender's next data segment, in a frame of `bytes`; of more only if its headers leave no room. */
export function data(sender: Sender, bytes: number, once?: Partial<Segment>): Step {
  return frame(sender.data(Math.max(1, bytes - sender.headerBytes), once));
}

/** Like `data`, but after a hole in the sequence, so that it cannot join. */
export function restart(sender: Sender, bytes: number): Step {
  return data(sender.set({ seq: (sender.next.seq + 1) >>> 0 }), bytes);
}

export function* times(count: number, make: (index: number) => Step | Iterable<Step>): Generator<Step> {
  for (let index = 0; index < count; index++) {
    const made = make(index);
    if ("kind" in made) yield made;
    else yield* made;
  }
}
