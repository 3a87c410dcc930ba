import { All, Concat, type Flow, type Module, type Value } from "../../../../lang/index.js";

const OPTION = { end: 0, noOperation: 1, looseRoute: 131, strictRoute: 137 } as const;
/** A type, a length, a pointer and one address. */
const SHORTEST_ROUTE = 7;

/** Walks the bytes of IPv4 options. A source route with hops left ends with the address that TCP's checksum covers. */
export function finalDestination(m: Module, { valid, payload: byte }: Flow<Value>): Flow<Value> {
  const field = m.stateMachine("option", ["type", "length", "pointer", "data", "padding"]);
  const { length, left, isRoute } = m.register("option", { length: 8, left: 8, isRoute: 1 });
  const recent = m.register("recent_option_bytes", 32);
  const endsOption = m.wire("ends_option", left.eq(1));

  m.when(valid, () => {
    m.set(recent, Concat(recent.truncate(24), byte));
    m.set(left, left.sub(1));
    field.in("type", () => {
      m.set(isRoute, byte.eq(OPTION.looseRoute).or(byte.eq(OPTION.strictRoute)));
      m.when(byte.eq(OPTION.end), () => field.goto("padding")).elseWhen(byte.ne(OPTION.noOperation), () =>
        field.goto("length"),
      );
    });
    field.in("length", () => {
      m.set([length, left], [byte, byte.sub(2)]);
      m.when(byte.lt(2), () => field.goto("padding"))
        .elseWhen(byte.eq(2), () => field.goto("type"))
        .otherwise(() => field.goto("pointer"));
    });
    field.in("pointer", () => {
      m.set(isRoute, All(isRoute, length.ge(SHORTEST_ROUTE), byte.le(length)));
      m.when(endsOption, () => field.goto("type")).otherwise(() => field.goto("data"));
    });
    field.in("data", () => m.when(endsOption, () => field.goto("type")));
  });
  return {
    valid: m.pipeWithReset("ends_route", All(valid, field.is("data"), endsOption, isRoute)),
    payload: recent,
  };
}
