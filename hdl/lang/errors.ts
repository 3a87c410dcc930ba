/** Where a piece of hardware was written. The stack is only formatted if something goes wrong there. */
export type Origin = Error;

/** The author's line may lie under several frames for each level of a record, and V8 keeps only 10. */
const FRAMES_KEPT = 48;

export function here(): Origin {
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = FRAMES_KEPT;
  const origin = new Error();
  Error.stackTraceLimit = stackTraceLimit;
  return origin;
}

export function authorsLine(origin: Origin): string {
  const frames = (origin.stack ?? "").split("\n").slice(1);
  const outside = frames.find(
    (frame) => /:\d+:\d+/.test(frame) && !/hdl[\\/]lang[\\/][\w-]+\.[jt]s:/.test(frame),
  );
  return /([^\s(]+:\d+):\d+/.exec(outside ?? "")?.[1] ?? "an unknown line";
}

/** A mistake in a design, reported at the file and line of its author. */
export class ElaborationError extends Error {
  override readonly name = "ElaborationError";

  constructor(problem: string, origin: Origin = here()) {
    super(`${problem} (at ${authorsLine(origin)})`);
  }
}
