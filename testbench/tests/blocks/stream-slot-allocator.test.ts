import { describe, expect, test } from "vitest";
import { range } from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { blocksOf, STREAM_CORES } from "./cores.js";
import { onBench, Script } from "./driver.js";
import { junkFor, stageOfPort } from "./ports.js";
import { Scoreboard } from "./scoreboard.js";

describe.each(STREAM_CORES)("the slot allocator of %s", (_, hardware) => {
  const { plan, block } = blocksOf(hardware);
  const slotAllocator = block("slot_allocator");
  const verdictStage = stageOfPort(slotAllocator, "frame_opens");

  test("gives each unit a slot of its own, and names it whenever the unit grows or closes", async () => {
    const [VERDICTS, ENTRIES] = [600, [0, 1, plan.flows - 1]];
    const random = new Random(1);
    const open = new Set<number>();
    const leaving: number[] = [];
    const samples = await onBench(slotAllocator, (bench) =>
      bench.answer(VERDICTS + 4, (cycle, before) => {
        if (before.closed_unit_valid) leaving.push(Number(before.closed_unit_payload_slot));
        if (before.swept_unit_valid) leaving.push(Number(before.swept_unit_payload_slot));
        const freed = random.chance(0.5) ? leaving.shift() : undefined;
        const [entry, sweptEntry] = [random.pick(ENTRIES), random.pick(ENTRIES)];
        const sweeps = cycle < VERDICTS && random.chance(0.2) && open.delete(sweptEntry);
        const hasFrame = cycle < VERDICTS && random.chance(0.8);
        const joins = hasFrame && open.has(entry) && random.chance(0.5);
        const closesUnit = hasFrame && (!joins || random.chance(0.3)) && open.delete(entry);
        const opens = hasFrame && !joins && before.has_slot === 1 && random.chance(0.8);
        if (opens) open.add(entry);
        return {
          ...junkFor(slotAllocator, random),
          frame: { entry, joins, opens, closesUnit },
          swept: { valid: sweeps, entry: sweptEntry },
          freedSlot: { valid: freed !== undefined, ...(freed !== undefined && { payload: freed }) },
        };
      }),
    );

    const board = new Scoreboard(slotAllocator, ["closed_unit_valid", "swept_unit_valid"]);
    const slots: number[] = [];
    const inUse = new Set<unknown>();
    samples.slice(0, VERDICTS).forEach((now, cycle) => {
      const [verdict, next, entry] = [cycle - verdictStage, samples[cycle + 1], Number(now.frame_entry)];
      const unit = (entry: unknown, reason: unknown) => ({
        valid: 1,
        payload: { slot: slots[Number(entry)], reason: Number(reason) },
      });
      if (now.swept_valid) board.owe(verdict, { sweptUnit: unit(now.swept_entry, now.swept_reason) });
      if (now.frame_closes_unit) board.owe(verdict, { closedUnit: unit(entry, next.frame_close_reason) });
      if (now.frame_opens) {
        expect(inUse.has(next.new_slot)).toBe(false);
        inUse.add(next.new_slot);
        slots[entry] = Number(next.new_slot);
      }
      if (now.frame_opens || now.frame_joins) board.owe(verdict, { slot: slots[entry] });
      if (now.freed_slot_valid) inUse.delete(now.freed_slot_payload);
    });
    board.check(samples);
  });

  test("warns while it has slots for all the frames on their way, and stops before it has none", async () => {
    const [start, spacing] = [plan.slots + 8, 3];
    const script = new Script();
    for (const taken of range(plan.slots - 4)) script.at(start + spacing * taken, { frame: { opens: 1 } });
    const samples = (await script.run(slotAllocator, 8)).slice(start);
    // One or two slots wait in the free list's registers, where its level does not count them.
    const uncounted = plan.slotStyle === "block" ? 2 : 1;
    const levelAt = (cycle: number) => plan.slots - uncounted - Math.ceil(cycle / spacing);
    // The pipeline up to the verdict, and eight cycles for the news to reach the port.
    const framesOnTheirWay = Math.ceil((verdictStage + 8) / plan.lookupSpacing);
    expect(levelAt(samples.findIndex((now) => now.slots_run_low))).toBe(
      plan.slotReserve + framesOnTheirWay - 1,
    );
    expect(levelAt(samples.findIndex((now) => !now.has_slot))).toBe(plan.slotReserve - 3);
  });
});
