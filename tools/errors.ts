/** Bad usage or bad input: exit status 2. The message names the cause and the remedy in a line or two. */
export class UsageError extends Error {
  override readonly name: string = "UsageError";
}

/** An outside program cannot be had. A test that meets this error is skipped. */
export class MissingTool extends UsageError {
  override readonly name = "MissingTool";
}

/** A check ran and failed: exit status 1. */
export class CheckFailure extends Error {
  override readonly name = "CheckFailure";
}
