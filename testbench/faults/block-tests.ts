// Runs the project's block tests on a planted fault. They and Vitest come only with a checkout.
import { existsSync } from "node:fs";
import { readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import pLimit from "p-limit";
import { packageFile, run, withTempFolder } from "../../tools/index.js";
import type { Catch } from "./hunt.js";
import type { SourceMistake } from "./sites.js";

/** Names the JSON file of an `Order`. */
export const ORDER_VARIABLE = "RSCGEN_PLANT";

/** With `isSurvey`, a test does not run: it fails at once, with the indexes of the mistakes that its blocks can hold. */
export interface Order {
  readonly mistakes: readonly SourceMistake[];
  readonly isSurvey: boolean;
}

export const SURVEY_ANSWER = "Holds mistakes:";

const CHECKOUT = packageFile(".");
const VITEST = "node_modules/vitest/vitest.mjs";
const BLOCK_TESTS = "testbench/tests/blocks";

export const hasBlockTests = (): boolean =>
  [VITEST, BLOCK_TESTS].every((path) => existsSync(join(CHECKOUT, path)));

interface Report {
  readonly testResults: readonly {
    readonly name: string;
    readonly assertionResults: readonly { readonly fullName: string; readonly failureMessages: string[] }[];
  }[];
}

type Failure = Catch & { readonly file: string };

function failures(args: readonly string[], order?: Order): Promise<Failure[]> {
  return withTempFolder(async (folder) => {
    const [orderPath, reportPath] = ["order.json", "report.json"].map((name) => join(folder, name));
    if (order) await writeFile(orderPath, JSON.stringify(order));
    await run(process.execPath, [VITEST, "run", "--reporter=json", `--outputFile=${reportPath}`, ...args], {
      cwd: CHECKOUT,
      env: { [ORDER_VARIABLE]: order && orderPath },
      withChildren: true,
    });
    const { testResults } = JSON.parse(await readFile(reportPath, "utf8")) as Report;
    return testResults.flatMap(({ name: file, assertionResults }) =>
      assertionResults.flatMap(({ fullName: test, failureMessages }) =>
        failureMessages.slice(0, 1).map((text) => ({ file, test, message: text.split("\n")[0] })),
      ),
    );
  });
}

const named = (tests: readonly Failure[]): string[] => [
  ...new Set(tests.map(({ file }) => file)),
  `--testNamePattern=^(${tests.map(({ test }) => test.replace(/[^\w ]/g, "\\$&")).join("|")})$`,
];

/** For each mistake, a block test that fails with it and passes without, if there is one. */
export function failingBlockTests(
  mistakes: readonly SourceMistake[],
  jobs: number,
): Promise<Catch | undefined>[] {
  const survey = failures([BLOCK_TESTS], { mistakes, isSurvey: true });
  const limit = pLimit(jobs);
  const failingTest = async (mistake: SourceMistake, index: number): Promise<Catch | undefined> => {
    const tests = (await survey).filter(({ message }) =>
      message.split(SURVEY_ANSWER).at(1)?.split(" ").includes(String(index)),
    );
    const order = { mistakes: [mistake], isSurvey: false };
    const [failed] = tests.length > 0 ? await failures([...named(tests), "--bail=1"], order) : [];
    const isItsDoing = failed !== undefined && (await failures(named([failed]))).length === 0;
    return isItsDoing ? { test: `block test: ${failed.test}`, message: failed.message } : undefined;
  };
  return mistakes.map((mistake, index) => limit(failingTest, mistake, index));
}
