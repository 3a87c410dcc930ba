import { mapBundle, signalsIn, type Bundle, type Value } from "../hdl/lang/index.js";
import { buildCore } from "../hdl/rsc/core.js";
import type { CoreParams } from "../hdl/rsc/params.js";
import { planOf, type Plan } from "../hdl/rsc/plan.js";
import { Harness } from "./harness.js";
import { timelineOf, type Timeline } from "./timeline.js";

/** The whole core, wired as `generate` writes it. A proof cuts out the part that it is about. */
export class CoreHarness extends Harness {
  readonly plan: Plan;
  readonly stages: Timeline;

  constructor(params: CoreParams, plan: Plan = planOf(params)) {
    super(buildCore(params, plan));
    this.plan = plan;
    this.stages = timelineOf(this.top);
  }

  /** The stages of a block's output, which `portsOf` leaves out. One that is held has several. */
  stagesOf(output: Value): { readonly first: number; readonly last: number } {
    return signalsIn([output]).at(0)?.value.stages ?? { first: 0, last: 0 };
  }

  /** Outputs of blocks, each delayed from its own stage to `stage`. */
  at<B extends Bundle>(outputs: B, stage: number): B {
    return mapBundle(outputs, "", (value) =>
      value.constant === undefined ? this.past(value, stage - this.stagesOf(value).first) : value,
    );
  }
}
