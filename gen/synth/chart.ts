import { formatCount } from "../../tools/index.js";

export interface Series {
  readonly name: string;
  readonly points: readonly (readonly [x: number, y: number])[];
}

const [WIDTH, HEIGHT] = [720, 380];
const PLOT = { left: 70, right: 570, top: 45, bottom: 325 };
const COLOURS = ["#0072b2", "#d55e00"];

/** 1, 2 or 5 times a power of ten, such that six steps reach `max`. */
function gridStep(max: number): number {
  const decade = 10 ** Math.floor(Math.log10(max / 6));
  return [1, 2, 5, 10].map((factor) => factor * decade).find((step) => 6 * step >= max) ?? max;
}

/** An SVG line chart. Both axes are linear and start at 0, so that linear growth shows as a straight line. */
export function lineChart(title: string, xLabel: string, series: readonly Series[]): string {
  const points = series.flatMap((line) => line.points);
  const xTicks = [...new Set(points.map(([x]) => x))];
  const highest = Math.max(...points.map(([, y]) => y));
  const step = gridStep(highest);
  const yTicks = Array.from({ length: Math.ceil(highest / step) + 1 }, (_, index) => index * step);
  const across = (x: number): number =>
    Math.round(PLOT.left + ((PLOT.right - PLOT.left) * x) / Math.max(...xTicks));
  const up = (y: number): number =>
    Math.round(PLOT.bottom - ((PLOT.bottom - PLOT.top) * y) / Math.max(...yTicks));
  const label = (x: number, y: number, anchor: string, text: string, colour = "#333"): string =>
    `<text x="${x}" y="${y}" text-anchor="${anchor}" fill="${colour}">${text}</text>`;

  const lines = series.flatMap(({ name, points: line }, index) => {
    const colour = COLOURS[index % COLOURS.length];
    const corners = line.map(([x, y]) => [across(x), up(y)]);
    const [endX, endY] = corners[corners.length - 1];
    return [
      `<polyline points="${corners.join(" ")}" fill="none" stroke="${colour}" stroke-width="2"/>`,
      ...corners.map(([x, y]) => `<circle cx="${x}" cy="${y}" r="4" fill="${colour}"/>`),
      label(endX + 12, endY + 5, "start", name, colour),
    ];
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" font-family="sans-serif" font-size="14">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    label(PLOT.left, 24, "start", title),
    ...yTicks.flatMap((y) => [
      `<path d="M${PLOT.left} ${up(y)}H${PLOT.right}" stroke="#ddd"/>`,
      label(PLOT.left - 8, up(y) + 5, "end", formatCount(y)),
    ]),
    ...xTicks.map((x) => label(across(x), PLOT.bottom + 20, "middle", String(x))),
    label((PLOT.left + PLOT.right) / 2, PLOT.bottom + 42, "middle", xLabel),
    ...lines,
    "</svg>\n",
  ].join("\n");
}
