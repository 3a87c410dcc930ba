// The table of more than 256 flows. The hash table and the valid bits give a frame its entry, as the CAM does. The
// context allocator numbers the open units close together. The ageing scanner finds those that must close for time,
// room or a flush, and the unit closer hands them on.
import { anyStage, stageOf } from "../../../lang/index.js";
import { placer } from "../../block.js";
import { CONTEXTS_PER_ROW, SPARE_CONTEXTS } from "../../geometry.js";
import { sizeOf } from "../evictor.js";
import type { PlaceTable } from "../table.js";
import { hashTable, SEARCH_CYCLES } from "./hash-table.js";
import { validBits } from "./valid-bits.js";
import { ageingScanner } from "./ageing-scanner.js";
import { contextAllocator } from "./context-allocator.js";
import { contextRam } from "./context-ram.js";
import { HALVES, WAYS } from "./sets.js";
import { unitCloser } from "./unit-closer.js";

/** This is a loop, so it is stated here, and checked where it closes. */
const LOOKUP_TO_DECISION = 6;

export const largeTable: PlaceTable = (top, plan, { hash, lookup, ready }) => {
  const place = placer(top, plan);
  const stage = Math.max(stageOf(hash) + SEARCH_CYCLES, stageOf(lookup), ready - LOOKUP_TO_DECISION);
  const back = {
    occupied: top.forward("occupied", HALVES * WAYS, stage - 1),
    isOpen: top.forward("is_open", 1, stage + LOOKUP_TO_DECISION),
    opened: top.forward("opened", 1, stage + LOOKUP_TO_DECISION + 1),
    ...top.forward("table", { isCrowded: 1, mayDisplace: 1 }),
  };
  const { isOpen, ...heard } = back;
  const { sets, found, seemsOpen, foundFull, displaces } = place("flow_table", hashTable, {
    hash: top.at(hash, stage - SEARCH_CYCLES),
    lookup,
    ...heard,
  });
  return {
    stage,
    found,
    isOpen,
    foundFull,
    displaces,
    closeLoop({ joined: { decision, opens, staysOpen }, causes, counts, timeouts }) {
      const { pressure, closedAll, settingsWillApply: settingsChanged } = causes;
      const closesAll = causes.closeAll.valid;
      const evicted = top.forward("evicted", { valid: 1, payload: plan.bits.entry });
      const state = top.forward("row_state", {
        isHeld: CONTEXTS_PER_ROW,
        isOld: CONTEXTS_PER_ROW,
        isIdle: CONTEXTS_PER_ROW,
        isLarge: CONTEXTS_PER_ROW,
      });

      const { event, range, offer } = place("context_allocator", contextAllocator, {
        found,
        isOpen,
        opens,
        staysOpen,
        closesAll,
        evicted,
      });
      const { row, advances, candidate, isHeldOff } = place("ageing_scanner", ageingScanner, {
        range,
        event,
        state,
        closesAll: causes.closesAll,
      });
      const unit = { staysOpen: decision.staysOpen, size: sizeOf(decision) };
      const judged = place("context_ram", contextRam, {
        event,
        unit,
        offer,
        row,
        advances,
        leastSize: pressure.leastSize,
        timeouts,
        settingsChanged,
      });
      const { eviction, evictedEntry, swept } = place("unit_closer", unitCloser, {
        ...{ candidate, isHeldOff, event, found, opens, staysOpen, forBuffer: pressure.forBuffer },
        closedAll: {
          valid: top.atWithReset(closedAll.valid, stageOf(counts.sweeps)),
          cause: top.at(closedAll.cause, stageOf(counts.sweeps)),
          units: counts.sweeps,
        },
      });
      const units = place("valid_bits", validBits, {
        sets,
        found,
        seemsOpen,
        staysOpen,
        eviction,
        closesAll,
      });

      top.drive(state, judged.state);
      top.drive(evicted, anyStage({ valid: swept.isEvicted, payload: swept.entry }));
      top.drive(back, {
        ...units,
        opened: decision.opened,
        isCrowded: top.pipeWithReset("is_crowded", counts.openUnits.ge(plan.flows - SPARE_CONTEXTS)),
        mayDisplace: pressure.forTable,
      });
      return { swept, entry: event.context, evictedEntry, willEvict: eviction.valid };
    },
  };
};
