import { Any, Constant, Join, OneOf, range, snakeCase, type Module, type Value } from "../../lang/index.js";
import type { Accepted, DeviceShape } from "../shape.js";
import type { Readings, Write, Writes } from "./port.js";

export type FeatureInputs = {
  readonly writes: Writes<"deviceFeaturesSelect" | "driverFeaturesSelect" | "driverFeatures">;
  /** FEATURES_OK is set. */
  readonly isAgreed: Value;
};

export type FeatureOutputs = {
  readonly accepted: Accepted;
  /** The driver accepted VERSION_1, and nothing that it does not offer. */
  readonly areAcceptable: Value;
  readonly readings: Readings;
};

/** A 32-bit register that keeps what the driver writes, and which of the first `count` things it selects. */
function selector(m: Module, name: string, write: Write, count: number): { value: Value; is: Value[] } {
  const is = Array.from({ length: count }, (_, index) => {
    const isSelected = m.register(`${name}_is_${index}`, 1, Number(index === 0));
    m.update(isSelected, write.data.eq(index), write.valid);
    return isSelected;
  });
  return { value: m.pipeWithReset(name, write.data, write.valid), is };
}

export function features(m: Module, shape: DeviceShape, { writes, isAgreed }: FeatureInputs): FeatureOutputs {
  m.describe("Feature negotiation.", {
    writes: "The driver writes a register.",
    isAgreed: "FEATURES_OK is set.",
    accepted: "The features that the driver took.",
    areAcceptable: "It took VERSION_1, and only what is offered.",
    readings: "What the registers read.",
  });
  const offered = Object.entries(shape.features);
  const deviceWord = selector(m, "device_word", writes.deviceFeaturesSelect, 2);
  const driverWord = selector(m, "driver_word", writes.driverFeaturesSelect, 2);
  const { data } = writes.driverFeatures;
  const accepts = m.wire("accepts", writes.driverFeatures.valid.andNot(isAgreed));

  const wordsOf = (bitOf: (name: string) => Value): Value[] =>
    Join(
      range(64).map((bit) => {
        const name = offered.find(([, itsBit]) => itsBit === bit)?.[0];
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
    offered.map(([name, bit]) => [
      name,
      m.pipeWithReset(`has_${snakeCase(name)}`, data.bit(bit % 32), accepts.and(driverWord.is[bit >> 5])),
    ]),
  ) as Accepted;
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
    areAcceptable: accepted.version1.andNot(Any(...wantsMore, wantsLaterWord)),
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
