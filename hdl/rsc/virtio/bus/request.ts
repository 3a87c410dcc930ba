import { bitsFor, Constant, type Value } from "../../../lang/index.js";
import type { Request } from "./accesses.js";

const valueOf = (field: Value | number): Value =>
  typeof field === "number" ? Constant(field, bitsFor(field)) : field;

/** A request for a fixed number of bytes. */
export const request = (
  valid: Value,
  offset: Value | number,
  bytes: number,
  data: Value | number = 0,
): Request => ({
  valid,
  offset: valueOf(offset),
  lastByte: valueOf(bytes - 1),
  data: valueOf(data),
});
