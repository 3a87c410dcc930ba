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

const LANGUAGE = /hdl[\\/]lang[\\/][\w-]+\.[jt]s:/;
const LANGUAGE_OR_LIBRARY = /hdl[\\/](lang|lib)[\\/][\w-]+\.[jt]s:/;

export function authorsLine(origin: Origin, skipped: RegExp = LANGUAGE): string {
  const frames = (origin.stack ?? "").split("\n").slice(1);
  const outside = frames.find((frame) => /:\d+:\d+/.test(frame) && !skipped.test(frame));
  return /([^\s(]+:\d+):\d+/.exec(outside ?? "")?.[1] ?? "an unknown line";
}

/** A mistake in a design, reported at the file and line of its author. One inside a library block names its user too. */
export class ElaborationError extends Error {
  override readonly name = "ElaborationError";

  constructor(problem: string, origin: Origin = here()) {
    const lines = new Set([authorsLine(origin), authorsLine(origin, LANGUAGE_OR_LIBRARY)]);
    super(`${problem} (at ${[...lines].join(", used at ")})`);
  }
}
