import { All, Any, Join, mapBundle, range, type Value } from "../../hdl/lang/index.js";
import { comparatorProbe } from "../../hdl/rsc/decide/comparator.js";
import { evictor } from "../../hdl/rsc/decide/evictor.js";
import { HASH_BITS } from "../../hdl/rsc/decide/hash-taps.js";
import { joinerProbe } from "../../hdl/rsc/decide/joiner.js";
import { openUnits, openUnitsProbe } from "../../hdl/rsc/decide/open-units.js";
import { unitCounter } from "../../hdl/rsc/decide/unit-counter.js";
import { classifier } from "../../hdl/rsc/parse/classifier.js";
import { headerParser } from "../../hdl/rsc/parse/header-parser.js";
import { anyFrames } from "../any-frames.js";
import { CoreHarness } from "../blocks.js";
import { SMALL } from "../bytes/small-core.js";
import { checkCam, perEntry, type Step } from "../cam.js";
import { Implies, Same, Sum } from "../harness.js";
import type { Part, Proof } from "../proof.js";
import { allWords, forgetRams } from "../rams.js";
import { followSeam, wholeVerdict, type Seam, type Sweep, type WholeVerdict } from "../seam.js";

/** Swept units are named as the scan comes to them. Returns how many of `entries` it comes to before each. */
function ranksOf(h: CoreHarness, scan: Value, entries: readonly Value[]): Value[] {
  const distances = entries.map((_, entry) => scan.not().add(entry).add(1));
  return distances.map((distance) =>
    Sum(h.plan.bits.units, ...entries.map((is, other) => is.and(distances[other].lt(distance)))),
  );
}

/** The units that were open and are not, before the frame of the same verdict is heeded. */
function sweepsOf(h: CoreHarness, verdict: WholeVerdict): Sweep[] {
  const {
    open,
    swept: { isEvicted },
  } = h.portsOf(openUnits).outputs;
  const was = h.pastSinceReset({ isEvicted, closedAll: h.portsOf(evictor).outputs.closedAll.valid });
  const swept = h.shared(
    h
      .pastSinceReset(open, 2)
      .split(1)
      .map((isOpen, entry) => isOpen.and(was.closedAll.or(was.isEvicted.and(verdict.swept.entry.eq(entry))))),
  );
  return ranksOf(h, verdict.swept.entry, swept).map((rank, entry) => ({ isSwept: swept[entry], rank }));
}

/** Makes the proof inductive: deciding's registers hold what the verdicts say, two cycles ahead of them. */
function decidingAgrees(
  h: CoreHarness,
  { swept }: WholeVerdict,
  { units, unnamed }: Seam,
  { open }: Step,
): void {
  const lengths = h.past(allWords(h, h.probe(joinerProbe).units).now, 2);
  const [isOpen, isUnnamed] = [units.map(({ isOpen }) => isOpen), unnamed.map(({ exists }) => exists)];
  const turns = ranksOf(h, swept.entry, isUnnamed);
  h.assert({
    lemmaSeamsUnits: Same(
      [Join(isOpen), Join(isUnnamed)],
      h.pastSinceReset([open, h.probe(openUnitsProbe).waiting], 2),
    ),
    lemmaUnitCounter: h.portsOf(unitCounter).outputs.openUnits.eq(Sum(h.plan.bits.units, ...isOpen)),
    lemmaNamesFollowTheScan: All(
      ...unnamed.map(({ exists, turn }, entry) => Implies(exists, turn.eq(turns[entry]))),
    ),
    lemmaLengths: All(
      ...units.map((unit, entry) =>
        Implies(
          unit.isOpen,
          unit.lastPayloadByte.addWithCarry(1).eq(lengths[entry].bytes.extend(unit.lastByte.width + 1)),
        ),
      ),
    ),
  });
}

/** The solver picks a connection. Its frames join only each other, and none passes a unit of it that is open. */
function checkConnection(
  h: CoreHarness,
  hash: Value,
  sweeps: readonly Sweep[],
  seam: Seam,
  { frame }: WholeVerdict,
): Step {
  const { stages } = h;
  const chosenHash = h.chosen("hash", HASH_BITS);
  const { step, owned } = checkCam(h, chosenHash);
  const { key } = h.portsOf(headerParser).outputs.header;
  const chosen = mapBundle(key, "key", (field, name) =>
    field.constant === undefined ? h.chosen(name, field.width) : field,
  );
  const hasKey = h.shared(Same(chosen, h.at(key, stages.parsed + 1)));
  const { looksUp } = h.portsOf(classifier).outputs.classified.is;
  const isOwn = h
    .pastSinceReset(looksUp, stages.decided - stages.classified)
    .and(h.past(hasKey, stages.decided - stages.parsed - 1));
  h.assume({
    keyHasOneHash: Implies(h.past(hasKey, stages.hashed - stages.parsed - 1), hash.eq(chosenHash)),
  });

  const own = perEntry(h, "connections", step, isOwn, step.swept.and(0));
  const previous = allWords(h, h.probe(comparatorProbe).previous).now;
  const lastWasOwn = h.past(
    Join(previous.map((segment) => Same(chosen, segment.key))),
    stages.decided - stages.entry,
  );
  const was = h.pastSinceReset({ isOwn, entries: own.bits, atEntry: own.atEntry });
  const ownUnits = seam.units.map(({ isOpen }, entry) =>
    All(isOpen, sweeps[entry].isSwept.not(), was.entries.bit(entry)),
  );
  h.assert({
    unitIsOfOneConnection: Implies(frame.joins, was.atEntry.eq(was.isOwn)),
    framePassesNoUnitOfItsConnection: All(
      ...ownUnits.map((isOpen, entry) =>
        Implies(was.isOwn.and(isOpen), frame.entry.eq(entry), frame.joins.or(frame.closesUnit)),
      ),
    ),
    lemmaLastKeys: lastWasOwn.xor(own.bits).and(h.pastSinceReset(step.open)).eq(0),
    lemmaOwnKeysHaveTheHash: own.bits.andNot(owned.bits).eq(0),
  });
  h.cover({
    connectionJoins: was.isOwn.and(frame.joins),
    hashCollides: All(step.isFollowed, step.wasOpen, own.atEntry, isOwn.not()),
    unitIsEvicted: Any(...sweeps.map(({ isSwept }) => isSwept)).and(
      h.pastSinceReset(h.portsOf(openUnits).outputs.swept.isEvicted),
    ),
  });
  return step;
}

const input = /parsedFramesAreApart/;
const frames = /lookupsAreOrderly|eachFrameHas|onlyFramesChange|payloadIsIn/;
const table =
  /lookupsAreOrderly|Hash$|hashFinds|openIsTrue|lemma(Scan|Round|Tags|Owners|Open|Waiting)|onlyUnitsAreSwept|noUnitIsOverwritten|closedUnitsAreSwept/;
const units =
  /SeamsUnits|UnitCounter|NamesFollow|Turns|Unnamed|^sweep|onlyUnitsAreJoined|onlyOpenUnits|opensOverNoUnit/;

const partsFor = (depth: number): Part[] => [
  { proves: frames, uses: [input], history: depth },
  { proves: /lemmaLengths|payloadsLie/, uses: [input, frames, table, units], history: depth },
  {
    proves: /OneConnection|OfItsConnection|LastKeys|OwnKeys/,
    uses: [input, frames, table, units],
    history: depth,
  },
  { proves: table, uses: [], history: depth },
  { proves: units, uses: [table], history: depth },
];

export const seamProof: Proof = {
  name: "seam",
  claim:
    "The verdicts keep the rules that the proof bytes assumes. With any hash, a unit holds frames of one connection, and a frame that is looked up joins or closes the open unit of its connection.",
  assumes: [
    "Parsed frames are at least as far apart as the shortest of their kind takes, and their fields hold (axi-stream).",
    "The hash depends on the key alone.",
  ],
  fault: {
    description: "A close-all counts one unit too few.",
    plant: (h) => h.override(h.portsOf(unitCounter).outputs.sweeps, (sweeps) => sweeps.and(1)),
  },
  setUp(params) {
    const h = new CoreHarness({ ...params, flows: SMALL.flows, tunnels: false, udp: false });
    const hash = anyFrames(h);
    const verdict = wholeVerdict(h);
    const sweeps = sweepsOf(h, verdict);
    const seam = followSeam(h, verdict, sweeps, h.plan.bits.unitBytes);
    h.assert(seam.rules);
    decidingAgrees(h, verdict, seam, checkConnection(h, hash, sweeps, seam, verdict));
    h.cover({ bothUnitsAreSwept: All(...range(SMALL.flows).map((entry) => sweeps[entry].isSwept)) });
    forgetRams(h);
    const depth = h.stages.decided + 2;
    return {
      harness: h,
      ...{ method: { kind: "induction", depth }, parts: partsFor(depth) },
      reach: depth + 3 * h.plan.lookupSpacing + 8,
      parameters: `this configuration, with flows = ${SMALL.flows}, and without tunnels and UDP`,
    };
  },
};
