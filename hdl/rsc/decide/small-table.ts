// The table of up to 256 flows: a CAM, and one pointer that scans it.
import { stageOf } from "../../lang/index.js";
import { placer } from "../block.js";
import { flowTable, searchCycles } from "./flow-table.js";
import { openUnits } from "./open-units.js";
import type { PlaceTable } from "./table.js";
import { timers } from "./timers.js";

/** This is a loop, so it is stated here, and checked where it closes. */
const LOOKUP_TO_DECISION = 5;

export const smallTable: PlaceTable = (top, plan, { hash, lookup, ready }) => {
  const place = placer(top, plan);
  // An entry is kept for each frame in the loop, so a frame enters it as late as it can.
  const stage = Math.max(stageOf(hash) + searchCycles(plan), stageOf(lookup), ready - LOOKUP_TO_DECISION);
  const back = {
    closesAll: top.forward("closes_all", 1, stage),
    mayDisplace: top.forward("may_displace", 1),
    isOpen: top.forward("is_open", 1, stage + LOOKUP_TO_DECISION),
    open: top.forward("open", plan.flows, stage + LOOKUP_TO_DECISION + 1),
  };
  const { found, touched, scan, foundFull, displaces } = place("flow_table", flowTable, {
    hash,
    lookup,
    closesAll: back.closesAll,
    open: back.open,
    mayDisplace: back.mayDisplace,
  });
  return {
    stage,
    found,
    isOpen: back.isOpen,
    foundFull,
    displaces,
    closeLoop({ joined: { coming, decision, opens, staysOpen }, causes, timeouts }) {
      const { closesAll, closeAll, pressure, settingsWillApply: settingsChanged } = causes;
      const { eviction, willEvict } = place("timers", timers, {
        coming,
        decision,
        open: back.open,
        pressure,
        timeouts,
        settingsChanged,
      });
      const { isOpen, open, swept } = place("open_units", openUnits, {
        found: coming,
        touched,
        scan,
        closeAll,
        eviction,
        opens,
        staysOpen,
      });
      top.drive(back, { closesAll, isOpen, open, mayDisplace: pressure.forTable });
      return {
        swept,
        willEvict,
        entry: decision.entry,
        evictedEntry: swept.entry,
      };
    },
  };
};
