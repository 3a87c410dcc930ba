import { area, cardArea, optionCosts, routed, transmitArea } from "./area.js";
import { captures } from "./captures.js";
import { cardBothWays, cardHeadline, cardMerging, cardReceiving, cardTransmitting } from "./card.js";
import { receiving, sending } from "./guest.js";
import { headline, latency, merging, rates, simulationSpeed } from "./stream.js";
import type { Table } from "./table.js";

/** Every table of measured figures in the README and the docs, the quickest to measure first. */
export const TABLES: readonly Table[] = [
  captures,
  rates,
  merging,
  latency,
  cardReceiving,
  cardMerging,
  cardTransmitting,
  cardBothWays,
  simulationSpeed,
  receiving,
  sending,
  area,
  headline,
  cardArea,
  cardHeadline,
  transmitArea,
  optionCosts,
  routed,
];
