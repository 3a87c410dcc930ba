// @module-tag slow
// Each file in cases/ is a case.json that once showed a bug. Unlike a seed, it outlives changes to the random traffic.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { resolveConfig } from "../../../gen/config/index.js";
import { readCase } from "../../cosim/saved-case.js";
import { failureOf } from "../../cosim/shrink.js";

const CASES = join(import.meta.dirname, "cases");

test.each(readdirSync(CASES))("%s passes", async (name) => {
  const saved = await readCase(join(CASES, name), resolveConfig);
  expect(await failureOf(saved.config, saved, {})).toBeUndefined();
});
