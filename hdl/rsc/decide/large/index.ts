// The table of more than 256 flows. The directory and the occupancy give a frame its entry, as the CAM does. The
// roster seats the open units close together, and the patrol and the sweeper close them for time, room or a flush.
import { anyStage, stageOf } from "../../../lang/index.js";
import { placer } from "../../block.js";
import { SEATS_PER_ROW, SPARE_SEATS } from "../../geometry.js";
import { sizeOf } from "../evictor.js";
import type { PlaceTable } from "../table.js";
import { directory, SEARCH_CYCLES } from "./directory.js";
import { occupancy } from "./occupancy.js";
import { patrol } from "./patrol.js";
import { roster } from "./roster.js";
import { seatRows } from "./seat-rows.js";
import { HALVES, WAYS } from "./sets.js";
import { sweeper } from "./sweeper.js";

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
  const { sets, found, seemsOpen, foundFull, displaces } = place("flow_table", directory, {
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
    closeLoop({ joined: { decision, opens, staysOpen }, causes, census, timeouts }) {
      const { wish, closedAll, settingsWillApply: settingsChanged } = causes;
      const closesAll = causes.closeAll.valid;
      const evicted = top.forward("evicted", { valid: 1, payload: plan.bits.entry });
      const state = top.forward("row_state", {
        isHeld: SEATS_PER_ROW,
        isOld: SEATS_PER_ROW,
        isIdle: SEATS_PER_ROW,
        isLarge: SEATS_PER_ROW,
      });

      const { event, range, offer } = place("roster", roster, {
        found,
        isOpen,
        opens,
        staysOpen,
        closesAll,
        evicted,
      });
      const { row, advances, suspect, isHushed } = place("patrol", patrol, {
        range,
        event,
        state,
        closesAll: causes.closesAll,
      });
      const unit = { staysOpen: decision.staysOpen, size: sizeOf(decision) };
      const judged = place("seat_rows", seatRows, {
        event,
        unit,
        offer,
        row,
        advances,
        leastSize: wish.leastSize,
        timeouts,
        settingsChanged,
      });
      const { eviction, evictedEntry, swept } = place("sweeper", sweeper, {
        ...{ suspect, isHushed, event, found, opens, staysOpen, forBuffer: wish.forBuffer },
        closedAll: {
          valid: top.atWithReset(closedAll.valid, stageOf(census.sweeps)),
          cause: top.at(closedAll.cause, stageOf(census.sweeps)),
          units: census.sweeps,
        },
      });
      const units = place("occupancy", occupancy, { sets, found, seemsOpen, staysOpen, eviction, closesAll });

      top.drive(state, judged.state);
      top.drive(evicted, anyStage({ valid: swept.isEvicted, payload: swept.entry }));
      top.drive(back, {
        ...units,
        opened: decision.opened,
        isCrowded: top.pipeWithReset("is_crowded", census.openUnits.ge(plan.flows - SPARE_SEATS)),
        mayDisplace: wish.forTable,
      });
      return { swept, entry: event.seat, evictedEntry, willEvict: eviction.valid };
    },
  };
};
