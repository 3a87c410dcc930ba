import { All, Any, Concat, Constant, If, type Value } from "../../../hdl/lang/index.js";
import { fifoProbe } from "../../../hdl/lib/fifo.js";
import { ringBits } from "../../../hdl/virtio/complete/elements.js";
import { ringWriter } from "../../../hdl/virtio/complete/ring-writer.js";
import { runMaker, runProbe } from "../../../hdl/virtio/complete/run-maker.js";
import { idBits } from "../../../hdl/virtio/shape.js";
import { DeviceHarness, isFor, portsOf } from "./harness.js";
import { ALWAYS, Implies } from "../../harness.js";
import type { Proof } from "../../proof.js";
import { followWord, forgetRams, shortenRam } from "../../rams.js";

const RUN_CYCLES = 4;
const WRITES_IN_FLIGHT = 2;

export const usedRunsProof: Proof = {
  name: "used-runs",
  claim:
    "On any queue and through any reset, each run of used elements begins where the last one ended, and stays inside the ring. " +
    "A run shows an index only if it takes every element gathered so far, and that index is the end of the last whole group. No whole group is left unshown.",
  assumes: ["A queue's size is a power of two."],
  fault: {
    description: "A run that was cut at the end of the ring shows the index.",
    plant: (h) => h.override(portsOf(h, runMaker).outputs.run.payload.shows, () => ALWAYS),
  },
  setUp(params) {
    const h = new DeviceHarness("gathering", params);
    const row = h.anyQueue();
    const inputs = {
      ...{
        wipe: h.anyEvent("wipe"),
        endsGroup: h.anyEvent("ends_group"),
        presses: h.anyEvent("presses"),
        mayStart: h.free("may_start", 1),
      },
      ...{
        tail: h.anyColumn("tail", 16),
        whole: h.anyColumn("whole", 16),
        groups: h.anyColumn("groups", 16),
      },
      sizeMask: h.anyColumn("size_mask", idBits(h.shape)),
    };
    const { unshown, isIdle, ...made } = h.place("runs", runMaker, inputs);
    const run = h.sink("run", made.run);
    const [sent, tail, whole, sizeMask] = h.probe(runProbe).map((column) => followWord(h, column, row));
    forgetRams(h);
    const { from, entry, count, end, shows, shown } = run.payload;
    const isOurs = isFor(row, { valid: run.valid, row: shown.row });
    const begins = isOurs.andNot(h.pastSinceReset(run.valid));
    const then = h.past({ sent, tail, whole, sizeMask }, RUN_CYCLES);
    const hasGroup = h.flag("has_group", isFor(row, inputs.endsGroup), isOurs.and(shows).and(run.ready));
    const wide = (value: Value): Value => value.extend(17);
    h.assume({
      sizeIsAPowerOfTwo: sizeMask.and(sizeMask.add(1)).eq(0),
      wipeComesFirst: Implies(inputs.wipe.valid, isIdle),
    });
    h.assert({
      runHolds: h.holdsUntilReady(run.valid, run.ready, run.payload),
      runBeginsAtTheLastEnd: All(
        Implies(begins, from.eq(then.sent), end.eq(from.add(count.extend(16)))),
        Implies(h.pastSinceReset(isOurs.and(run.ready), 2), sent.eq(h.past(end, 2))),
      ),
      runStaysInTheRing: Implies(
        begins,
        entry.eq(from.truncate(entry.width).and(then.sizeMask)),
        wide(entry).add(wide(count)).le(wide(then.sizeMask).add(1)),
      ),
      runTakesOnlyWhatIsThere: Implies(begins, count.le(then.tail.sub(from.truncate(count.width)))),
      showingRunTakesAll: Implies(
        begins.and(shows),
        end.truncate(tail.width).eq(then.tail),
        shown.index.eq(then.whole),
      ),
      groupIsNotLeft: Implies(
        hasGroup,
        unshown.at(row).or(All(isIdle.not(), shown.row.eq(row), Implies(run.valid, shows))),
      ),
    });
    h.cover({ runIsCut: begins.andNot(shows).and(hasGroup), runShows: begins.and(shows) });
    return {
      harness: h,
      method: { kind: "induction", depth: 7 },
      reach: 10 + 2 ** h.rowBits,
      parameters: "this configuration",
    };
  },
};

export const usedOrderProof: Proof = {
  name: "used-order",
  claim:
    "Through any reset, the used index that shows a run is written only after the run's own write was acknowledged, and the interrupts hear of it only after that write was acknowledged too.",
  assumes: [
    `Writes are acknowledged in order (axi-write), and at most ${WRITES_IN_FLIGHT} wait for that or to be made.`,
  ],
  fault: {
    description: "The index is written once the elements were read from the chip.",
    plant(h) {
      const { acknowledged, hasRead } = portsOf(h, ringWriter).inputs;
      h.replace(acknowledged, h.lift(hasRead));
    },
  },
  setUp(params) {
    const h = new DeviceHarness("writing", params);
    const [row, size] = [h.rowBits, idBits(h.shape) + 1];
    const layout = {
      from: 16,
      entry: size - 1,
      count: ringBits(h.shape) + 1,
      end: 16,
      shows: 1,
      shown: { row, groups: 16 },
    };
    // The writer never looks at an index, so one bit stands for it. One run is marked with a 1, also in its place.
    const source = h.source("run", { ...layout, isMarked: 1 });
    const run = source.map(({ isMarked, from, shown, ...others }) => ({
      ...others,
      from: Concat(from.slice(1), isMarked),
      shown: { ...shown, index: Concat(h.chosen("index", 15), isMarked) },
    }));
    const eventWrite = h
      .source("event", { row, size })
      .map((event) => ({ ...event, index: Constant(0n, 16) }));
    const progress = h.free("progress", { hasRead: 1, acknowledged: 1 });
    const writer = h.place("writer", ringWriter, {
      wipe: h.anyEvent("wipe"),
      setup: h.anySetup(),
      run,
      eventWrite,
      ...progress,
    });
    for (const { word } of fifoProbe.allIn(h.top)) shortenRam(word, WRITES_IN_FLIGHT);
    const request = h.sink("request", writer.request);
    const { literal, literalSkip, position } = request.payload;
    const copies = literalSkip.any();
    const [writesRun, writesIndex] = [copies.and(position.bit(3)), literal.bit(0).andNot(copies)].map((is) =>
      request.fires.and(is),
    );

    // A write takes at least two cycles to be acknowledged.
    const inFlight = h.count("in_flight", 2, [request.fires], [progress.acknowledged]);
    const ahead = h.top.register("ghost_ahead", 2, 0);
    const acknowledged = progress.acknowledged.extend(2);
    const isFlying = h.top.register("ghost_is_flying", 1, 0);
    const lands = All(isFlying, progress.acknowledged, ahead.eq(0));
    const takesOff = writesRun.or(writesIndex);
    h.top.update(
      ahead,
      If(takesOff, inFlight.sub(acknowledged), If(ahead.any(), ahead.sub(acknowledged), 0)),
    );
    h.top.update(isFlying, takesOff.or(isFlying.andNot(lands)));
    const wasMarked = h.flag("was_marked", source.fires.and(source.payload.isMarked));
    const indexIsWritten = h.flag("index_is_written", writesIndex);
    const [runHasLanded, indexHasLanded] = [
      h.flag("run_has_landed", lands),
      h.flag("index_has_landed", lands.and(indexIsWritten)),
    ];
    const ends = Any(writer.shown.valid, writer.eventIsWritten.valid);
    const begun = h.count("begun", 2, [source.fires.or(eventWrite.fires)], [ends]);
    h.assume({
      oneRunIsMarked: Implies(
        source.valid,
        source.payload.shows,
        source.payload.isMarked.and(wasMarked).not(),
      ),
      fewAreUnderWay: Implies(source.fires.or(eventWrite.fires), begun.lt(WRITES_IN_FLIGHT)),
      answersComeLater: Implies(
        progress.acknowledged,
        inFlight.gt(h.pastSinceReset(request.fires).extend(2)),
      ),
    });
    const isShown = writer.shown.valid.and(writer.shown.payload.index.bit(0));
    h.assert({
      indexFollowsElements: Implies(writesIndex, runHasLanded, indexIsWritten.not()),
      interruptFollowsIndex: Implies(isShown, indexHasLanded),
      indexIsReported: Implies(h.pastSinceReset(lands.and(indexIsWritten)), isShown),
    });
    h.cover({ markedRunIsShown: isShown });
    return { harness: h, method: { kind: "pdr" }, reach: 16, parameters: "this configuration" };
  },
};
