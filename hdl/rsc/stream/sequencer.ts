// Takes a release apart into what leaves: its swept units, its closed unit and its page list, one in each cycle.
import { All, Any, If, Probe, type Channel, type Module, type Value } from "../../lang/index.js";
import type { Plan } from "../plan.js";
import type { Release } from "./page-linker.js";

/** What is left to do of one release. */
type Progress = Readonly<Record<"sweeps" | "hasSweeps" | "hasUnit" | "hasList", Value>>;

export type Sequenced = {
  /** At most one is high. */
  readonly takes: Readonly<Record<"sweep" | "unit" | "list", Value>>;
  readonly current: Release;
  readonly isBusy: Value;
};

export const sequencerProbe = new Probe<Sequenced & { readonly left: Progress; readonly hasRoom: Value }>(
  "the sequencer",
);

const hasWork = ({ hasSweeps, hasUnit, hasList }: Progress): Value => Any(hasSweeps, hasUnit, hasList);

/** A swept unit may reach its queue after its release has, so it must be waited for. */
export function sequence(
  m: Module,
  plan: Plan,
  release: Channel<Release>,
  { hasRoom, hasSweptUnit }: Readonly<Record<"hasRoom" | "hasSweptUnit", Value>>,
): Sequenced {
  const left = m.register("left", { sweeps: plan.bits.units, hasSweeps: 1, hasUnit: 1, hasList: 1 }, 0);
  const takes = m.wire("takes", {
    sweep: All(hasRoom, left.hasSweeps, hasSweptUnit),
    unit: All(hasRoom, left.hasSweeps.not(), left.hasUnit),
    list: All(hasRoom, left.hasSweeps.not(), left.hasUnit.not(), left.hasList),
  });
  const after = m.wire("after", {
    sweeps: If(takes.sweep, left.sweeps.sub(1), left.sweeps),
    hasSweeps: If(takes.sweep, left.sweeps.gt(1), left.hasSweeps),
    hasUnit: left.hasUnit.andNot(takes.unit),
    hasList: left.hasList.andNot(takes.list),
  });
  const isEmpty = m.register("is_empty", 1, 1);
  // Where every frame has two beats or more, a cycle between releases costs nothing and keeps this path short.
  m.drive(release.ready, plan.backToBack ? hasWork(after).not() : isEmpty);
  m.update(isEmpty, If(release.ready, release.valid.not(), hasWork(after).not()));
  m.when(release.fires, () =>
    m.set(left, { ...release.payload, hasSweeps: release.payload.sweeps.any() }),
  ).otherwise(() => m.set(left, after));

  const sequenced = {
    takes,
    current: m.pipe("current", release.payload, release.ready),
    isBusy: isEmpty.not(),
  };
  sequencerProbe.offer(m, { ...sequenced, left, hasRoom });
  return sequenced;
}
