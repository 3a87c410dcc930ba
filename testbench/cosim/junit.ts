import type { Regression } from "./regression.js";
import { nameOf, type TestResult } from "./tests.js";

interface TestCase extends Pick<TestResult, "status" | "message" | "seconds"> {
  readonly name: string;
  readonly detail?: string;
}

/** XML 1.0 has no way to write most control characters. */
function escaped(text: string): string {
  return text.replace(/[<>&"'\n]/g, (char) => `&#${char.charCodeAt(0)};`).replace(/\p{Cc}/gu, " ");
}

function caseXml(suite: string, { name, status, message = "", seconds, detail = "" }: TestCase): string {
  const tag = status === "failed" ? "failure" : "skipped";
  const body = status === "passed" ? "" : `<${tag} message="${escaped(message)}">${escaped(detail)}</${tag}>`;
  return `    <testcase classname="${suite}" name="${escaped(name)}" time="${seconds.toFixed(3)}">${body}</testcase>`;
}

/** A test case for each test, and one for the coverage. `detailOf` says how to repeat a failed test. */
export function junitXml(
  suiteName: string,
  { results, missed }: Regression,
  detailOf: (result: TestResult) => string,
): string {
  const cases: TestCase[] = results.map((result) => ({
    ...result,
    name: nameOf(result.test),
    detail: result.status === "failed" ? detailOf(result) : undefined,
  }));
  const message = `Never reached: ${missed.join(", ")}.`;
  cases.push({ name: "coverage", seconds: 0, status: missed.length > 0 ? "failed" : "passed", message });

  const suite = escaped(suiteName);
  const count = (wanted: TestCase["status"]): number =>
    cases.filter(({ status }) => status === wanted).length;
  const seconds = cases.reduce((sum, test) => sum + test.seconds, 0).toFixed(3);
  const totals = `tests="${cases.length}" failures="${count("failed")}" errors="0"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${totals} time="${seconds}">`,
    `  <testsuite name="${suite}" ${totals} skipped="${count("skipped")}" time="${seconds}">`,
    ...cases.map((test) => caseXml(suite, test)),
    "  </testsuite>",
    "</testsuites>\n",
  ].join("\n");
}
