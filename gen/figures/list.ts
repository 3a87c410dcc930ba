import { area, optionCosts, routed } from "./area.js";
import { captures } from "./captures.js";
import { receiving, sending } from "./guest.js";
import { headline, latency, merging, rates, simulationSpeed } from "./stream.js";
import type { Table } from "./table.js";

/** Every table of measured figures in the README and the docs, the quickest to measure first. */
export const TABLES: readonly Table[] = [
  captures,
  rates,
  merging,
  latency,
  simulationSpeed,
  receiving,
  sending,
  area,
  headline,
  optionCosts,
  routed,
];
