import { All, Choose, Concat, Constant, Gate, If, type Value } from "../../hdl/lang/index.js";
import { comparator } from "../../hdl/rsc/decide/comparator.js";
import { flowTable } from "../../hdl/rsc/decide/flow-table.js";
import { checksumProbe, incrementalChecksum } from "../../hdl/rsc/decide/incremental-checksum.js";
import { joiner } from "../../hdl/rsc/decide/joiner.js";
import { classifier } from "../../hdl/rsc/parse/classifier.js";
import { headerParser } from "../../hdl/rsc/parse/header-parser.js";
import { anyFrames } from "../any-frames.js";
import { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Same } from "../harness.js";
import type { Proof } from "../proof.js";
import { followWord, forgetRams } from "../rams.js";

type Running = Readonly<Record<"ttl" | "psh" | "segSize", Value>>;

export const summaryProof: Proof = {
  name: "summary",
  claim:
    "After each join a unit's summary has the last segment's ACK, window and timestamps, PSH if any segment had it, the lowest TTL, the longest payload, and the timestamp's rise since the first.",
  assumes: [
    "Parsed frames are at least as far apart as the shortest of their kind takes, and their fields hold (axi-stream).",
    "Only an open unit is joined (seam).",
  ],
  fault: {
    description: "A unit loses its PSH.",
    plant: (h) => h.override(h.probe(checksumProbe).next.psh, (psh) => psh.and(0)),
  },
  setUp(params) {
    const h = new CoreHarness(params);
    const { top, stages } = h;
    anyFrames(h);
    const { inputs, outputs } = h.portsOf(joiner);
    const { found } = h.portsOf(flowTable).outputs;
    h.cut("any", {
      isOpen: inputs.isOpen,
      joinable: h.portsOf(comparator).outputs.joinable,
      found,
    });
    const { tcp, ip } = h.at(h.portsOf(headerParser).outputs.header, stages.decided);
    const { traits } = h.portsOf(classifier).outputs.classified;
    const payloadBytes = h.at(traits.payloadBytes, stages.decided);

    const { joined, opened, entry: decidedEntry } = outputs.decision;
    const entry = h.chosen("entry", decidedEntry.width);
    const [joins, opens] = [joined, opened].map((happens) => h.shared(happens.and(decidedEntry.eq(entry))));
    const own = { ttl: ip.ttl, psh: tcp.psh, segSize: payloadBytes };
    const unit = h.ghost("unit", own);
    const grown = {
      ttl: If(own.ttl.lt(unit.ttl), own.ttl, unit.ttl),
      psh: unit.psh.or(own.psh),
      segSize: If(own.segSize.gt(unit.segSize), own.segSize, unit.segSize),
    };
    top.update(unit, Choose(joins, grown, own), joins.or(opens));
    const firstTsval = top.pipe("ghost_first_tsval", tcp.tsval, opens);
    const exists = top.pipeWithReset("ghost_exists", ALWAYS, opens);
    h.assume({ onlyUnitsAreJoined: Implies(joins, exists) });

    const { header } = h.portsOf(incrementalChecksum).outputs;
    const age = h.stagesOf(header.valid).first - stages.decided;
    const { ack, window, tsval, tsecr, cwr, ece } = tcp;
    const wanted = {
      ...{ ack, window, tsval, tsecr, ttl: grown.ttl, segSize: grown.segSize },
      flags: Concat(cwr, ece, Constant(0b01, 2), grown.psh, Constant(0n, 3)),
      tsDelta: Gate(tcp.hasTimestamp, tsval.sub(firstTsval)),
    };
    const isDue = h.pastSinceReset(joins, age);
    const tables = h.probe(checksumProbe);
    const running = followWord(h, tables.units, entry);
    h.assert({
      summaryFollowsTheRules: Implies(
        isDue,
        header.valid,
        Same<typeof wanted>(h.past(wanted, age), header.payload),
      ),
      lemmaRunning: Implies(h.pastSinceReset(exists), Same<Running>(h.past(unit), running)),
      ...(h.plan.timestamps && {
        lemmaFirstTsval: Implies(
          h.pastSinceReset(exists, age - 2),
          followWord(h, tables.firstTsval, entry).eq(h.past(firstTsval, age - 2)),
        ),
      }),
    });
    h.cover({
      earlierSegmentsShow: h.pastSinceReset(All(joins, unit.psh, own.psh.not(), unit.ttl.lt(own.ttl)), age),
    });
    forgetRams(h);
    const depth = stages.decided + age - stages.admitted;
    return {
      harness: h,
      method: { kind: "induction", depth },
      reach: depth + 3 * h.plan.lookupSpacing + 8,
      parameters: "this configuration",
    };
  },
};
