import { describe, expect, test } from "vitest";
import {
  Encode,
  First,
  Constant,
  Module,
  OneHot,
  OneOf,
  printVerilog,
  range,
  Switch,
} from "../../../hdl/lang/index.js";
import { Random } from "../../traffic/random.js";
import { runInIcarus } from "../support/icarus.js";
import { expectLintClean } from "./lint.js";
import { edgyNumber, randomExpression, WIDTHS } from "./random-expression.js";

const SEEDS = process.env.HDL_SEEDS?.split(",").map(Number) ?? [1, 2, 3, 4];
const EXPRESSIONS = 500;
const VECTORS = 40;

function randomModule(random: Random) {
  const m = new Module("expressions");
  const inputs = new Map(
    WIDTHS.flatMap((width) =>
      [`a${width}`, `b${width}`].map((name) => [name, m.input(name, width)] as const),
    ),
  );
  const expressions = range(EXPRESSIONS).map((index) => {
    const width = random.chance(0.25) ? 1 : random.pick(WIDTHS);
    const expression = randomExpression(random, width, random.int(1, 5), inputs);
    expect(expression.value.width, expression.text).toBe(width);
    m.output(`y${index}`, expression.value);
    return expression;
  });
  return { m, inputs, expressions };
}

describe.each(SEEDS)("random expressions (replay with HDL_SEEDS=%i)", (seed) => {
  test("simulate as plain arithmetic says", async () => {
    const random = new Random(seed);
    const { m, inputs, expressions } = randomModule(random);
    const vectors = range(VECTORS).map(() =>
      Object.fromEntries([...inputs].map(([name, { width }]) => [name, edgyNumber(random, width)])),
    );
    const outputs = await runInIcarus(m, vectors);
    expect(outputs).toHaveLength(VECTORS);
    expressions.forEach(({ text, evaluate }, index) => {
      const simulated = outputs.map((output) => output[`y${index}`]);
      expect(simulated, `y${index} = ${text}`).toEqual(vectors.map(evaluate));
    });
  });

  test("print with no implicit width change and no unused bit", async () => {
    await expectLintClean(randomModule(new Random(seed)).m);
  });

  test("print in statements of a few lines", () => {
    const [{ text }] = printVerilog(randomModule(new Random(seed)).m);
    const statements = text.match(/^(assign|wire unused)[^;]*/gm) ?? [];
    expect(statements.length).toBeGreaterThan(EXPRESSIONS);
    expect(statements.filter((statement) => statement.split("\n").length > 6)).toEqual([]);
  });
});

test("the expressions that Verilog gets wrong when they are printed naively", async () => {
  const m = new Module("traps");
  const { a, b, c } = m.input("", { a: 8, b: 8, c: 8 });
  m.output("", {
    mean: a.addWithCarry(b).slice(1),
    wrapped: a.add(b).extend(9),
    nested: a.sub(b.sub(c)),
    inverted: a.not().extend(16),
    compared: a.add(b).lt(a),
  });
  expect(await runInIcarus(m, [{ a: 200, b: 100, c: 30 }])).toEqual([
    { mean: 150n, wrapped: 44n, nested: 130n, inverted: 55n, compared: 1n },
  ]);
});

test("the combinators select what they say", async () => {
  const m = new Module("combinators");
  const n = m.input("n", 3);
  m.output("", {
    hot: OneHot(n, 6),
    encoded: Encode(OneHot(n, 6)),
    first: First(
      [
        [n.bit(0), 1],
        [n.bit(1), 2],
      ],
      Constant(3, 2),
    ),
    only: OneOf(4, [
      [n.eq(1), 9],
      [n.eq(4), 6],
    ]),
    chosen: Switch(
      n,
      [10, 11, 12, 13, 14].map((choice) => Constant(choice, 4)),
    ),
  });
  const outputs = await runInIcarus(
    m,
    range(8).map((n) => ({ n })),
  );
  const column = (name: string) => outputs.map((output) => Number(output[name]));
  expect(column("hot")).toEqual([1, 2, 4, 8, 16, 32, 0, 0]);
  expect(column("encoded").slice(0, 6)).toEqual([0, 1, 2, 3, 4, 5]);
  expect(column("first")).toEqual([3, 1, 2, 1, 3, 1, 2, 1]);
  expect(column("only")).toEqual([0, 9, 0, 0, 6, 0, 0, 0]);
  expect(column("chosen").slice(0, 5)).toEqual([10, 11, 12, 13, 14]);
});
