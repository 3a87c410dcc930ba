import {
  Any,
  Concat,
  Constant,
  Switch,
  type Channel,
  type Flow,
  type Module,
  type Value,
} from "../../../lang/index.js";
import { PAGE_BITS } from "../../../lib/write-planner.js";
import type { Plan } from "../../plan.js";

/** The longest command that the device takes has 309 bytes. It reads about this many of a longer one, as a power of two. */
export const COMMAND_BITS = 9;

export type Region = Readonly<Record<"address" | "length", Value>>;
export type CommandByte = Readonly<Record<"index" | "data", Value>>;

export type CommandReaderInputs = {
  /** A descriptor is taken once it has been read. */
  readonly readable: Channel<Region>;
  readonly beat: Flow<Value>;
  readonly restarts: Value;
};

export type CommandReaderOutputs = {
  readonly bursts: Channel<Readonly<Record<"address" | "length", Value>>>;
  readonly byte: Flow<CommandByte>;
  readonly count: Value;
};

/** Commands are rare, so it reads one beat at a time. */
export function commandReader(m: Module, plan: Plan, inputs: CommandReaderInputs): CommandReaderOutputs {
  m.describe("Reads a command byte by byte, however it is split over descriptors.", {
    restarts: "The next byte begins a command.",
    bursts: "Reads one beat.",
    byte: "A byte of the command, and where it stands.",
    count: "The command's bytes so far.",
  });
  const { readable, beat } = inputs;
  const { address, length } = readable.payload;
  const { lane } = plan.bits;
  const state = m.stateMachine("state", ["idle", "checking", "asking", "waiting", "giving"]);
  const count = m.register("count", COMMAND_BITS + 1, 0);
  const { place, left } = m.register("at", { place: PAGE_BITS + 1, left: length.width });
  const page = m.pipe("page", address.slice(PAGE_BITS).add(place.msb.extend(address.width - PAGE_BITS)));
  const bursts = m.offer("burst", state.is("asking"), {
    address: Concat(page, place.slice(lane, PAGE_BITS - lane), Constant(0n, lane)),
    length: Constant(0n, 8),
  });
  const data = m.pipe("beat", beat.payload, beat.valid);

  state.in("idle", () => {
    m.set([place, left], [address.truncate(PAGE_BITS).extend(place.width), length]);
    m.when(readable.valid, () => state.goto("checking"));
  });
  state.in("checking", () =>
    m
      .when(left.eq(0).or(count.msb), () => {
        m.set(readable.ready, 1);
        state.goto("idle");
      })
      .otherwise(() => state.goto("asking")),
  );
  state.in("asking", () => m.when(bursts.fires, () => state.goto("waiting")));
  state.in("waiting", () => m.when(beat.valid, () => state.goto("giving")));
  state.in("giving", () => {
    m.set([place, left, count], [place.add(1), left.sub(1), count.add(1)]);
    m.when(Any(place.truncate(lane).all(), left.eq(1)), () => state.goto("checking"));
  });
  m.when(inputs.restarts, () => m.set(count, 0));

  const byte = {
    valid: m.pipeWithReset("has_byte", state.is("giving")),
    payload: m.pipe("given", { index: count, data: Switch(place.truncate(lane), data.split(8)) }),
  };
  return { bursts, byte, count };
}
