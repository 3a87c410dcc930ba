import { Any, If, Probe, selfStarting, type Module, type Value } from "../../lang/index.js";
import { recently } from "../../lib/recently.js";

/** `isUnhindered`: the beat is of a frame that leaves alone, and its request closes no unit. */
export type DirectCandidate = Readonly<Record<"valid" | "first" | "isUnhindered", Value>>;

/** `history` has a bit for each recent cycle in which a beat was buffered, the newest lowest. */
export const directProbe = new Probe<Readonly<Record<"isDirect" | "isQuiet" | "history", Value>>>(
  "the direct path",
);

/** From a beat's first stage in the writer until the output says that it is busy with what the beat released. */
const RELEASE_CYCLES = 6;

/**
 * A frame that leaves alone skips the buffer when nothing is ahead of it. If the sink then holds it up, the rest of
 * it goes through the buffer. Returns whether the beat skips it, a stage later.
 */
export function goesDirect(
  m: Module,
  beat: DirectCandidate,
  output: Readonly<Record<"isBusy" | "hasRoom", Value>>,
): Value {
  const isDirect = m.register("is_direct", 1);
  const isQuiet = m.register("is_quiet", 1, 0);
  const direct = m.wire(
    "direct",
    If(beat.first, beat.isUnhindered.and(isQuiet), isDirect).and(output.hasRoom),
  );
  const isBuffered = m.wire("is_buffered", beat.valid.andNot(direct));
  const history = recently(m, "recently_buffered", isBuffered, RELEASE_CYCLES);
  m.update(isQuiet, Any(isBuffered, history.any(), output.isBusy).not());
  selfStarting.offer(m, isQuiet);
  directProbe.offer(m, { isDirect, isQuiet, history });
  return m.update(isDirect, direct, beat.valid);
}
