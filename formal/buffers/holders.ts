// Lemmas that tie the ledger of buffers to the free list, the open units, the walker and the retirer.
import { All, Any, If, type Value } from "../../hdl/lang/index.js";
import { pool } from "../../hdl/rsc/virtio/receive/buffers/pool.js";
import { retirer } from "../../hdl/rsc/virtio/receive/buffers/retirer.js";
import { units, type Unit } from "../../hdl/rsc/virtio/receive/frames/units.js";
import { walker } from "../../hdl/rsc/virtio/receive/frames/walker.js";
import type { Buffer, Chain } from "../../hdl/rsc/virtio/receive/shape.js";
import type { CoreHarness } from "../blocks.js";
import { allWords, layOutQueue } from "../by-name.js";
import { Implies, Same, Select, Sum } from "../harness.js";
import { chainOf, FREE, LOOSE, RETIRING, type Ledger } from "./ledger.js";

/** Something that has a chain to itself. */
export type Holder = Pick<Chain, "head" | "used" | "total"> & { readonly valid: Value };

const reader =
  (h: CoreHarness, block: string) =>
  (register: string): Value =>
    h.peek(`receive.${block}.${register}_reg`);

const bufferIn = (own: (register: string) => Value, name: string): Buffer => ({
  id: own(`${name}_id`),
  length: own(`${name}_length`),
});

export function checkFreeList(h: CoreHarness, ledger: Ledger, links: readonly Buffer[]): void {
  const own = reader(h, "pool");
  const { free, freeBuffers, link } = h.lift(h.block("receive.pool", pool).outputs);
  const { returned } = h.lift(h.block("receive.retirer", retirer).outputs);
  const size = ledger.sizeOf(FREE);
  const [hasHead, looksUp, arrives] = ["has_head", "looks_up", "arrives"].map((state) =>
    own(`state_${state}`),
  );
  const added = bufferIn(own, "added");
  const isLoose = ({ id, length }: Buffer): Value =>
    ledger.isIn(id, LOOSE).and(ledger.at(id).length.eq(length));
  h.assert({
    offersAFreeBuffer: Implies(hasHead, ledger.is(free.payload, FREE, 0)),
    lemmaFreeList: All(
      freeBuffers.eq(size.extend(freeBuffers.width)),
      Sum(2, hasHead, looksUp, arrives).eq(size.any().extend(2)),
      Implies(
        looksUp,
        free.payload.id.lt(links.length),
        ledger.is(Select(free.payload.id, links), FREE, 0),
        ledger.at(free.payload.id).chain.lt(FREE),
      ),
      Implies(arrives, ledger.is(link.payload, FREE, 0)),
      Implies(size.any(), ledger.isIn(own("tail"), FREE), ledger.at(own("tail")).number.eq(size.sub(1))),
    ),
    lemmaLooseBuffers: All(
      Implies(own("adds"), isLoose(added)),
      Implies(
        returned.valid,
        isLoose(returned.payload),
        Implies(own("adds"), added.id.ne(returned.payload.id)),
      ),
    ),
  });
}

/** Returns the walker's chain, and those of the open units that it does not have in hand. */
export function checkWalker(h: CoreHarness, ledger: Ledger): { walked: Holder; open: Holder[] } {
  const [own, table] = [reader(h, "walker"), reader(h, "units")];
  const { task, unit } = h.lift(h.block("receive.units", units).outputs);
  const { link } = h.lift(h.block("receive.walker", walker).inputs);
  const [walking, advancing, finishing] = ["walking", "advancing", "finishing"].map((step) =>
    own(`is_${step}`),
  );
  const [head, buffer, used, total] = [
    bufferIn(own, "head"),
    bufferIn(own, "buffer"),
    own("buffers_used"),
    own("buffers_total"),
  ];
  const [keeps, isPatching, hasClosed] = [own("mode_keeps"), own("is_patching"), own("has_closed")];
  const isAtWork = Any(walking, advancing, finishing.and(keeps));
  const number = ledger.at(buffer.id).number.extend(used.width);
  const isNext = (next: Buffer): Value => ledger.is(next, chainOf(head), number.add(1));
  const stored = allWords<Unit>(h, "receive.units.unit_table").now;
  const isClearing = table("scan_is_clearing");
  const open = stored.map((each, entry) => {
    const isInHand = All(isAtWork, keeps, task.payload.entry.eq(entry));
    const isCleared = isClearing.not().andNot(table("clears_entry").and(task.payload.entry.eq(entry)));
    const valid = h.shared(All(each.isOpen, isInHand.not(), isCleared));
    h.assert({
      [`lemma_unit${entry}_has_its_last`]: Implies(
        valid,
        ledger.is(each.last, chainOf(each.head), each.used.sub(1)),
      ),
    });
    return { ...each, valid };
  });
  const coming = h.comingRecord("receive.units.task", { closes: keeps, joins: keeps });
  h.assume({
    firstTaskNeedsNoUnit: All(
      table("clears_entry"),
      h.peek("receive.units.starts"),
      coming.closes.or(coming.joins),
    ).not(),
  });
  h.assume({
    patchEndsInItsChain: Implies(
      All(walking, isPatching, number.add(1).ge(used)),
      h.peek("receive.walker.fits"),
    ),
  });
  h.assert({
    lemmaOneTask: All(
      Sum(3, task.valid, walking, advancing, finishing).eq(table("is_busy").extend(3)),
      Implies(hasClosed, table("is_busy").not()),
      Implies(
        task.valid.and(task.payload.closes.or(task.payload.joins)),
        Same(unit, Select(task.payload.entry, stored)),
      ),
    ),
    lemmaClearing: All(
      Implies(isClearing, table("scan_scans"), table("clears_entry").eq(table("scanned").any())),
      Implies(
        isClearing.or(table("clears_entry")),
        table("is_busy").or(hasClosed).not(),
        ...ledger.entries.map(({ chain }) => chain.ge(FREE)),
      ),
      Implies(table("clears_entry"), task.payload.entry.eq(table("scanned").sub(1))),
    ),
    lemmaWalkersBuffer: Implies(
      isAtWork,
      ledger.is(buffer, chainOf(head), number),
      If(isPatching, number.add(advancing.extend(used.width)).lt(used).andNot(keeps), number.add(1).eq(used)),
      Implies(own("seeks"), keeps, isPatching.not()),
      Implies(keeps, h.peek("receive.patches.left_reg").eq(0)),
    ),
    lemmaWalkersLink: All(
      Implies(advancing, own("follows").eq(isPatching.or(used.ne(total)))),
      link.valid.and(own("has_link")).not(),
      Implies(link.valid, advancing, own("follows"), isNext(link.payload)),
      Implies(own("has_link"), advancing, own("follows"), isNext(bufferIn(own, "link"))),
    ),
  });
  return { walked: { valid: isAtWork, head, used, total }, open };
}

/** Returns the closed chains that the retirer has not begun, the oldest first, each with how many are ahead of it. */
export function checkRetirer(
  h: CoreHarness,
  ledger: Ledger,
  queueWords: number,
): (Holder & { ahead: Value })[] {
  const own = reader(h, "retirer");
  const { link } = h.lift(h.block("receive.retirer", retirer).inputs);
  const { places, pushed, count, head } = layOutQueue<Chain, readonly Value[]>(
    h,
    "receive.retirer.chains",
    queueWords,
    [],
  );
  const [inChain, following, spare] = ["in_chain", "following", "spare"].map((state) => own(`is_${state}`));
  const buffer = { id: h.peek("receive.retirer.buffer_id"), length: h.peek("receive.retirer.buffer_length") };
  const { used, total } = places[0].word;
  const left = ledger.sizeOf(RETIRING);
  h.assert({
    lemmaRetirer: If(
      inChain,
      All(
        All(head.valid, own("count").any(), own("count").le(total), total.le(ledger.entries.length)),
        left.extend(total.width).eq(total.sub(own("count")).add(1)),
        If(following, ledger.is(link, RETIRING, 0), ledger.is(buffer, RETIRING, 0)),
        Implies(spare, own("count").gt(used)),
      ),
      Any(left.any(), following, spare).not(),
    ),
  });
  const begun = inChain.extend(count.width);
  return [
    ...places.map(({ valid, word }, at) => ({
      ...word,
      valid: at === 0 ? valid.andNot(inChain) : valid,
      ahead: begun.not().add(at + 1),
    })),
    { ...pushed.word, valid: pushed.valid, ahead: count.sub(begun) },
  ];
}

export function checkHolders(h: CoreHarness, ledger: Ledger, holders: readonly Holder[]): void {
  holders.forEach(({ valid, head, used, total }, at) =>
    h.assert({
      [`lemma_holder${at}_has_its_chain`]: Implies(
        valid,
        All(
          ledger.is(head, chainOf(head), 0),
          total.eq(ledger.sizeOf(chainOf(head)).extend(total.width)),
          used.any(),
          used.le(total),
        ),
        ...holders.slice(0, at).map((other) => Implies(other.valid, other.head.id.ne(head.id))),
      ),
    }),
  );
}
