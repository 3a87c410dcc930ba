import type { Hardware } from "../../../hdl/rsc/params.js";
import type { FaultName } from "../../../hdl/virtio/layout.js";

/** What a driver or a bus can do wrong, each with the fault that the device must show. In the order of harness/virtio/profile.h. */
export const MISTAKES = {
  receiveIdOutOfRange: "badIndex",
  receiveIdRepeated: "badIndex",
  receiveIndexRunsAhead: "badIndex",
  readOnlyReceiveBuffer: "badDirection",
  shortReceiveBuffer: "shortBuffer",
  receiveChainLoops: "badChain",
  receiveTableInTable: "badChain",
  receiveAddressTooHigh: "badAddress",
  transmitIdOutOfRange: "badIndex",
  transmitNextOutOfRange: "badIndex",
  transmitChainLoops: "badChain",
  transmitTableInTable: "badChain",
  transmitTableLoops: "badChain",
  transmitTableRagged: "badChain",
  transmitTableNotNegotiated: "badChain",
  transmitNextOutOfTable: "badIndex",
  transmitAddressTooHigh: "badAddress",
  transmitTableTooHigh: "badAddress",
  writableTransmitBuffer: "badDirection",
  shortTransmitBuffer: "shortBuffer",
  controlChainLoops: "badChain",
  commandWithoutAnswer: "shortBuffer",
  readError: "readError",
  writeError: "writeError",
} as const satisfies Record<string, FaultName>;
export type Mistake = keyof typeof MISTAKES;
export const ALL_MISTAKES = Object.keys(MISTAKES) as readonly Mistake[];

/** No address is too high for a bus of 64 bits. */
export const mistakesOn = ({ addressWidth = 64 }: Hardware): Mistake[] =>
  ALL_MISTAKES.filter((mistake) => addressWidth < 64 || MISTAKES[mistake] !== "badAddress");
