import { Choose, mapBundle, type Bundle, type Cadence, type Module, type Value } from "../lang/index.js";

/**
 * `m.at` for values that feed an adder, or logic as slow. Synthesis turns a line of plain registers into a shift register, whose output
 * comes a nanosecond later than a flip-flop's. A last register with a reset stays out of it.
 */
export function forAdder<B extends Bundle>(
  m: Module,
  name: string,
  values: B,
  stage: number,
  cadence?: Cadence,
): B {
  if (cadence && cadence.spacing > 1) return m.at(values, stage, cadence);
  return mapBundle(values, name, (value, leaf) =>
    value.constant !== undefined || (value.stages?.last ?? 0) >= stage
      ? m.at(value, stage)
      : m.pipeWithReset(leaf, m.at(value, stage - 1)),
  );
}

/** A register that loads a block RAM's word or another value. The RAM leaves no time for a choice, so that comes after. */
export function loadEither<B extends Bundle>(
  m: Module,
  name: string,
  choices: { readonly takesWord: Value; readonly word: B; readonly other: B },
  enable: Value,
): B {
  const { takesWord, word, other } = m.pipe(name, choices, enable);
  return m.wire(name, Choose(takesWord, word, other));
}
