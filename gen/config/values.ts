import { z } from "zod";

// Flags are text, and people quote numbers and capitalise words in files, so each kind of value reads text too.

const NUMBER_TEXT = /^(\+?(\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?|0x[\da-f]+)$/;
const SWITCH_TEXT = new Map<unknown, boolean>([
  ...["true", "yes", "on", "1"].map((word) => [word, true] as const),
  ...["false", "no", "off", "0"].map((word) => [word, false] as const),
]);

const folded = (value: unknown): unknown => (typeof value === "string" ? value.trim().toLowerCase() : value);

function readNumber(value: unknown): unknown {
  const text = folded(value);
  return typeof text === "string" && NUMBER_TEXT.test(text) ? Number(text.replaceAll("_", "")) : value;
}

export function wholeNumber(
  min: number,
  max: number,
  wording = `a whole number from ${min} to ${max}`,
): z.ZodType<number> {
  // To some, 1.000 is a thousand.
  const read = (value: unknown): unknown => (/\.000\s*$/.test(String(value)) ? value : readNumber(value));
  return z.preprocess(read, z.int(wording).min(min).max(max));
}

export function decimalNumber(min: number, max: number): z.ZodType<number> {
  return z.preprocess(readNumber, z.number(`a number from ${min} to ${max}`).min(min).max(max));
}

export function oneOf<const Value extends string | number>(values: readonly Value[]): z.ZodType<Value> {
  const read = typeof values[0] === "number" ? readNumber : folded;
  return z.preprocess(read, z.literal(values, `one of ${values.join(", ")}`));
}

const MAC_WORDING = "an address such as 02:00:00:00:00:01, or port, or none";
const MAC_PATTERN = /^([0-9a-fA-F]{2}([:-][0-9a-fA-F]{2}){5}|port|none)$/;

export function macAddress(): z.ZodType<string> {
  const address = z
    .string(MAC_WORDING)
    .regex(MAC_PATTERN, MAC_WORDING)
    .refine((mac) => !/^.[13579bdf]/.test(mac), "a unicast address, whose first byte is even")
    .refine((mac) => /[^0:-]/.test(mac), "an address that is not all zeros")
    .overwrite((mac) => mac.replaceAll("-", ":"));
  return z.preprocess(folded, address);
}

export function onOrOff(): z.ZodType<boolean> {
  return z.preprocess((value) => SWITCH_TEXT.get(folded(value)) ?? value, z.boolean("true or false"));
}
