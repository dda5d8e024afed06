import { CLOCK_FROM_S, clockText } from "./clock.js";

const DASHES = [[], [], [8, 4], [2, 3]];
/** The width of the text on A4 paper. */
const PAPER_PIXELS = 660;
const CLOCK_TICKS_S = [60, 120, 300, 600, 900, 1800, 3600, 7200, 14400];

/** @param {number} value */
function figure(value) {
  const size = Math.abs(value);
  return value.toFixed(size >= 1000 ? 0 : size >= 10 ? 1 : size >= 1 ? 2 : 3);
}

/**
 * uPlot wants one list of x for all series.
 * @param {number[]} xs
 * @param {Series} series
 * @param {Numbers} values
 */
function aligned(xs, series, values) {
  const at = new Map(series.x.map((x, i) => [x, values[i]]));
  return xs.map((x) => at.get(x) ?? null);
}

/**
 * @param {InstanceType<typeof uPlot>} plot
 * @param {Series} series
 * @param {string} ink
 */
function drawBand(plot, { x, y, half = [] }, ink) {
  const known = [...x.keys()].filter((i) => y[i] !== null && typeof half[i] === "number");
  plot.ctx.beginPath();
  for (const side of [1, -1]) {
    for (const i of side > 0 ? known : [...known].reverse()) {
      const edge = Number(y[i]) + side * Number(half[i]);
      plot.ctx.lineTo(plot.valToPos(x[i], "x", true), plot.valToPos(edge, "y", true));
    }
  }
  plot.ctx.fillStyle = `${ink}2e`;
  plot.ctx.fill();
}

/**
 * @param {Series[]} all
 * @returns {[number, number]} What holds every band, from zero unless the curves are far above it.
 */
function rangeOf(all, isFromZero = false) {
  let [low, high] = [Infinity, -Infinity];
  for (const { y, half = [] } of all) {
    for (const [i, value] of y.entries()) {
      if (value === null) continue;
      low = Math.min(low, value - (half[i] ?? 0));
      high = Math.max(high, value + (half[i] ?? 0));
    }
  }
  if (low > high) return [0, 1];
  if (low >= 0 && (isFromZero || low < high / 2)) return [0, 1.08 * high || 1];
  const margin = (high - low || Math.abs(high) || 1) / 20;
  return [low - margin, high + margin];
}

/**
 * Draws a chart that follows its holder's width. Returns what removes it.
 * @param {HTMLElement} holder
 * @param {Chart} chart
 * @param {string[]} palette
 */
export function drawChart(holder, chart, palette) {
  const xs = [...new Set(chart.series.flatMap((each) => each.x))].sort((a, b) => a - b);
  const halves = chart.series.map((each) => aligned(xs, each, each.half ?? []));
  /** @type {(i: number) => string} */
  const ink = (i) => palette[i % palette.length];
  let paperWidth = 0;
  const size = () => ({
    width: paperWidth || holder.clientWidth || PAPER_PIXELS, // a folded section has no width
    height: Math.min(chart.height ?? 280, paperWidth ? 220 : Infinity),
  });
  const isClock = chart.isTime && xs[0] >= CLOCK_FROM_S && xs[xs.length - 1] - xs[0] >= 180;
  const xName = isClock ? "Clock time" : chart.x;
  /** @type {import("uplot").Axis} */
  const clock = { incrs: CLOCK_TICKS_S, values: (_, at) => at.map((x) => clockText(x, false)) };
  /** @type {(x: number) => string} */
  const xText = (x) => (isClock ? clockText(x, true) : `${x}`);
  const font = "12px system-ui, sans-serif";
  const axis = { font, labelFont: font, labelSize: 18, grid: { stroke: "#eceff2", width: 1 } };
  /** @type {import("uplot").Options} */
  const options = {
    ...size(),
    scales: { x: { time: false }, y: { range: () => rangeOf(chart.series, chart.isFromZero) } },
    axes: [
      { ...axis, label: xName, size: 32, ...(isClock ? clock : {}) },
      { ...axis, label: chart.y },
    ],
    cursor: { drag: { x: false, y: false }, y: false },
    series: [
      { label: xName, value: (_, x) => (x === null ? "" : xText(x)) },
      ...chart.series.map((each, i) => ({
        label: each.name,
        stroke: ink(i),
        width: 2,
        dash: DASHES[Math.floor(i / 2) % DASHES.length],
        spanGaps: true,
        points: { show: Boolean(chart.hasPoints), size: 6, fill: ink(i) },
        /** @type {(plot: unknown, y: number | null, series: number, at: number) => string} */
        value: (_plot, y, _series, at) => {
          const half = halves[i][at];
          return y === null ? "" : figure(y) + (half === null ? "" : ` ± ${figure(half)}`);
        },
      })),
    ],
    hooks: {
      drawAxes: [
        (plot) => {
          for (const [i, each] of chart.series.entries()) {
            if (plot.series[i + 1].show) drawBand(plot, each, ink(i));
          }
        },
      ],
    },
  };
  const columns = chart.series.map((each) => aligned(xs, each, each.y));
  const plot = new uPlot(options, [xs, ...columns], holder);
  const watcher = new ResizeObserver(() => plot.width !== size().width && plot.setSize(size()));
  watcher.observe(holder);
  // A chart that kept its width would make the browser shrink the whole printed page.
  /** @param {Event} event */
  const fitPaper = (event) => {
    const isPaired = holder.matches(".charts .chart:not(:only-child)");
    paperWidth = event.type === "afterprint" ? 0 : isPaired ? PAPER_PIXELS / 2 - 10 : PAPER_PIXELS;
    plot.setSize(size());
  };
  const printing = new AbortController();
  for (const type of ["beforeprint", "afterprint"])
    addEventListener(type, fitPaper, { signal: printing.signal });
  holder.tabIndex = 0;
  holder.role = "group";
  holder.ariaLabel = `${chart.y} over ${chart.x}. The arrow keys step through its values.`;
  holder.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    const at = Math.min(Math.max((plot.cursor.idx ?? -1) + step, 0), xs.length - 1);
    plot.setCursor({ left: Math.max(plot.valToPos(xs[at], "x"), 0), top: 10 });
  };
  return () => {
    watcher.disconnect();
    printing.abort();
    plot.destroy();
  };
}
