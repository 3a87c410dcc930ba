import { If, type Module, type Value } from "../../lang/index.js";
import { timedControl } from "../../lib/timed.js";
import type { Decision } from "../decide/joiner.js";
import type { OpenUnitOutputs } from "../decide/open-units.js";
import type { Plan } from "../plan.js";

export type PageBudgetInputs = {
  /** These three are in the stage `decided`. */
  readonly decision: Decision;
  readonly swept: OpenUnitOutputs["swept"];
  readonly closedAll: Value;
  /** A stage later: the position of the last byte stored for the unit that the frame joined or opened. */
  readonly lastByte: Value;
};

/** `isOverCeiling` is high for one cycle, and again only after all units have closed. */
export type PageBudget = Readonly<Record<"isOverLimit" | "isOverCeiling", Value>>;

/** Closed units drain by themselves, so the input never waits for pages as long as the open ones hold few enough. */
export function pageBudget(
  m: Module,
  plan: Plan,
  { decision, swept, closedAll, lastByte }: PageBudgetInputs,
): PageBudget {
  m.description = "Counts the pages that open units hold, and says when the buffer is short (T3).";
  const { stages, bits } = plan;
  const stage = stages.decided + 1;
  const { wasOpen, staysOpen } = decision;
  const events = timedControl(m, "event", stages.decided, {
    wasOpen,
    staysOpen,
    isEvicted: swept.isEvicted,
    closedAll,
  });
  const entry = m.pipe("entry", { own: decision.entry, swept: swept.entry });

  const lastPage = lastByte.slice(bits.lane + bits.word);
  const write = { enable: events.at(stage).staysOpen, address: entry.own, data: lastPage };
  const ownLastPage = m.ram("own_last_page", { style: "distributed", write, read: { address: entry.own } });
  const sweptLastPage = m.ram("swept_last_page", {
    style: "distributed",
    write,
    read: { address: entry.swept },
  });

  const width = Math.max(bits.page, lastPage.width) + 1;
  const pagesIf = (condition: Value, page: Value): Value => If(condition, page.extend(width).add(1), 0);
  const now = events.at(stage + 1);
  const pages = m.pipeWithReset("pages", {
    gained: pagesIf(now.staysOpen, m.pipe("last_page", lastPage)),
    closed: pagesIf(now.wasOpen, ownLastPage),
    evicted: pagesIf(now.isEvicted, sweptLastPage),
  });
  const change = m.pipeWithReset("change", pages.gained.sub(pages.closed).sub(pages.evicted));
  const openPages = m.register("open_pages", width, 0);
  const clears = events.at(stage + 3).closedAll;
  m.update(openPages, If(clears, 0, openPages).add(change));

  const isOverCeiling = m.register("is_over_ceiling", 1, 0);
  const hasAsked = m.register("has_asked", 1, 0);
  const exceeds = openPages.gt(plan.openPageCeiling).andNot(clears);
  m.update(isOverCeiling, exceeds.andNot(hasAsked));
  m.update(hasAsked, hasAsked.andNot(clears).or(exceeds));
  return { isOverLimit: m.pipeWithReset("is_over_limit", openPages.gt(plan.openPageLimit)), isOverCeiling };
}
