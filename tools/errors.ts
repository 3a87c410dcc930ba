/** Bad usage or bad input: exit status 2. The message names the cause and the remedy in a line or two. */
export class UsageError extends Error {
  override readonly name = "UsageError";
}

/** A check ran and failed: exit status 1. */
export class CheckFailure extends Error {
  override readonly name = "CheckFailure";
}
