import { Concat, Join, range, type Module, type Value } from "../../lang/index.js";
import { kindOf } from "../framing.js";
import type { ConnectionKey } from "../parse/header-parser.js";
import type { Plan } from "../plan.js";
import { HASH_BITS, hashTaps } from "./hash-taps.js";

/** Two levels of four-input LUTs, or three six-input LUTs. */
const INPUTS_PER_STAGE = 16;
/** A shared parity is one six-input LUT, and saves more than that from four inputs on. */
const SHARED_INPUTS = { least: 4, most: 6 };

/** Key bits, and the hash bits that their parity flips, as a mask. */
type Part = { readonly bits: readonly Value[]; readonly taps: number };

const PAIRS = range(HASH_BITS).flatMap((high) => range(high).map((low) => (1 << high) | (1 << low)));

/** Key bits that flip the same two hash bits are summed once for both. Returns those sums, and the taps that are left. */
function share(singles: readonly Part[]): { readonly shared: Part[]; readonly left: Part[] } {
  const [shared, left]: Part[][] = [[], [...singles]];
  for (let inputs = SHARED_INPUTS.most; inputs >= SHARED_INPUTS.least; inputs--) {
    for (const pair of PAIRS) {
      const takers = range(left.length)
        .filter((index) => (left[index].taps & pair) === pair)
        .slice(0, inputs);
      if (takers.length < inputs) continue;
      shared.push({ bits: takers.flatMap((index) => left[index].bits), taps: pair });
      for (const index of takers) left[index] = { ...left[index], taps: left[index].taps & ~pair };
    }
  }
  return { shared, left };
}

/** `connectionHash` in hardware. */
export function flowHash(m: Module, plan: Plan, { key }: { key: ConnectionKey }): { hash: Value } {
  m.describe("Hashes what names a connection to 32 bits.", { hash: "The connection's hash." });
  const taps = hashTaps(plan.hashSeed);
  const keyBits = Concat(kindOf(key), key.vni, key.isIpv6, ...key.addresses, key.ports).split(1);
  const { shared, left } = share(
    keyBits.flatMap((bit, index) => (bit.constant === 0n ? [] : [{ bits: [bit], taps: taps[index] }])),
  );
  const parities = m.pipe("shared", Join(shared.map(({ bits }) => Concat(...bits).parity())));
  const hashBits = range(HASH_BITS).map((bit) => {
    const flips = (part: Part): boolean => ((part.taps >>> bit) & 1) === 1;
    const own = left.filter(flips).flatMap(({ bits }) => bits);
    const groups = range(Math.ceil(own.length / INPUTS_PER_STAGE)).map((group) =>
      Concat(...own.slice(group * INPUTS_PER_STAGE, (group + 1) * INPUTS_PER_STAGE)).parity(),
    );
    const common = shared.flatMap((part, index) => (flips(part) ? [parities.bit(index)] : []));
    return Concat(m.pipe(`bit${bit}_own`, Join(groups)), ...common).parity();
  });
  return { hash: m.pipe("hash", Join(hashBits)) };
}
