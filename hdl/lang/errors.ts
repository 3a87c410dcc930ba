/** Where a piece of hardware was written. The stack is only formatted if something goes wrong there. */
export type Origin = Error;

export const here = (): Origin => new Error();

function authorsLine(origin: Origin): string {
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
