// From pieces, used elements and small writes to the AXI4 write channels.
import { Any, anyStage, inStage, stageOf, type Module, type Value } from "../../../../lang/index.js";
import { placer } from "../../../block.js";
import type { Plan } from "../../../plan.js";
import { addresser, type AddresserInputs, type AddresserOutputs } from "./addresser.js";
import { aligner } from "./aligner.js";
import { burster } from "./burster.js";
import { writePort, type WritePortInputs, type WritePortOutputs } from "./port.js";

export type WritePathInputs = Omit<AddresserInputs, "advances"> &
  Omit<WritePortInputs, "burst" | "beat"> & { readonly fetchedData: Value };

export type WritePathOutputs = Omit<WritePortOutputs, "hasSpace"> &
  Pick<AddresserOutputs, "takes"> & { readonly fetch: Value };

export function writeToMemory(m: Module, plan: Plan, inputs: WritePathInputs): WritePathOutputs {
  const place = placer(m, plan);
  const { bus, stopsWrites, clears, fetchedData, ...sources } = inputs;
  const back = m.forward("writing", { advances: 1, hasSpace: 1 });
  const addressed = place("addresser", addresser, { ...sources, advances: back.advances });
  const cut = place("burster", burster, { write: addressed.write, hasSpace: back.hasSpace });
  // The frame FIFO has moved on in the cycle after `fetch`.
  const data = inStage(fetchedData, stageOf(cut.fetch) + 1 + stageOf(fetchedData));
  const aligned = place("aligner", aligner, { move: cut.move, data });
  const port = m.child("port", { burst: cut.burst, beat: aligned.beat, bus, stopsWrites, clears }, writePort);
  m.drive(back, { advances: cut.advances, hasSpace: port.hasSpace });
  return {
    bus: port.bus,
    usedIndex: port.usedIndex,
    acknowledged: port.acknowledged,
    takes: addressed.takes,
    fetch: anyStage(cut.fetch),
    isBusy: Any(sources.small.valid, addressed.isBusy, cut.isBusy, aligned.isBusy, port.isBusy),
  };
}
