import { fork } from "node:child_process";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import { UsageError } from "../../tools/index.js";
import { runTest, type Test, type TestResult } from "./tests.js";
import type { Answer, Setup } from "./worker.js";

interface Runner {
  run(test: Test): Promise<TestResult>;
  end(): void;
}

function inThisProcess({ params, build }: Setup): Runner {
  return { run: (test) => runTest(params, test, build), end() {} };
}

/** Traffic and model are half of a test's work, so tests run side by side only in processes of their own. */
function inAnotherProcess(setup: Setup): Runner {
  const extension = extname(import.meta.url);
  const program = fileURLToPath(new URL(`./worker${extension}`, import.meta.url));
  const child = fork(program, {
    execArgv: extension === ".ts" ? ["--import", import.meta.resolve("tsx")] : [],
  });
  let waiting: { resolve(result: TestResult): void; reject(error: Error): void } | undefined;
  child.on("message", (answer: Answer) => {
    if ("test" in answer) waiting?.resolve(answer);
    else waiting?.reject(new (answer.isUsageError ? UsageError : Error)(answer.error));
  });
  child.on("error", (error) => waiting?.reject(error));
  child.on("exit", (status, signal) => {
    waiting?.reject(new UsageError(`A test process ended early (${signal ?? status}). Try fewer jobs.`));
  });
  child.send(setup);
  return {
    run: (test) =>
      new Promise((resolve, reject) => {
        waiting = { resolve, reject };
        child.send(test);
      }),
    end: () => void (child.connected && child.disconnect()),
  };
}

/** Runs the tests, `jobs` at a time, until `goOn` says no. The results keep the order of the tests. */
export async function runPool(
  setup: Setup,
  tests: readonly Test[],
  jobs: number,
  goOn: (result: TestResult) => boolean,
): Promise<TestResult[]> {
  const count = Math.min(jobs, tests.length);
  const runners = Array.from({ length: count }, () =>
    (count === 1 ? inThisProcess : inAnotherProcess)(setup),
  );
  const results: TestResult[] = [];
  let next = 0;
  const work = async (runner: Runner): Promise<void> => {
    while (next < tests.length) {
      const index = next++;
      results[index] = await runner.run(tests[index]);
      if (!goOn(results[index])) next = tests.length;
    }
  };
  try {
    await Promise.all(runners.map(work));
  } finally {
    next = tests.length;
    for (const runner of runners) runner.end();
  }
  return results;
}
