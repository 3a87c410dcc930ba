// @module-tag slow
import { describe, expect, test } from "vitest";
import { Harness } from "../../../formal/harness.js";
import type { Method, Part } from "../../../formal/proof.js";
import { prove } from "../../../formal/prove.js";
import { saysNever } from "../../../formal/solver.js";
import { Module, type Value } from "../../../hdl/lang/index.js";

/** Proves something of a counter that counts from 0 to 5 and stays there. Started above 5, it runs on. */
function proveOfCounter(method: Method, state: (h: Harness, count: Value) => void, parts?: Part[]) {
  const harness = new Harness(new Module("counter"));
  const count = harness.top.register("count", 4, 0);
  harness.top.update(count, count.add(1), count.ne(5));
  state(harness, count);
  return prove("counter", { harness, method, parts, reach: 10, parameters: "" }, { timeoutMs: 120_000 });
}

test("a true claim that is not inductive is undecided", async () => {
  const attempt = await proveOfCounter({ kind: "induction", depth: 2 }, (h, count) => {
    h.assert({ skipsTwelve: count.ne(12) });
    h.cover({ stops: count.eq(5) });
  });
  expect(attempt.status).toBe("undecided");
  expect(Object.keys(attempt.files)).toContain("induction.vcd");
});

test("a claim that is inductive, but false after reset, fails", async () => {
  const attempt = await proveOfCounter({ kind: "induction", depth: 2 }, (h) => {
    h.assert({ neverStarted: h.chosen("flag", 1) });
    h.cover({ anything: h.top.reset });
  });
  expect(attempt).toMatchObject({ status: "failed", broken: ["never_started"] });
});

describe("an induction in parts", () => {
  const inParts = (parts: Part[], last = 5) =>
    proveOfCounter(
      { kind: "induction", depth: 1 },
      (h, count) => {
        h.assert({ staysLow: count.le(last), skipsTwelve: count.ne(12) });
        h.cover({ stops: count.eq(5) });
      },
      parts,
    );

  test("has only the assertions that each part names", async () => {
    expect((await inParts([{ proves: /Twelve/, uses: [/Low/] }])).status).toBe("proved");
    expect(await inParts([{ proves: /Twelve/, uses: [] }])).toMatchObject({
      status: "undecided",
      message: "Induction fails for skips_twelve.",
    });
  });

  test("lets no part lean on itself or on a later one in the step's own cycle", async () => {
    const parts = [/Low/, /Twelve/].map((proves) => ({ proves, uses: [], now: [/./] }));
    expect((await inParts(parts)).status).toBe("proved");
    expect((await inParts(parts.toReversed())).status).toBe("undecided");
    expect(await inParts(parts, 4)).toMatchObject({ status: "failed", broken: ["stays_low"] });
  });

  test("also proves what no part names", async () => {
    expect((await inParts([{ proves: /Twelve/, uses: [/Low/] }], 4)).status).toBe("failed");
  });
});

test("assumptions that rule out the covers leave a proof empty", async () => {
  const attempt = await proveOfCounter({ kind: "bounded", depth: 10 }, (h, count) => {
    h.assume({ staysLow: count.lt(3) });
    h.assert({ neverStops: count.ne(5) });
    h.cover({ moves: count.eq(2), stops: count.eq(5) });
  });
  expect(attempt).toMatchObject({ status: "empty", covers: { moves: 3, stops: null } });
});

test("only the solver's own words, for the whole depth, count as a proof", () => {
  const stoppedEarly = "ABC: No output asserted in 9 frames. Resource limit reached.";
  expect([saysNever(stoppedEarly, 9), saysNever(stoppedEarly, 10), saysNever(stoppedEarly)]).toEqual([
    true,
    false,
    false,
  ]);
  expect([saysNever("", 1), saysNever("ABC: Property UNDECIDED.")]).toEqual([false, false]);
});
