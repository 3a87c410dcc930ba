import {
  All,
  Any,
  Constant,
  Join,
  range,
  snakeCase,
  type Module,
  type Stream,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { MARKS } from "../bus/accesses.js";
import { steps } from "../steps.js";
import type { Features } from "../transport/features.js";
import { FEATURES, OFFLOADS } from "../transport/map.js";
import type { PackedBeat } from "./packer.js";

/** A class, a command, and 64 bits of offloads. */
export const COMMAND_BYTES = 10;
const SET_GUEST_OFFLOADS = { class: 5, command: 0 } as const;
const ALWAYS = Constant(1n, 1);

export type CommandInputs = {
  readonly beat: PackedBeat;
  readonly isWhole: Value;
  readonly features: Features;
  readonly isReceiving: Value;
  /** The receive path has no unit left of the old offloads. */
  readonly isSettled: Value;
  /** The receive queue's used index is shown as it was in the last such cycle. */
  readonly receiveIsShown: Value;
  readonly answerIsTaken: Value;
};

export type MergePermits = Readonly<Record<"enableIpv4" | "enableIpv6" | "enableUdp", Value>>;

export type CommandOutputs = {
  /** 0 is OK, and 1 an error. */
  readonly answer: Stream<Value>;
  readonly hasGuestChecksum: Value;
  /** High in the first cycle of new offloads. */
  readonly offloadsChange: Value;
  readonly permits: MergePermits;
  /** High in the first cycle of new `permits`. */
  readonly permitsChange: Value;
};

/** The first bytes of the chain that is passing. */
function commandBytes(m: Module, { beatBytes }: Plan, beat: PackedBeat): Value[] {
  const isFirst = m.register("is_first_beat", 1, 1);
  m.update(isFirst, beat.isLast, beat.valid);
  const isAt = [isFirst, m.pipeWithReset("is_second_beat", isFirst.andNot(beat.isLast), beat.valid)];
  return range(COMMAND_BYTES).map((index) =>
    m.pipe(
      `byte_${index}`,
      beat.data.slice(8 * (index % beatBytes), 8),
      beat.valid.and(isAt[Math.floor(index / beatBytes)]),
    ),
  );
}

export function command(m: Module, plan: Plan, inputs: CommandInputs): CommandOutputs {
  m.describe("Carries out the control queue's one command, and says what the offloads in force allow.", {
    answer: "0 is OK, and 1 an error.",
    hasGuestChecksum: "GUEST_CSUM is in force.",
    offloadsChange: "The first cycle of new offloads.",
    permits: "What may merge.",
    permitsChange: "The first cycle of new permits.",
  });
  const { beat, features } = inputs;
  const [commandClass, commandCode, ...rest] = commandBytes(m, plan, beat);
  const asked = Join(rest);
  const negotiated = Join(
    range(64).map((bit) =>
      Any(...OFFLOADS.filter((name) => FEATURES[name] === bit).map((name) => features[name])),
    ),
  );
  const isGood = m.pipe(
    "is_good",
    All(
      inputs.isWhole,
      features.ctrlGuestOffloads,
      commandClass.eq(SET_GUEST_OFFLOADS.class),
      commandCode.eq(SET_GUEST_OFFLOADS.command),
      asked.andNot(negotiated).eq(0),
    ),
  );

  const { is, go } = steps(m, [
    "waiting",
    "judging",
    "applying",
    "spreading",
    "telling",
    "settling",
    "taking",
    "showing",
    "answering",
  ]);
  go([
    ["waiting", All(beat.valid, beat.isLast, beat.mark.eq(MARKS.command)), "judging"],
    ["judging", ALWAYS, "applying"],
    ["applying", isGood, "spreading"],
    ["applying", isGood.not(), "answering"],
    ["spreading", ALWAYS, "telling"],
    ["telling", ALWAYS, "settling"],
    // The driver must have every unit of the old offloads before it has the answer.
    ["settling", inputs.isSettled, "taking"],
    ["taking", inputs.receiveIsShown, "showing"],
    ["showing", inputs.receiveIsShown, "answering"],
    ["answering", inputs.answerIsTaken, "waiting"],
  ]);

  const applies = m.wire("applies", is.applying.and(isGood));
  const [csum, tso4, tso6, uso4, uso6] = OFFLOADS.map((name) =>
    features[name].constant === 0n
      ? features[name]
      : features[name].andNot(
          m.pipeWithReset(`${snakeCase(name)}_is_off`, asked.bit(FEATURES[name]).not(), applies),
        ),
  );
  const withChange = <B extends Record<string, Value>>(name: string, next: B): [B, Value] => {
    const now = m.pipeWithReset(name, next);
    return [
      now,
      m.pipeWithReset(`${name}_change`, Any(...Object.keys(next).map((key) => next[key].ne(now[key])))),
    ];
  };
  const merges = csum.and(inputs.isReceiving);
  const [offloads, offloadsDiffer] = withChange("offloads", { csum, tso4, tso6, uso4, uso6 });
  const [permits, permitsChange] = withChange("permits", {
    enableIpv4: merges.and(tso4),
    enableIpv6: merges.and(tso6),
    enableUdp: All(merges, uso4, uso6),
  });
  return {
    answer: { valid: is.answering, payload: isGood.not() },
    hasGuestChecksum: offloads.csum,
    offloadsChange: offloadsDiffer.and(is.telling),
    permits,
    permitsChange,
  };
}
