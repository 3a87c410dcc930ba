import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { REASONS, type Reason } from "../../../hdl/rsc/reasons.js";
import { Random } from "../../traffic/random.js";
import { maskOf } from "./bits.js";
import { CLOSE_ALL_CAUSES, EVICTION_REASONS } from "./close-reasons.js";
import { blocksOf, NARROW, VIRTIO, WIDE } from "./cores.js";
import { Script } from "./driver.js";
import { Scoreboard } from "./scoreboard.js";

/** The timers have not heard of the frames in so many items before their request. */
const UNHEARD_ITEMS = 2;
const ITEMS = 2000;

test.each([NARROW, VIRTIO, WIDE])(
  "the open units of %s follow the frames, close when asked unless just used, and are each swept once",
  async (_, hardware) => {
    const { plan, block } = blocksOf(hardware);
    const openUnits = block("open_units");
    const [script, board, random] = [new Script(), new Scoreboard(openUnits), new Random(1)];
    const open = new Set<number>();
    const awaitingScan = new Map<number, Reason>();
    let last = { item: -Infinity, entry: 0, opens: false };
    let beforeLast = last;
    let spared = 0;

    function closeAll(item: number) {
      const cause = random.int(0, 3);
      script.item(item, { closeAll: { valid: 1, cause } });
      for (const entry of open) awaitingScan.set(entry, CLOSE_ALL_CAUSES[cause]);
      open.clear();
    }

    /** Returns the reason if the unit goes. Only its age counts against one that a segment has just joined. */
    function askToEvict(item: number, entry: number) {
      const reason = random.pick(EVICTION_REASONS);
      const isForAge = reason === "maxAge";
      script.item(item, { eviction: { valid: 1, isForAge, reason: REASONS[reason].code } });
      const isSpared = [beforeLast, last].some(
        (frame) => frame.entry === entry && item - frame.item <= UNHEARD_ITEMS && (frame.opens || !isForAge),
      );
      if (isSpared && open.has(entry)) spared++;
      return !isSpared && open.delete(entry) ? reason : undefined;
    }

    function frame(item: number, entry: number) {
      const isOpen = open.has(entry);
      const staysOpen = random.chance(0.85);
      const opens = staysOpen && (!isOpen || random.chance(0.3));
      script.item(item, { found: { valid: 1, entry }, touched: maskOf([entry]), opens, staysOpen });
      board.owe(item, { isOpen });
      open[staysOpen ? "add" : "delete"](entry);
      [beforeLast, last] = [last, { item, entry, opens }];
    }

    // The scan goes on while the last items pass.
    for (const item of range(ITEMS + plan.stages.decided))
      script.item(item, { scan: maskOf([item % plan.flows]) });
    for (const item of range(ITEMS)) {
      const scanned = item % plan.flows;
      if (random.chance(0.02)) closeAll(item);
      const evictedFor = random.chance(0.4) ? askToEvict(item, scanned) : undefined;
      const reason = evictedFor ?? awaitingScan.get(scanned);
      awaitingScan.delete(scanned);
      board.owe(item, { swept: { valid: reason !== undefined, isEvicted: evictedFor !== undefined } });
      if (reason) board.owe(item, { swept: { entry: scanned, reason: REASONS[reason].code } });

      // Frames keep close to the scan, where the races are. The flow table gives out no entry that awaits it.
      const entry = (scanned + plan.flows + random.int(-1, 3)) % plan.flows;
      script.item(item, { found: { entry } });
      board.owe(item, { isOpen: 0 });
      if (item - last.item >= plan.lookupSpacing && !awaitingScan.has(entry) && random.chance(0.7))
        frame(item, entry);
      board.owe(item, { open: maskOf(open) });
    }
    script.junk(openUnits, random, /_(cause|reason|is_for_age)$/);
    board.check(await script.run(openUnits));
    expect(spared).toBeGreaterThan(10);
    for (const reason of [...CLOSE_ALL_CAUSES, ...EVICTION_REASONS])
      expect(board.countOf({ swept_reason: REASONS[reason].code }), reason).toBeGreaterThan(0);
  },
);
