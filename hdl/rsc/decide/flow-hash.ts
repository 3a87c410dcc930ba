import { Concat, Join, range, type Module, type Value } from "../../lang/index.js";
import { kindOf } from "../framing.js";
import type { ConnectionKey } from "../parse/header-parser.js";
import type { Plan } from "../plan.js";
import { HASH_BITS, hashTaps } from "./hash-taps.js";

/** Two levels of four-input LUTs, or three six-input LUTs. */
const INPUTS_PER_STAGE = 16;

/** `connectionHash` in hardware. */
export function flowHash(m: Module, plan: Plan, { key }: { key: ConnectionKey }): { hash: Value } {
  m.describe("Hashes what names a connection to 32 bits.", {
    hash: "The connection's hash.",
  });
  const taps = hashTaps(plan.hashSeed);
  const keyBits = Concat(kindOf(key), key.vni, key.isIpv6, ...key.addresses, key.ports).split(1);
  const hashBits = range(HASH_BITS).map((bit) => {
    const inputs = Concat(
      ...keyBits.filter((keyBit, index) => (taps[index] >>> bit) & 1 && keyBit.constant !== 0n),
    );
    const groups = range(Math.ceil(inputs.width / INPUTS_PER_STAGE)).map((group) => {
      const lsb = group * INPUTS_PER_STAGE;
      return inputs.slice(lsb, Math.min(INPUTS_PER_STAGE, inputs.width - lsb)).parity();
    });
    return m.pipe(`bit${bit}_parts`, Join(groups)).parity();
  });
  return { hash: m.pipe("hash", Join(hashBits)) };
}
