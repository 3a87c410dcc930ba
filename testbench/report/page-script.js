// Runs in the report, after Chart.js: draws each figure from the views that it carries.
/* global Chart, document, getComputedStyle */

const DEFAULT_HEIGHT = 260;
const style = getComputedStyle(document.body);

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.locale = "en-US";
Chart.defaults.font.family = style.fontFamily;
Chart.defaults.color = style.getPropertyValue("--quiet");
Chart.defaults.borderColor = style.getPropertyValue("--line");
Chart.defaults.plugins.legend.labels.usePointStyle = true;
Chart.defaults.plugins.legend.align = "end";

const defaultLabel = Chart.defaults.plugins.tooltip.callbacks.label;
Chart.defaults.plugins.tooltip.callbacks.label = function (item) {
  return item.raw?.note ?? defaultLabel.call(this, item);
};

/** Writes each point's tag above it. */
const tags = {
  id: "tags",
  afterDatasetsDraw(chart) {
    const { ctx } = chart;
    ctx.save();
    Object.assign(ctx, {
      font: `11px ${style.fontFamily}`,
      fillStyle: Chart.defaults.color,
      textAlign: "center",
    });
    for (const { index, data: points } of chart.getSortedVisibleDatasetMetas()) {
      chart.data.datasets[index].data.forEach((datum, at) => {
        if (datum?.tag) ctx.fillText(datum.tag, points[at].x, points[at].y - 11);
      });
    }
    ctx.restore();
  },
};

for (const figure of document.querySelectorAll("figure")) {
  const canvas = figure.querySelector("canvas");
  const show = (index) => {
    // Parsed afresh, because Chart.js writes into the configuration that it is given.
    const { config, height = DEFAULT_HEIGHT } = JSON.parse(figure.dataset.views)[index];
    Chart.getChart(canvas)?.destroy();
    canvas.parentElement.style.height = `${height}px`;
    new Chart(canvas, { ...config, plugins: [tags] });
  };
  const menu = figure.querySelector("select");
  menu?.addEventListener("change", () => show(menu.selectedIndex));
  show(menu?.selectedIndex ?? 0);
}
