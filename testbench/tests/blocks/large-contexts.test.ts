// The large table's contexts: which one a unit gets, and what is known of the unit in each.
import { expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { LONGEST_TIMEOUT_US, TICKS_PER_US } from "../../../hdl/rsc/params.js";
import { Random } from "../../traffic/random.js";
import { flagsOf } from "./bits.js";
import { blocksOf, LARGE_CORE } from "./cores.js";
import { Script } from "./driver.js";
import { FLOWS, contextsOf } from "./large-table.js";
import { stageOfPort } from "./ports.js";

/** A slow clock and short timeouts, so that units run out soon. */
const CYCLES_PER_TICK = 2;
const AFTER_RESET = { idleTimeoutUs: 2, maxAgeUs: 4 };
const { block } = blocksOf({ ...LARGE_CORE, clockMhz: CYCLES_PER_TICK * TICKS_PER_US }, AFTER_RESET);

/** Until a context is on offer again, if an eviction or a frame has left it. */
const RETURN_CYCLES = { evicted: 3, closed: 4 };

test.each([
  ["a few connections", 4, 0.03],
  ["many connections", 300, 0.003],
])(
  "a unit takes the context just evicted, or else the longest evicted or closed, or else a new one: %s",
  async (_, connections, closeAllChance) => {
    const random = new Random(connections);
    const contextAllocator = block("context_allocator");
    const decide = stageOfPort(contextAllocator, "opens");
    const entries = random.shuffled(range(FLOWS)).slice(0, connections);
    const script = new Script();
    const contexts = new Map<number, number>();
    const free: Record<"evicted" | "closed", { context: number; from: number }[]> = {
      evicted: [],
      closed: [],
    };
    const sources = new Set<string>();
    let [first, end] = [0, 0];
    let evicted: number | undefined;

    function take(cycle: number) {
      const list = (["evicted", "closed"] as const).find((name) => free[name][0]?.from <= cycle);
      sources.add(evicted === undefined ? (list ?? "new") : "just evicted");
      return evicted ?? (list && free[list].shift()?.context) ?? end++ % FLOWS;
    }

    const expected = range(1500).map((cycle) => {
      // Spells of opening and of closing take turns, so that the lists of free contexts grow and run dry.
      const isOpening = Math.floor(cycle / Math.max(connections, 20)) % 2 === 0;
      const closesAll = evicted === undefined && random.chance(closeAllChance);
      if (closesAll) {
        [first, free.evicted, free.closed] = [end, [], []];
        contexts.clear();
      }
      // The context allocator hears of an eviction a cycle after it.
      const victim = random.pick(entries);
      const evicts = random.chance(isOpening ? 0.1 : 0.5) ? contexts.get(victim) : undefined;
      if (evicts !== undefined) contexts.delete(victim);

      const [valid, entry] = [random.chance(0.9), random.pick(entries)];
      const held = valid ? contexts.get(entry) : undefined;
      const isOpen = held !== undefined;
      const staysOpen = valid && random.chance(isOpening ? 0.9 : 0.15);
      const opens = staysOpen && (!isOpen || random.chance(0.3));
      const takes = opens && !isOpen;
      const context = takes ? take(cycle) : held;
      if (context !== undefined && staysOpen) contexts.set(entry, context);
      if (isOpen && !staysOpen) {
        contexts.delete(entry);
        free.closed.push({ context: held, from: cycle + RETURN_CYCLES.closed });
      }
      if (evicted !== undefined && !takes)
        free.evicted.push({ context: evicted, from: cycle + RETURN_CYCLES.evicted });

      script.item(cycle, { found: { valid, entry }, isOpen, opens, staysOpen, closesAll });
      const payload = evicted ?? random.int(0, FLOWS - 1);
      script.at(cycle + decide, { evicted: { valid: evicted !== undefined, payload } });
      const offered = takes ? context : evicted;
      evicted = evicts;
      return {
        event_touches: Number(context !== undefined),
        event_replaces: Number(opens || (isOpen && !staysOpen)),
        ...(context !== undefined && { event_context: context }),
        offer_changes: Number(offered !== undefined),
        ...(offered !== undefined && { offer_context: offered, offer_is_taken: Number(takes) }),
        ...{ range_first: first % FLOWS, range_end: end % FLOWS },
      };
    });

    const samples = (await script.run(contextAllocator)).slice(decide + 1);
    expected.forEach((outputs, cycle) => expect(samples[cycle], `frame ${cycle}`).toMatchObject(outputs));
    expect(sources).toEqual(new Set(["just evicted", "evicted", "closed", "new"]));
  },
);

test("two advances after a row is asked for, it shows which of its units are held, old, idle and large", async () => {
  const random = new Random(1);
  const ROWS = [0, 13, 31];
  const inUse = ROWS.flatMap(contextsOf);
  /** By the cycle in which they are announced. Until then the port holds junk. */
  const changes = new Map([
    [400, { idleTimeoutUs: 0, maxAgeUs: 3 }],
    [550, { idleTimeoutUs: 1, maxAgeUs: 0 }],
    [700, { idleTimeoutUs: LONGEST_TIMEOUT_US, maxAgeUs: LONGEST_TIMEOUT_US }],
    [800, { idleTimeoutUs: 3, maxAgeUs: 5 }],
  ]);
  const tickAt = (cycle: number) => Math.floor(Math.max(cycle - 1, 0) / CYCLES_PER_TICK);

  const script = new Script();
  const blank = { isOpen: false, isTaken: false, opened: 0, joined: 0, size: 0 };
  const units = range(FLOWS).map(() => ({ ...blank }));
  const asked: (typeof blank)[][] = [];
  let timeouts = AFTER_RESET;

  const expected = range(1400).map((cycle) => {
    const leastSize = random.int(253, 258);
    const hasRunOut = (stamp: number, us: number) => us > 0 && tickAt(cycle - 1) - stamp > us * TICKS_PER_US;
    timeouts = changes.get(cycle - 2) ?? timeouts;
    const shown = asked.at(-2) ?? [];
    const heldAnd = (applies: (unit: typeof blank) => boolean) =>
      flagsOf(shown, (unit) => unit.isOpen && unit.isTaken && applies(unit));
    const state = {
      held: heldAnd(() => true),
      old: heldAnd(({ opened }) => hasRunOut(opened, timeouts.maxAgeUs)),
      idle: heldAnd(({ joined }) => hasRunOut(joined, timeouts.idleTimeoutUs)),
      large: heldAnd(({ size }) => size >= leastSize),
    };

    // Each context is written once before any is read, and then none in the row that is being read.
    const isFilling = cycle < inUse.length;
    const [row, ...others] = random.shuffled(ROWS);
    const advances = !isFilling && random.chance(0.7);
    if (advances) asked.push(contextsOf(row).map((context) => ({ ...units[context] })));
    const anyContext = () => inUse[cycle] ?? random.pick(others.flatMap(contextsOf));
    const touches = isFilling || random.chance(0.6);
    const event = { context: anyContext(), touches, replaces: isFilling || (touches && random.chance(0.4)) };
    const unit = { staysOpen: random.chance(0.8), size: random.int(253, 258) };
    const offer = {
      context: anyContext(),
      isTaken: random.chance(0.8),
      changes: isFilling || random.chance(0.4),
    };
    if (event.touches) Object.assign(units[event.context], { joined: tickAt(cycle), size: unit.size });
    if (event.replaces)
      Object.assign(units[event.context], { opened: tickAt(cycle), isOpen: unit.staysOpen });
    if (offer.changes) units[offer.context].isTaken = offer.isTaken;

    const junk = { idleTimeoutUs: random.int(0, 9), maxAgeUs: random.int(0, 9) };
    script.at(cycle, { event, unit, offer, row, advances, leastSize });
    script.at(cycle, { timeouts: changes.get(cycle) ?? junk, settingsChanged: changes.has(cycle) });
    return shown.length > 0 ? state : undefined;
  });

  const samples = await script.run(block("context_ram"));
  expected.forEach((state, cycle) => {
    if (!state) return;
    const [held, old, idle, large] = Object.keys(state).map((name) =>
      Number(samples[cycle][`state_is_${name}`]),
    );
    expect({ held, old: old & held, idle: idle & held, large: large & held }, `cycle ${cycle}`).toEqual(
      state,
    );
  });
  for (const name of ["old", "idle", "large"] as const)
    expect(expected.filter((state) => state && state[name] > 0).length).toBeGreaterThan(200);
});
