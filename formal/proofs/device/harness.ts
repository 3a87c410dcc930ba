// A block of the virtio device alone, with the solver for all that surrounds it. `rst` may come at any time. That is
// also the driver's reset, which holds these blocks in `rst`.
import { Module, type Fields, type Layout, type Ports, type Value } from "../../../hdl/lang/index.js";
import { placementProbe, type Block } from "../../../hdl/rsc/block.js";
import type { CoreParams } from "../../../hdl/rsc/params.js";
import { planOf } from "../../../hdl/rsc/plan.js";
import { deviceShapeOf } from "../../../hdl/rsc/virtio/net-device.js";
import { rowsWhere, type Column, type QueueSetup, type RowEvent } from "../../../hdl/virtio/queue-table.js";
import { idBits, placer, rowBits, type DeviceShape } from "../../../hdl/virtio/shape.js";
import { Harness } from "../../harness.js";
import type { Placed } from "../../placed.js";

type DeviceBlock<I, O> = (m: Module, shape: DeviceShape, inputs: I) => O;

/** `h.portsOf` for a block of the device. */
export const portsOf = <I extends Ports, O extends Ports>(
  h: Harness,
  block: DeviceBlock<I, O>,
): Placed<I, O> => h.portsOf(block as unknown as Block<I, O>);

export class DeviceHarness extends Harness {
  readonly shape: DeviceShape;
  readonly rowBits: number;

  constructor(name: string, params: CoreParams) {
    super(new Module(name));
    this.shape = deviceShapeOf(planOf(params));
    this.rowBits = rowBits(this.shape);
  }

  place<I extends Ports, O extends Ports>(name: string, block: DeviceBlock<I, O>, inputs: NoInfer<I>): O {
    placementProbe.offer(this.top, { block, parent: this.top, name });
    return placer(this.top, this.shape)(name, block, inputs);
  }

  /** The row of a queue that the solver picks, so what is proved of it holds for each. */
  anyQueue(): Value {
    const row = this.chosen("row", this.rowBits);
    this.assume({ queueExists: rowsWhere(this.shape, () => true).at(row) });
    return row;
  }

  anyEvent(name: string): RowEvent {
    return this.free(name, { valid: 1, row: this.rowBits });
  }

  anyColumn<L extends Layout>(name: string, data: L): Column<Fields<L>> {
    return { ...this.anyEvent(name), data: this.free(`${name}_data`, data) };
  }

  anySetup(): QueueSetup {
    const address = (part: string): QueueSetup["used"] => ({
      low: this.anyColumn(`${part}_low`, 32),
      high: this.anyColumn(`${part}_high`, 32),
    });
    return {
      ...{ descriptors: address("descriptors"), available: address("available"), used: address("used") },
      sizeMask: this.anyColumn("size_mask", idBits(this.shape)),
    };
  }
}

export const isFor = (row: Value, event: RowEvent): Value => event.valid.and(event.row.eq(row));
