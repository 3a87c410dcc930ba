import { Choose, type Bundle, type Module, type Value } from "../lang/index.js";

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
