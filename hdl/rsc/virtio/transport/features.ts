import {
  All,
  Any,
  Constant,
  Join,
  OneOf,
  range,
  snakeCase,
  type Module,
  type Value,
} from "../../../lang/index.js";
import type { Plan } from "../../plan.js";
import { FEATURES, offeredFeatures, type FeatureName } from "./map.js";
import { selector, type Readings, type Writes } from "./port.js";

export type Features = Readonly<Record<FeatureName, Value>>;

export type FeatureInputs = {
  readonly writes: Writes<"deviceFeaturesSelect" | "driverFeaturesSelect" | "driverFeatures">;
  /** FEATURES_OK is set. */
  readonly isAgreed: Value;
};

export type FeatureOutputs = {
  readonly accepted: Features;
  /** The driver accepted what the device needs, and nothing that it does not offer. */
  readonly areAcceptable: Value;
  readonly readings: Readings;
};

export function features(m: Module, plan: Plan, { writes, isAgreed }: FeatureInputs): FeatureOutputs {
  m.describe("Feature negotiation.", {
    writes: "The driver writes a register.",
    isAgreed: "FEATURES_OK is set.",
    accepted: "The features that the driver took.",
    areAcceptable: "It took those that are needed, and only what is offered.",
    readings: "What the registers read.",
  });
  const offered = offeredFeatures(plan);
  const deviceWord = selector(m, "device_word", writes.deviceFeaturesSelect, 2);
  const driverWord = selector(m, "driver_word", writes.driverFeaturesSelect, 2);
  const { data } = writes.driverFeatures;
  const accepts = m.wire("accepts", writes.driverFeatures.valid.andNot(isAgreed));

  const wordsOf = (bitOf: (name: FeatureName) => Value): Value[] =>
    Join(
      range(64).map((bit) => {
        const name = offered.find((feature) => FEATURES[feature] === bit);
        return name ? bitOf(name) : Constant(0n, 1);
      }),
    ).split(32);
  const select = (is: Value[], words: Value[]): Value =>
    OneOf(
      32,
      words.map((word, index) => [is[index], word]),
    );
  const offeredWords = wordsOf(() => Constant(1n, 1));

  const accepted = Object.fromEntries(
    Object.entries(FEATURES).map(([name, bit]) => [
      name,
      offered.includes(name as FeatureName)
        ? m.pipeWithReset(`has_${snakeCase(name)}`, data.bit(bit % 32), accepts.and(driverWord.is[bit >> 5]))
        : Constant(0n, 1),
    ]),
  ) as Features;
  const wantsMore = offeredWords.map((word, index) =>
    m.pipeWithReset(
      `wants_more_in_word_${index}`,
      data.andNot(word).any(),
      accepts.and(driverWord.is[index]),
    ),
  );
  const wantsLaterWord = m.pipeWithReset(
    "wants_later_word",
    Constant(1n, 1),
    accepts.andNot(Any(...driverWord.is)).and(data.any()),
  );

  return {
    accepted,
    areAcceptable: All(accepted.version1, accepted.mrgRxbuf).andNot(Any(...wantsMore, wantsLaterWord)),
    readings: {
      deviceFeaturesSelect: deviceWord.value,
      driverFeaturesSelect: driverWord.value,
      deviceFeatures: select(deviceWord.is, offeredWords),
      driverFeatures: select(
        driverWord.is,
        wordsOf((name) => accepted[name]),
      ),
    },
  };
}
