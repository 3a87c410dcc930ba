import { CheckFailure } from "../../tools/index.js";
import type { Card } from "./card.js";

const EVERY_MS = 500;

export interface Limits {
  readonly seconds: number;
  /** With no frame entering the core. */
  readonly stallSeconds: number;
}

/** Calls `fail` if the device stops or a limit passes, also when the card does not answer. Returns what ends the watch. */
export function watch(
  card: Pick<Card, "status" | "faults">,
  { seconds, stallSeconds }: Limits,
  onFrames: (frames: number) => void,
  fail: (error: unknown) => void,
): () => void {
  const failAfter = (limit: number, complaint: string): NodeJS.Timeout =>
    setTimeout(() => fail(new CheckFailure(complaint)), 1000 * limit);
  const deadline = failAfter(seconds, `It took more than ${seconds} s.`);
  const stall = failAfter(stallSeconds, `No frame has entered the core for ${stallSeconds} s.`);
  let isOver = false;
  let first: number | undefined;
  let last: number | undefined;

  const look = async (): Promise<void> => {
    const [{ framesIn }, [fault]] = await Promise.all([card.status(), card.faults()]);
    if (isOver) return;
    if (fault !== undefined) throw new CheckFailure(`The device stopped. ${fault}`);
    if (framesIn !== last) stall.refresh();
    last = framesIn;
    onFrames(framesIn - (first ??= framesIn));
    next.refresh();
  };
  const next = setTimeout(() => void look().catch(fail), EVERY_MS);
  return () => {
    isOver = true;
    [deadline, stall, next].forEach(clearTimeout);
  };
}
