// What the proof `ownership` has in place of the blocks around the pool, the scatter engine and the list reader.
import { All, Choose, If, type Flow, type Value } from "../../../hdl/lang/index.js";
import { descriptorPool, poolProbe } from "../../../hdl/rsc/virtio/receive/descriptor-pool.js";
import { receivePath } from "../../../hdl/rsc/virtio/receive/index.js";
import { listReader, listReaderProbe } from "../../../hdl/rsc/virtio/receive/list-reader.js";
import { scatterControl } from "../../../hdl/rsc/virtio/receive/scatter-control.js";
import { scatter } from "../../../hdl/rsc/virtio/receive/scatter.js";
import type { Packet } from "../../../hdl/rsc/virtio/receive/shape.js";
import { cardOf } from "../../../hdl/rsc/virtio/card.js";
import type { CoreHarness } from "../../blocks.js";
import { Implies } from "../../harness.js";
import { ENTRIES } from "./entries.js";

export type Driver = Readonly<Record<"isReceiving" | "clears", Value>>;

/** Any descriptors come for any queue, from any free entry. Any steps and orders come, and the device stops at any time. */
export function cutOutReceiving(h: CoreHarness): Driver {
  const { queuePairs } = cardOf(h.plan);
  const { fetched, returned, dryQueues } = h.portsOf(descriptorPool).inputs;
  const { steps, summaries, orders, isMergeable, marksValid } = h.portsOf(scatter).inputs;
  const { cuts, givesUp, opensNothing } = orders;
  const { arrival, hasFree } = h.probe(poolProbe);
  const { isFull } = h.probe(listReaderProbe);
  h.cut("in", { fetched, returned, dryQueues, summaries, isMergeable, marksValid, hasFree, isFull });
  h.cut("order", { cuts, givesUp, opensNothing });
  const { fresh, queue } = arrival.payload;
  h.replace(fresh, h.free("fresh", Math.ceil(Math.log2(ENTRIES))).extend(fresh.width));

  const step = h.cut("step", steps);
  const { isFrame, joins, opens, datagramBytes, wholeBytes } = step.payload;
  h.assume({
    queuesExist: All(queue.le(queuePairs - 1), step.payload.queue.le(queuePairs - 1)),
    stepHolds: h.holdsUntilReady(
      step.valid,
      h.lift(h.portsOf(scatterControl).outputs.does.load),
      step.payload,
    ),
    stepDoesOneThing: All(Implies(joins.or(opens), isFrame), joins.and(opens).not()),
    datagramIsInFrame: Implies(opens, datagramBytes.le(wholeBytes)),
  });
  const { isReceiving, clears } = h.portsOf(receivePath).inputs;
  return h.cut("driver", { isReceiving, clears });
}

/** A packet, and the set of the entries that it still has. */
export type Waiting = Flow<Packet> & { readonly entries: Value };

/** An outbox of two packets, and any delay. The list reader has the first. */
export function standInForOutbox(h: CoreHarness, closedEntries: Value, freed: Value): Waiting[] {
  const closed = h.lift(h.portsOf(scatter).outputs.closed);
  const arriving = { payload: closed.payload.packet, entries: closedEntries };
  const [first, second] = ["first", "second"].map((name) => ({
    ...h.ghost(`${name}_packet`, arriving),
    valid: h.top.register(`ghost_has_${name}_packet`, 1, 0),
  }));
  const stays = first.valid.andNot(h.probe(listReaderProbe).finishes);
  const { passes, isFree } = h.free("outbox", { passes: 1, isFree: 1 });
  const moves = All(passes, second.valid, stays.not());
  h.top.update(second, {
    ...Choose(closed.valid, arriving, { payload: second.payload, entries: second.entries }),
    valid: closed.valid.or(second.valid.andNot(moves)),
  });
  h.top.update(first, {
    valid: stays.or(moves),
    payload: Choose(moves, second.payload, first.payload),
    entries: If(moves, second.entries, first.entries.andNot(freed)),
  });
  h.replace(h.portsOf(scatter).inputs.isFree, isFree.andNot(second.valid));
  h.replace(h.portsOf(listReader).inputs.packets, { valid: first.valid, payload: first.payload });
  return [first, second];
}
