// Vitest counts a test that a tag leaves out as skipped. This tells the two apart, and says why each skip happened.
import type { Reporter, TestModule, Vitest } from "vitest/node";

export default class Tally implements Reporter {
  private vitest: Vitest;

  onInit(vitest: Vitest) {
    this.vitest = vitest;
  }

  onTestRunEnd(files: readonly TestModule[]) {
    const { tagsFilter, testNamePattern } = this.vitest.config;
    const tests = files.flatMap((file) => [...file.children.allTests()]);
    const inState = (state: string) => tests.filter((test) => test.result().state === state);
    const isLeftOut = ({ tags, fullName }) =>
      (tagsFilter?.includes("!slow") && tags.includes("slow")) ||
      testNamePattern?.test(fullName.replaceAll(" > ", " ")) === false;
    const skipped = inState("skipped").filter((test) => !isLeftOut(test));
    const reasons = skipped.map((test) => test.result().note ?? `"${test.fullName}" did not run.`);
    for (const reason of new Set(reasons))
      console.log(`${reasons.filter((other) => other === reason).length} skipped: ${reason}`);

    // A file that fails to load, or whose set-up fails, has no failed test to count.
    const broken = files.filter((file) => !file.ok() && [...file.children.allTests("failed")].length === 0);
    const [passed, failed] = [inState("passed").length, inState("failed").length + broken.length];
    const leftOut = inState("skipped").length - skipped.length;
    if (tagsFilter && leftOut > 0)
      console.log(
        `${leftOut} slow tests were left out. npm run test:full runs them, and those of single blocks.`,
      );
    if (skipped.length > 0 && process.env.RSCGEN_NO_SKIPS) process.exitCode = 1;
    console.log(
      `${passed} passed, ${failed} failed${skipped.length > 0 ? `, ${skipped.length} skipped` : ""}`,
    );
  }
}
