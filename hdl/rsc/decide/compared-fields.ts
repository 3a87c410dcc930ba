// What the comparator keeps of a segment, and how it tells two apart.
import {
  All,
  Concat,
  Constant,
  Join,
  leavesOf,
  range,
  type Bundle,
  type Module,
  type Value,
} from "../../lang/index.js";
import { areEqual } from "../../lib/carry-logic.js";
import type { ParsedFrame } from "../parse/frame.js";
import type { Header } from "../parse/header-parser.js";

const NO = Constant(0n, 1);
/** Wide fields are compared in pieces of this many bits, and the pieces combined in the next stage. */
const PIECE_BITS = 48;

/** A bit for each piece, set if it is the same in both. */
export function piecesAgree<B extends Bundle>(m: Module, name: string, ours: B, theirs: B): Value {
  const [a, b] = [ours, theirs].map((fields) =>
    Concat(...[...leavesOf(fields).values()].filter(({ constant }) => constant === undefined)),
  );
  return Join(
    range(Math.ceil(a.width / PIECE_BITS)).map((piece) => {
      const [lsb, width] = [piece * PIECE_BITS, Math.min(PIECE_BITS, a.width - piece * PIECE_BITS)];
      return areEqual(m, `${name}${piece}`, a.slice(lsb, width), b.slice(lsb, width));
    }),
  );
}

/** Whether `sum` is `a + b`. It needs no adder: if it is, each bit of it shows what carry the next one gets. */
export function isSum(sum: Value, a: Value, b: Value): Value {
  const carries = a.and(b).or(a.or(b).andNot(sum));
  return a.xor(b).xor(sum).eq(Concat(carries, NO).truncate(sum.width));
}

/** What the rules compare of a segment, grouped by rule. */
export type Compared = Pick<Header, "key" | "link"> &
  Pick<Header["tcp"], "seq" | "ack" | "window" | "hasTimestamp" | "tsval" | "tsecr"> &
  Readonly<Record<"ecn" | "ttl" | "ipId" | "payloadBytes", Value>> & {
    readonly ip: Pick<Header["ip"], "dscp" | "marks">;
    readonly echo: Pick<Header["tcp"], "ece" | "cwr">;
    readonly outer?: Readonly<Record<"innerMacs" | "id", Value>> & {
      readonly rest: Bundle;
      readonly options: readonly Value[];
    };
  };

export function comparedFields({ header, tunnel, traits, outline }: ParsedFrame): Compared {
  const { key, link, ip } = header;
  const { seq, ack, window, hasTimestamp, tsval, tsecr, ece, cwr } = header.tcp;
  const fields = {
    ...{ key, link, ip: { dscp: ip.dscp, marks: ip.marks }, ecn: ip.ecn, ttl: ip.ttl, ipId: ip.id },
    ...{
      echo: { ece, cwr },
      seq,
      ack,
      window,
      hasTimestamp,
      tsval,
      tsecr,
      payloadBytes: traits.payloadBytes,
    },
  };
  if (!tunnel) return fields;
  const { innerMacs, options, sourcePort } = tunnel.wrapping;
  const { id, dscp, ecn, marks, ttl, addresses } = tunnel.wrapping.ip;
  const flags = { isIpv6: outline.framing.outerIsIpv6, lacksChecksum: traits.lacksUdpChecksum };
  const rest = { ...flags, dscp, ecn, marks, ttl, addresses, sourcePort, header: tunnel.wrapping.header };
  return { ...fields, outer: { innerMacs, id, rest, options } };
}

/** V4, a stage after the frame. */
export function compareOuter(
  m: Module,
  frame: ParsedFrame,
  ours: Compared["outer"],
  theirs: Compared["outer"],
): Readonly<Record<"macsDiffer" | "restDiffers" | "idFits", Value>> {
  if (!frame.tunnel || !ours || !theirs) return { macsDiffer: NO, restDiffers: NO, idFits: NO.not() };
  const { isTunnel, optionWords, outerIsIpv6 } = frame.outline.framing;
  const outer = m.pipe("outer", {
    exists: isTunnel,
    macs: piecesAgree(m, "inner_macs", ours.innerMacs, theirs.innerMacs),
    rest: piecesAgree(m, "outer", ours.rest, theirs.rest),
    options: Join(
      ours.options.map((word, index) =>
        optionWords.le(index).or(areEqual(m, `option${index}`, word, theirs.options[index])),
      ),
    ),
    idMustCount: All(
      isTunnel,
      frame.traits.gro,
      outerIsIpv6.not(),
      frame.tunnel.wrapping.ip.dontFragment.not(),
    ),
    idStep: ours.id.sub(theirs.id),
  });
  return {
    macsDiffer: outer.exists.andNot(outer.macs.all()),
    restDiffers: outer.exists.andNot(outer.rest.all().and(outer.options.all())),
    idFits: outer.idMustCount.not().or(outer.idStep.eq(1)),
  };
}
