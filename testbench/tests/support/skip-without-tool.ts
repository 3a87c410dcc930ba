// A test that fails only because a tool cannot be had is skipped, with the reason and the remedy.
import { afterEach } from "vitest";

afterEach(({ task, skip }) => {
  const [error, ...others] = task.result?.errors ?? [];
  if (error?.name === "MissingTool" && others.length === 0) skip(error.message);
});
