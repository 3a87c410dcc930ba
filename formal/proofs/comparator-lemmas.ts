import { All, If, type Value } from "../../hdl/lang/index.js";
import { comparatorProbe } from "../../hdl/rsc/decide/comparator.js";
import type { Compared } from "../../hdl/rsc/decide/compared-fields.js";
import { joinerProbe } from "../../hdl/rsc/decide/joiner.js";
import type { CoreHarness } from "../blocks.js";
import { ALWAYS, Implies, Same } from "../harness.js";
import { followWord } from "../rams.js";
import type { Unit } from "../rules.js";
import { LENGTH_BITS } from "../segment.js";

/** The unit has zeros for the options that its Geneve header does not have. The table has anything there. */
function outerAgrees(stored: Compared["outer"], { outer, identity, ids }: Unit): Value {
  if (!stored || !outer) return ALWAYS;
  const { innerMacs, options, ...rest } = outer;
  const hasOption = (index: number): Value =>
    identity.key.isGeneve.and(outer.header.start.slice(24, 6).gt(index));
  return All(
    Same([stored.innerMacs, stored.id, stored.rest], [innerMacs, ids.lastOuter, rest]),
    ...options.map((word, index) => word.eq(If(hasOption(index), stored.options[index], 0))),
  );
}

/** Makes the comparator's proof inductive: the tables hold what the rules' unit says, a few cycles ahead of it. */
export function tablesAgree(h: CoreHarness, entry: Value, isOpen: Value, unit: Unit): void {
  const { stages } = h;
  const previous = h.past(
    followWord(h, h.probe(comparatorProbe).previous, entry),
    stages.decided - stages.entry,
  );
  const kept = h.past(followWord(h, h.probe(joinerProbe).units, entry), stages.decided - stages.decide);
  const { identity: is, mode, ids } = unit;
  const { gro } = mode;
  const { isUdp, isTunnel, isIpv6 } = is.key;
  const hasData = unit.len.gt(0);
  h.assert({
    lemmaIdentity: Implies(
      isOpen,
      Same(is, { key: previous.key, link: previous.link, ...previous.ip, ecn: previous.ecn }),
      previous.hasTimestamp.eq(unit.hasTimestamp),
      Implies(isUdp, unit.hasTimestamp.not()),
      previous.ipId.eq(ids.last),
    ),
    lemmaOuter: Implies(isOpen.and(isTunnel), outerAgrees(previous.outer, unit)),
    lemmaLast: Implies(
      isOpen.andNot(isUdp),
      Same(
        [previous.ack, previous.window, previous.tsval, previous.tsecr],
        [unit.ack, unit.window, unit.tsval, unit.tsecr],
      ),
      Same(previous.echo, { ece: unit.ece, cwr: unit.cwr }),
    ),
    lemmaNextSeq: Implies(
      isOpen.andNot(isUdp),
      previous.seq.add(previous.payloadBytes.extend(32)).eq(unit.nxt),
    ),
    lemmaGro: Implies(
      isOpen.and(gro.or(isUdp)),
      previous.ttl.eq(unit.ttl),
      previous.payloadBytes.extend(LENGTH_BITS).eq(unit.firstLen),
    ),
    lemmaIds: Implies(
      isOpen,
      kept.idsRepeat.eq(Implies(gro.andNot(isIpv6), ids.areEqual)),
      kept.idsCount.eq(Implies(gro.andNot(isIpv6), ids.areCounting)),
    ),
    lemmaLengths: Implies(
      isOpen,
      kept.bytes.extend(LENGTH_BITS).eq(unit.frameBytes),
      unit.len.le(unit.frameBytes),
    ),
    lemmaCounts: Implies(
      isOpen,
      kept.hasData.eq(hasData),
      kept.count.eq(If(hasData, unit.segCount, unit.dupAckCount)),
      hasData.or(All(mode.countDupAcks, gro.not(), isUdp.not())),
      Implies(isUdp.and(gro.or(Number(h.plan.delivery === "virtio"))), unit.segCount.lt(64)),
    ),
  });
}
