import { anyStage, If, stageOf, type Module, type Value } from "../../lang/index.js";
import { flag } from "../../lib/index.js";
import { readCycles, swapTable } from "../../lib/state-table.js";
import type { Plan } from "../plan.js";
import type { Room, Verdict } from "../seam.js";

export type PageBudgetInputs = Pick<Verdict, "frame" | "swept" | "sweepsAll"> & { readonly lastByte: Value };

/** Closed units drain by themselves, so the input never waits for pages as long as the open ones hold few enough. */
export function pageBudget(
  m: Module,
  plan: Plan,
  { frame, swept, sweepsAll, lastByte }: PageBudgetInputs,
): Omit<Room, "canOpen"> {
  m.describe("Counts the pages that open units hold, and says when the buffer is short (T3).", {
    isShort: "Open units hold too many pages.",
    isExhausted: "Far too many. High for one cycle, and again only after all units have closed.",
  });
  const { bits } = plan;
  const events = { wasOpen: frame.wasOpen, staysOpen: frame.staysOpen, isEvicted: swept.isEvicted };
  const lastPage = lastByte.slice(bits.lane + bits.word);
  const stage = stageOf(lastPage);
  const write = {
    enable: m.atWithReset(frame.staysOpen, stage),
    address: m.at(frame.entry, stage),
    data: lastPage,
  };
  const lastPageOf = (name: string, entry: Value): Value => {
    const style = plan.entryStyle;
    return swapTable(m, name, {
      style,
      write,
      readAddress: m.at(entry, stage + 1 - readCycles(style)),
      collides: true,
    });
  };
  const [ownLastPage, sweptLastPage] = [
    lastPageOf("own_last_page", frame.entry),
    lastPageOf("swept_last_page", swept.entry),
  ];

  const width = Math.max(bits.page, lastPage.width) + 1;
  const pagesIf = (condition: Value, page: Value): Value => If(condition, page.extend(width).add(1), 0);
  const latest = m.pipe("last_page", lastPage);
  const now = m.atWithReset(events, stageOf(latest));
  const pages = m.pipeWithReset("pages", {
    gained: pagesIf(now.staysOpen, latest),
    closed: pagesIf(now.wasOpen, ownLastPage),
    evicted: pagesIf(now.isEvicted, sweptLastPage),
  });
  const change = m.pipeWithReset("change", pages.gained.sub(pages.closed).sub(pages.evicted));
  const openPages = m.register("open_pages", width, 0);
  const clears = m.atWithReset(sweepsAll, stageOf(change));
  m.update(openPages, If(clears, 0, openPages).add(change));

  const exceeds = m.wire("exceeds_ceiling", openPages.gt(plan.openPageCeiling).andNot(clears));
  const hasAsked = flag(m, "has_asked", { set: exceeds, clear: clears });
  return {
    isShort: m.pipeWithReset("is_over_limit", openPages.gt(plan.openPageLimit)),
    isExhausted: m.pipeWithReset("is_over_ceiling", anyStage(exceeds.andNot(hasAsked))),
  };
}
