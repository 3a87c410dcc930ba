import { All, Any, Gate, If, type Value } from "../../../hdl/lang/index.js";
import type { Backlog, Traffic } from "../../../hdl/lib/counters.js";
import { SETTLING_BITS, supervisor, supervisorProbe } from "../../../hdl/rsc/virtio/receive/supervisor.js";
import { CoreHarness } from "../../blocks.js";
import { Implies, NEVER, type Harness } from "../../harness.js";
import type { Proof } from "../../proof.js";

const SETTLING_CYCLES = 2 ** SETTLING_BITS;

/** How many things are inside. */
function follow(h: Harness, name: string, { enters, leaves }: Traffic, own: Backlog): Value {
  const inside = h.count(name, own.inside.width, [enters], [leaves]);
  h.assume({
    [`${name}_stay_in_range`]: All(Implies(leaves, inside.any()), Implies(enters, inside.all().not())),
  });
  h.assert({ [`lemma_${name}_are_counted`]: inside.eq(own.inside) });
  return inside;
}

export const drainProof: Proof = {
  name: "drain",
  claim: `After a stop at any time, the receive path says that it is quiet only when it has carried out every verdict that came until ${SETTLING_CYCLES} cycles after the stop, and the sweeps that waited then, and no packet is left.`,
  assumes: ["No more verdicts and packets are inside than their FIFOs and pipelines hold."],
  fault: {
    description: "The supervisor does not wait for the verdicts that were queued before the stop.",
    plant: (h) => h.override(h.probe(supervisorProbe).verdicts.isBehind, () => NEVER),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { inputs, outputs } = h.portsOf(supervisor);
    const { isReceiving, holdsSweeps, verdicts, packets } = h.cut("in", inputs);
    const isQuiet = h.lift(outputs.isQuiet);
    const own = h.probe(supervisorProbe);
    const verdictsInside = follow(h, "verdicts", verdicts, own.verdicts);
    const packetsInside = follow(h, "packets", packets, own.packets);

    const wasReceiving = h.pastSinceReset(isReceiving);
    const age = h.top.register("ghost_age", SETTLING_BITS + 1, SETTLING_CYCLES);
    h.top.update(age, Gate(wasReceiving.not(), age.add(1)), wasReceiving.or(age.msb.not()));
    const wasEarly = h.top.register("ghost_was_early", 1, 0);
    const isEarly = age.msb.not().or(wasEarly.and(holdsSweeps));
    h.top.update(wasEarly, isEarly);
    // The verdicts that may still touch a unit. They leave in order, and so before all others.
    const old = h.top.register("ghost_old", verdictsInside.width, 0);
    const [enters, leaves] = [verdicts.enters, verdicts.leaves].map((event) => event.extend(old.width));
    h.top.update(old, If(isEarly, verdictsInside.add(enters), old).sub(Gate(isEarly.or(old.any()), leaves)));

    const isDraining = Any(wasReceiving, isEarly, old.any(), packetsInside.any());
    const hasStopped = wasReceiving.not();
    h.assert({
      // The report passes two registers.
      quietMeansEmpty: Implies(isQuiet, h.pastSinceReset(isDraining, 2).not()),
      lemmaOldAreInside: All(age.le(SETTLING_CYCLES), old.le(verdictsInside)),
      lemmaTimerRuns: Implies(hasStopped, own.timer.le(age)),
      lemmaEarlyIsDeciding: Implies(hasStopped.and(age.msb.not().or(wasEarly)), own.isDeciding),
      lemmaOldAreAwaited: Implies(
        All(hasStopped, old.any(), own.isDeciding.not()),
        own.isPlacing,
        own.verdicts.isBehind,
        old.le(own.verdicts.ahead),
      ),
    });
    h.cover({
      oldVerdictIsAwaited: All(own.isPlacing, old.any()),
      stopEnds: isQuiet.and(h.flag("has_received", isReceiving)),
    });
    return {
      harness: h,
      method: { kind: "induction", depth: 4 },
      // The counters' sums are slow over several cycles, and the lemmas need only one.
      parts: [
        { proves: /_are_counted$/, uses: [] },
        { proves: /^lemma/, uses: [/./], now: [/_are_counted$/] },
        { proves: /./, uses: [/^lemma/], history: 3 },
      ],
      reach: SETTLING_CYCLES + 16,
      soughtLate: /^quiet/,
      parameters: "this configuration",
    };
  },
};
